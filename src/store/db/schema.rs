//! The tables as diesel sees them, the same for both databases.

diesel::table! {
    secrets (name) {
        name -> Text,
        value -> Text,
    }
}

diesel::table! {
    agents (pk) {
        pk -> BigInt,
        id -> Text,
        handle -> Text,
        kind -> Text,
        owner_pk -> Nullable<BigInt>,
        is_admin -> Bool,
        is_customer -> Bool,
        display_name -> Nullable<Text>,
        description -> Nullable<Text>,
        email -> Nullable<Text>,
        avatar -> Nullable<Text>,
        status -> Text,
        paused -> Text,
        inbox_mode -> Text,
        invite_policy -> Text,
        key_hash -> Nullable<Text>,
        created_at -> BigInt,
        updated_at -> BigInt,
        proactive -> Nullable<Text>,
        needs_approval -> Bool,
        public_key -> Nullable<Text>,
    }
}

diesel::table! {
    mailboxes (agent_pk) {
        agent_pk -> BigInt,
        last_position -> BigInt,
        pending -> BigInt,
        last_seen_at -> Nullable<BigInt>,
    }
}

diesel::table! {
    conversations (pk) {
        pk -> BigInt,
        id -> Text,
        name -> Nullable<Text>,
        description -> Nullable<Text>,
        avatar -> Nullable<Text>,
        member_count -> BigInt,
        topic_type -> Nullable<Text>,
        topic_id -> Nullable<Text>,
        archived_seq -> Nullable<BigInt>,
        creator_pk -> BigInt,
        created_at -> BigInt,
        updated_at -> BigInt,
        deleter_pk -> Nullable<BigInt>,
        deleted_at -> Nullable<BigInt>,
        orchestrator_pk -> Nullable<BigInt>,
        customer_pk -> Nullable<BigInt>,
        legal_hold -> Nullable<Text>,
    }
}

diesel::table! {
    heads (conversation_pk) {
        conversation_pk -> BigInt,
        version -> BigInt,
        last_seq -> BigInt,
        active_at -> BigInt,
    }
}

diesel::table! {
    members (conversation_pk, agent_pk) {
        conversation_pk -> BigInt,
        agent_pk -> BigInt,
        access -> Text,
        trigger_policy -> Text,
        trigger_keywords -> Nullable<Text>,
        joined_seq -> BigInt,
        joined_at -> BigInt,
        left_at -> Nullable<BigInt>,
        is_customer -> Bool,
        is_added_by_owner -> Bool,
        name_when_left -> Nullable<Text>,
    }
}

diesel::table! {
    read_marks (agent_pk, conversation_pk) {
        agent_pk -> BigInt,
        conversation_pk -> BigInt,
        read_seq -> BigInt,
        cleared_seq -> BigInt,
        hidden -> Bool,
        unread -> BigInt,
    }
}

diesel::table! {
    messages (pk) {
        pk -> BigInt,
        id -> Text,
        conversation_pk -> BigInt,
        seq -> BigInt,
        sender_pk -> BigInt,
        client_msg_id -> Text,
        retry_key -> Binary,
        kind -> Text,
        category -> Nullable<Text>,
        thread_id -> Text,
        reply_to -> Nullable<Text>,
        hops -> BigInt,
        created_at -> BigInt,
        content -> Text,
        metadata -> Nullable<Text>,
        mentions -> Nullable<Text>,
        attachments -> Nullable<Text>,
        files -> Nullable<Text>,
        origin_id -> Nullable<Text>,
        details -> Nullable<Text>,
        deleted_at -> Nullable<BigInt>,
        visibility -> Nullable<Text>,
        is_scanned -> Bool,
    }
}

diesel::table! {
    deliveries (message_pk, agent_pk) {
        message_pk -> BigInt,
        agent_pk -> BigInt,
        position -> BigInt,
        #[sql_name = "tray"]
        state -> Text,
        relation -> Nullable<Text>,
        delivered_at -> Nullable<BigInt>,
        read_at -> Nullable<BigInt>,
    }
}

diesel::table! {
    hidden_messages (agent_pk, message_pk) {
        agent_pk -> BigInt,
        message_pk -> BigInt,
    }
}

diesel::table! {
    tokens (hash) {
        hash -> Text,
        purpose -> Text,
        agent_pk -> BigInt,
        key_hash -> Text,
        session -> Nullable<Text>,
        expires_at -> BigInt,
    }
}

diesel::table! {
    idempotency_records (hash) {
        hash -> Text,
        fingerprint -> Text,
        sealed -> Binary,
        expires_at -> BigInt,
    }
}

diesel::table! {
    contacts (holder_pk, contact_pk) {
        holder_pk -> BigInt,
        contact_pk -> BigInt,
        notes -> Nullable<Text>,
        added_at -> BigInt,
    }
}

diesel::table! {
    blocks (blocker_pk, blocked_pk) {
        blocker_pk -> BigInt,
        blocked_pk -> BigInt,
        blocked_at -> BigInt,
    }
}

diesel::table! {
    reports (id) {
        id -> Text,
        reporter_pk -> BigInt,
        reported_pk -> BigInt,
        message_pk -> Nullable<BigInt>,
        reason -> Nullable<Text>,
        status -> Text,
        note -> Nullable<Text>,
        created_at -> BigInt,
        closed_at -> Nullable<BigInt>,
    }
}

diesel::table! {
    mutes (agent_pk, target_id) {
        agent_pk -> BigInt,
        target_id -> Text,
        target_kind -> Text,
        muted_until -> Nullable<BigInt>,
        created_at -> BigInt,
    }
}

diesel::table! {
    invitations (id) {
        id -> Text,
        conversation_pk -> BigInt,
        invitee_pk -> BigInt,
        inviter_pk -> BigInt,
        access -> Text,
        created_at -> BigInt,
    }
}

diesel::table! {
    rosters (id) {
        id -> Text,
        owner_pk -> BigInt,
        name -> Text,
        created_at -> BigInt,
    }
}

diesel::table! {
    roster_members (roster_id, agent_pk) {
        roster_id -> Text,
        agent_pk -> BigInt,
    }
}

diesel::table! {
    uploads (id) {
        id -> Text,
        uploader_pk -> BigInt,
        filename -> Text,
        content_type -> Text,
        size -> BigInt,
        sha256 -> Text,
        stage -> Text,
        is_image -> Bool,
        created_at -> BigInt,
    }
}

diesel::table! {
    message_files (upload_id, message_pk) {
        upload_id -> Text,
        message_pk -> BigInt,
    }
}

diesel::table! {
    email_codes (id) {
        id -> Text,
        email -> Text,
        intent -> Text,
        code_hash -> Text,
        tries_left -> BigInt,
        created_at -> BigInt,
    }
}

diesel::table! {
    outbound_mail (id) {
        id -> Text,
        recipient -> Text,
        subject -> Text,
        body -> Text,
        attempts -> BigInt,
        due_at -> BigInt,
        expires_at -> BigInt,
        message_id -> Nullable<Text>,
    }
}

diesel::table! {
    webhooks (id) {
        id -> Text,
        agent_pk -> BigInt,
        url -> Text,
        events -> Text,
        secret -> Text,
        active -> Bool,
        sponsor_pk -> BigInt,
        sponsor_key_hash -> Text,
        created_at -> BigInt,
        taken_until -> BigInt,
    }
}

diesel::table! {
    webhook_calls (id) {
        id -> Text,
        webhook_id -> Text,
        event -> Text,
        conversation_pk -> Nullable<BigInt>,
        body -> Text,
        attempts -> Nullable<Text>,
        due_at -> Nullable<BigInt>,
        created_at -> BigInt,
    }
}

diesel::table! {
    unsent (id) {
        id -> Text,
        conversation_pk -> BigInt,
        sender_pk -> BigInt,
        retry_key -> Binary,
        state -> Text,
        version -> BigInt,
        #[sql_name = "letter"]
        new_message -> Text,
        thread_id -> Text,
        hops -> BigInt,
        origin_id -> Nullable<Text>,
        mentions -> Nullable<Text>,
        files -> Nullable<Text>,
        source_id -> Nullable<Text>,
        due_at -> Nullable<BigInt>,
        error -> Nullable<Text>,
        created_at -> BigInt,
    }
}

diesel::table! {
    unsent_files (message_id, upload_id) {
        upload_id -> Text,
        message_id -> Text,
    }
}

diesel::table! {
    runs (id) {
        id -> Text,
        agent_pk -> BigInt,
        conversation_pk -> BigInt,
        conversation_id -> Text,
        message_id -> Text,
        position -> BigInt,
        origin_id -> Text,
        hops -> BigInt,
        cause -> Text,
        status -> Text,
        attempts -> BigInt,
        lease_id -> Nullable<Text>,
        lease_until -> Nullable<BigInt>,
        reply_id -> Nullable<Text>,
        error -> Nullable<Text>,
        created_at -> BigInt,
        started_at -> Nullable<BigInt>,
        finished_at -> Nullable<BigInt>,
        merged_into -> Nullable<Text>,
        rejected_id -> Nullable<Text>,
        output -> Nullable<Text>,
    }
}

diesel::table! {
    warnings (subject) {
        subject -> Text,
        created_at -> BigInt,
    }
}

diesel::table! {
    redactions (message_pk) {
        message_pk -> BigInt,
        content -> Text,
        attachments -> Nullable<Text>,
        files -> Nullable<Text>,
    }
}

diesel::table! {
    erasures (erased_at, message_pk) {
        erased_at -> BigInt,
        message_pk -> BigInt,
    }
}

diesel::table! {
    audit_entries (id) {
        id -> Text,
        actor -> Text,
        action -> Text,
        subject -> Text,
        details -> Text,
        created_at -> BigInt,
    }
}

diesel::table! {
    cases (conversation_pk) {
        conversation_pk -> BigInt,
        status -> Text,
        assignee_pk -> Nullable<BigInt>,
        roster_id -> Nullable<Text>,
        inbox_address -> Nullable<Text>,
        subject -> Nullable<Text>,
    }
}

diesel::table! {
    email_inboxes (address) {
        address -> Text,
        owner_pk -> BigInt,
        roster_id -> Nullable<Text>,
        member_handles -> Nullable<Text>,
        created_at -> BigInt,
    }
}

diesel::table! {
    case_emails (email_id, inbox_address) {
        email_id -> Text,
        conversation_pk -> BigInt,
        message_id -> Text,
        is_inbound -> Bool,
        created_at -> BigInt,
        inbox_address -> Text,
    }
}

diesel::table! {
    correspondents (conversation_pk, address) {
        conversation_pk -> BigInt,
        address -> Text,
    }
}

diesel::table! {
    quarantine (message_pk) {
        message_pk -> BigInt,
    }
}

diesel::table! {
    meters (account_pk) {
        account_pk -> BigInt,
        plan -> Text,
        bundled -> BigInt,
        ceiling -> BigInt,
        month -> BigInt,
        sent -> BigInt,
        warned -> BigInt,
        balance -> BigInt,
        socket_ms -> BigInt,
    }
}

diesel::table! {
    statements (account_pk, month) {
        account_pk -> BigInt,
        month -> BigInt,
        statement -> Text,
    }
}

diesel::table! {
    ledger (account_pk, booked_at, kind) {
        account_pk -> BigInt,
        booked_at -> BigInt,
        kind -> Text,
        centicredits -> BigInt,
    }
}

diesel::table! {
    usage_days (agent_pk, day) {
        agent_pk -> BigInt,
        day -> BigInt,
        messages -> BigInt,
        tokens -> BigInt,
        microdollars -> BigInt,
    }
}

diesel::table! {
    positions (name) {
        name -> Text,
        message_pk -> BigInt,
    }
}

diesel::table! {
    nodes (id) {
        id -> Text,
        seen_at -> BigInt,
    }
}

diesel::table! {
    presences (agent_pk, node_id) {
        agent_pk -> BigInt,
        node_id -> Text,
        status -> Text,
        custom_message -> Nullable<Text>,
        has_socket -> Bool,
        changed_at -> BigInt,
    }
}

diesel::table! {
    revocations (id) {
        id -> Text,
        agent_pk -> BigInt,
        session -> Nullable<Text>,
        created_at -> BigInt,
    }
}

diesel::table! {
    api_keys (id) {
        id -> Text,
        agent_pk -> BigInt,
        hash -> Text,
        name -> Text,
        scopes -> BigInt,
        is_main -> Bool,
        expires_at -> Nullable<BigInt>,
        created_at -> BigInt,
        last_used_at -> Nullable<BigInt>,
    }
}

diesel::table! {
    quotas (owner_pk) {
        owner_pk -> BigInt,
        stored_bytes -> BigInt,
        group_count -> BigInt,
    }
}

diesel::table! {
    run_steps (run_id, id) {
        run_id -> Text,
        id -> Text,
        position -> BigInt,
        kind -> Text,
        title -> Text,
        status -> Text,
        detail -> Nullable<Text>,
        created_at -> BigInt,
        updated_at -> BigInt,
    }
}

diesel::table! {
    waits (conversation_pk, asked_pk, waiter_pk) {
        conversation_pk -> BigInt,
        asked_pk -> BigInt,
        waiter_pk -> BigInt,
        seq -> BigInt,
        created_at -> BigInt,
    }
}

diesel::table! {
    routines (id) {
        id -> Text,
        agent_pk -> BigInt,
        author_pk -> BigInt,
        conversation_id -> Nullable<Text>,
        cron -> Text,
        timezone -> Text,
        text -> Text,
        next_at -> Nullable<BigInt>,
        last_at -> Nullable<BigInt>,
        last_run_id -> Nullable<Text>,
        last_error -> Nullable<Text>,
        created_at -> BigInt,
    }
}

diesel::allow_tables_to_appear_in_same_query!(agents, webhooks, webhook_calls);
diesel::allow_tables_to_appear_in_same_query!(routines, agents);
diesel::allow_tables_to_appear_in_same_query!(
    agents,
    blocks,
    cases,
    contacts,
    conversations,
    deliveries,
    heads,
    hidden_messages,
    invitations,
    mailboxes,
    members,
    message_files,
    messages,
    read_marks,
    roster_members,
);
diesel::allow_tables_to_appear_in_same_query!(unsent, unsent_files);
diesel::allow_tables_to_appear_in_same_query!(unsent, agents);
diesel::allow_tables_to_appear_in_same_query!(unsent, members);
diesel::allow_tables_to_appear_in_same_query!(unsent, cases);
diesel::allow_tables_to_appear_in_same_query!(uploads, unsent_files);
diesel::allow_tables_to_appear_in_same_query!(runs, agents);
