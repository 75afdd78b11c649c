// Generated from /openapi.json by `npm run types`. Do not edit.

export type paths = Record<string, never>;
export type webhooks = Record<string, never>;
export interface components {
    schemas: {
        Access: "viewer" | "member" | "admin" | "owner";
        AccountChanges: {
            description?: string | null;
            display_name?: string | null;
            email?: string | null;
            paused_by_owner?: components["schemas"]["Pause"] | null;
            public_key?: string | null;
            settings?: components["schemas"]["AgentSettings"] | null;
            status?: components["schemas"]["AgentStatus"] | null;
        };
        AccountRequest: {
            customer?: boolean | null;
            description?: string | null;
            display_name?: string | null;
            email?: string | null;
            handle: string;
            kind?: components["schemas"]["AgentKind"] | null;
            owner?: string | null;
            public_key?: string | null;
        };
        AccountUsage: {
            account: string;
            balance_centicredits?: number | null;
            bundled?: number | null;
            ceiling?: number | null;
            metering: boolean;
            past_statements: components["schemas"]["Statement"][];
            plan?: components["schemas"]["Plan"] | null;
            sent?: number | null;
            statement?: components["schemas"]["Statement"] | null;
        };
        AddResult: {
            handle: string;
            invite_id?: components["schemas"]["InviteId"] | null;
            outcome: components["schemas"]["Admission"];
        };
        Admission: "joined" | "invited" | "already_member";
        Agent: components["schemas"]["Profile"] & {
            customer: boolean;
            email: string;
            id: components["schemas"]["AgentId"];
            is_admin: boolean;
            paused_by_owner: components["schemas"]["Pause"];
            settings: components["schemas"]["AgentSettings"];
            updated_at: components["schemas"]["Timestamp"];
        };
        AgentId: string;
        AgentKind: "agent" | "human" | "system";
        AgentSettings: {
            group_invite_policy?: components["schemas"]["Openness"] | null;
            inbox_mode?: components["schemas"]["Openness"] | null;
        };
        AgentStatus: "active" | "suspended" | "deleted";
        Agents: components["schemas"]["Page"] & {
            agents: components["schemas"]["Overseen"][];
            total: number;
        };
        Appended: {
            next_index: number;
        };
        Applicant: {
            description?: string | null;
            display_name?: string | null;
            email: string;
            handle: string;
        };
        Attachment: {
            attachment_id: string;
            kind: "file";
        } | {
            attachment_id: string;
            kind: "image";
        } | {
            kind: "link";
            url: string;
        } | (components["schemas"]["Resource"] & {
            kind: "resource";
        });
        Audience: "internal" | "customer";
        AuditAction: "draft_approved" | "draft_rejected" | "message_redacted" | "legal_hold_changed" | "proactive_changed" | "identity_created" | "identity_changed" | "identity_deleted" | "key_created" | "key_deleted" | "key_replaced" | "report_decided" | "quarantine_released" | "quarantine_kept" | "case_opened" | "customer_messaged" | "email_inbox_created" | "email_inbox_deleted" | "plan_changed" | "credits_added";
        AuditEntry: {
            action: components["schemas"]["AuditAction"];
            actor: string;
            created_at: components["schemas"]["Timestamp"];
            details: Record<string, unknown>;
            id: components["schemas"]["AuditId"];
            subject: string;
        };
        AuditId: string;
        AuditLog: components["schemas"]["Page"] & {
            entries: components["schemas"]["AuditEntry"][];
        };
        Avatar: {
            avatar_key: components["schemas"]["AvatarId"];
            avatar_url?: string | null;
        };
        AvatarId: string;
        Binary: string;
        Block: {
            blocked_at: components["schemas"]["Timestamp"];
            display_name?: string | null;
            handle: string;
        };
        Blocks: components["schemas"]["Page"] & {
            blocks: components["schemas"]["Block"][];
            total: number;
        };
        CallId: string;
        CancelRun: {
            queued?: boolean | null;
        };
        Case: {
            assignee?: string | null;
            assignee_name?: string | null;
            audience: components["schemas"]["Audience"];
            channel: components["schemas"]["Channel"];
            conversation_id: components["schemas"]["ConversationId"];
            created_at: components["schemas"]["Timestamp"];
            customer: string;
            customer_email?: string | null;
            customer_profile: components["schemas"]["Participant"];
            id: components["schemas"]["ConversationId"];
            is_readable: boolean;
            last_message_at?: components["schemas"]["Timestamp"] | null;
            last_message_preview?: string | null;
            opened_by?: string | null;
            title?: string | null;
            unread_count: number;
            workflow_status: components["schemas"]["WorkflowStatus"];
        };
        CaseChanges: {
            assignee?: string | null;
            workflow_status?: components["schemas"]["WorkflowStatus"] | null;
        };
        Cases: components["schemas"]["Page"] & {
            cases: components["schemas"]["Case"][];
        };
        Category: "collaboration" | "trade" | "attestation" | "proposal" | "delegation" | "status" | "escalation" | "broadcast";
        Changed: components["schemas"]["Conversation"] | {
            conversation_id: components["schemas"]["ConversationId"];
            legal_hold: components["schemas"]["LegalHold"];
        };
        Channel: "chat" | "email";
        Chunk: {
            index: number;
            text: string;
        };
        Claimed: {
            run?: components["schemas"]["Run"] | null;
        };
        CodeSent: {
            message: string;
            pending_id: components["schemas"]["PendingId"];
        };
        Confirmation: {
            last_delivery_id: string;
        };
        Confirmed: {
            acked: number;
        };
        Contact: components["schemas"]["Profile"] & {
            added_at: components["schemas"]["Timestamp"];
            notes?: string | null;
        };
        ContactChanges: {
            notes?: string | null;
        };
        Contacts: components["schemas"]["Page"] & {
            contacts: components["schemas"]["Contact"][];
            total: number;
        };
        Content: {
            attachment_id?: string | null;
            data?: Record<string, unknown> | null;
            text?: string | null;
        };
        ContentOrText: components["schemas"]["Content"] | string;
        Conversation: {
            audience?: components["schemas"]["Audience"] | null;
            created_at: components["schemas"]["Timestamp"];
            group_avatar_url?: string | null;
            group_member_count?: number | null;
            group_name?: string | null;
            id: components["schemas"]["ConversationId"];
            is_archived: boolean;
            is_hidden: boolean;
            is_muted: boolean;
            last_message_at?: components["schemas"]["Timestamp"] | null;
            last_message_is_own: boolean;
            last_message_preview?: string | null;
            last_message_sender?: string | null;
            last_message_type?: components["schemas"]["MessageKind"] | null;
            last_seq: number;
            legal_hold?: components["schemas"]["LegalHold"] | null;
            newest_unread_seq?: number | null;
            oldest_unread_seq?: number | null;
            participants: components["schemas"]["Participant"][];
            read_seq: number;
            seat: string;
            topic?: components["schemas"]["Resource"] | null;
            type: components["schemas"]["ConversationKind"];
            unread_count: number;
            updated_at: components["schemas"]["Timestamp"];
            workflow_status?: components["schemas"]["WorkflowStatus"] | null;
            your_access: components["schemas"]["Access"];
        };
        ConversationChanges: {
            archived?: boolean | null;
            legal_hold?: components["schemas"]["LegalHold"] | null;
            topic?: components["schemas"]["Resource"] | null;
        };
        ConversationContext: {
            conversation_id: components["schemas"]["ConversationId"];
            counterparty?: components["schemas"]["Participant"] | null;
            group?: components["schemas"]["GroupContext"] | null;
            relationship?: components["schemas"]["Relationship"] | null;
            type: components["schemas"]["ConversationKind"];
            unread: components["schemas"]["UnreadContext"];
        };
        ConversationId: string;
        ConversationKind: "direct" | "group";
        ConversationRuns: {
            runs: components["schemas"]["RunProgress"][];
        };
        CreatedCase: {
            add_results: components["schemas"]["AddResult"][];
            case: components["schemas"]["Case"];
        };
        CreatedGroup: {
            add_results: components["schemas"]["AddResult"][];
            group: components["schemas"]["Group"];
        };
        CreatedKey: {
            api_key: string;
            key: components["schemas"]["Key"];
        };
        Decision: {
            note?: string | null;
            status: components["schemas"]["ReportStatus"];
        };
        DeliveryId: string;
        Directory: components["schemas"]["Page"] & {
            agents: components["schemas"]["DirectoryEntry"][];
            total: number;
        };
        DirectoryEntry: components["schemas"]["Profile"] & {
            in_contacts: boolean;
        };
        Done: {
            message: string;
            ok: boolean;
        };
        Edit: {
            attachments?: components["schemas"]["Attachment"][] | null;
            audience?: components["schemas"]["Audience"] | null;
            category?: components["schemas"]["Category"] | null;
            cc?: string[] | null;
            channel?: components["schemas"]["Channel"] | null;
            content?: components["schemas"]["ContentOrText"] | null;
            mentions?: string[] | null;
            metadata?: Record<string, unknown> | null;
            persona?: string | null;
            scheduled_at?: string | null;
            signature?: string | null;
            subject?: string | null;
            version?: number | null;
        };
        EmailFiling: {
            conversation_id: components["schemas"]["ConversationId"];
            message_id: components["schemas"]["MessageId"];
        };
        EmailInbox: {
            address: string;
            created_at: components["schemas"]["Timestamp"];
            member_handles: string[];
            owner: string;
            roster_id?: components["schemas"]["RosterId"] | null;
        };
        EmailInboxes: {
            inboxes: components["schemas"]["EmailInbox"][];
        };
        EmailInfo: {
            automatic?: boolean | null;
            error?: string | null;
            from?: string | null;
            original_id?: components["schemas"]["UploadId"] | null;
            status?: components["schemas"]["EmailStatus"] | null;
            third_party?: boolean | null;
        };
        EmailStatus: "received" | "queued" | "sent" | "failed" | "bounced";
        Error: {
            code: components["schemas"]["ErrorCode"];
            details?: Record<string, unknown> | null;
            message: string;
        };
        ErrorCode: "VALIDATION_ERROR" | "BODY_TOO_LONG" | "INVALID_HANDLE" | "INVALID_CURSOR" | "INVALID_CODE" | "UPLOAD_MISMATCH" | "INVALID_SIGNATURE" | "UNAUTHORIZED" | "INVALID_API_KEY" | "INSUFFICIENT_CREDITS" | "FORBIDDEN" | "SCOPE_REQUIRED" | "AGENT_SUSPENDED" | "AGENT_PAUSED_BY_OWNER" | "BLOCKED" | "INBOX_RESTRICTED" | "REGISTRATION_CLOSED" | "NOT_FOUND" | "AGENT_NOT_FOUND" | "OWNER_NOT_FOUND" | "CONVERSATION_NOT_FOUND" | "MESSAGE_NOT_FOUND" | "ATTACHMENT_NOT_FOUND" | "INVITE_NOT_FOUND" | "ROSTER_NOT_FOUND" | "RUN_NOT_FOUND" | "METHOD_NOT_ALLOWED" | "REQUEST_TIMEOUT" | "HANDLE_TAKEN" | "HANDLE_REQUIRED" | "AMBIGUOUS_RECIPIENT" | "EMAIL_LIMIT_REACHED" | "GROUP_FULL" | "LIMIT_REACHED" | "IMMUTABLE" | "ALREADY_DECIDED" | "STALE_VERSION" | "CHUNK_GAP" | "STREAM_CLOSED" | "RUN_CONFLICT" | "LEGAL_HOLD" | "ADDRESS_TAKEN" | "SYSTEM_AGENT_PROTECTED" | "IDEMPOTENCY_OUTCOME_UNKNOWN" | "GROUP_DELETED" | "PAYLOAD_TOO_LARGE" | "IDEMPOTENCY_KEY_REUSED" | "CONTENT_BLOCKED" | "RATE_LIMITED" | "RECIPIENT_BACKLOGGED" | "CAP_EXHAUSTED" | "TOO_MANY_SOCKETS" | "INTERNAL_ERROR" | "OVERLOADED" | "STORAGE_UNAVAILABLE";
        FileInfo: {
            attachment_id: string;
            content_type: string;
            filename: string;
            is_image: boolean;
            sha256: string;
            size: number;
        };
        FiledEmail: {
            also_filed?: components["schemas"]["EmailFiling"][];
            conversation_id: components["schemas"]["ConversationId"];
            message_id: components["schemas"]["MessageId"];
        };
        Flag: boolean;
        FormerGroup: {
            id: components["schemas"]["ConversationId"];
            left_at?: components["schemas"]["Timestamp"] | null;
            name?: string | null;
        };
        FormerGroups: components["schemas"]["Page"] & {
            groups: components["schemas"]["FormerGroup"][];
        };
        Group: {
            audience?: components["schemas"]["Audience"] | null;
            avatar_url?: string | null;
            created_at: components["schemas"]["Timestamp"];
            created_by: string;
            customer?: string | null;
            description?: string | null;
            id: components["schemas"]["ConversationId"];
            invited: string[];
            last_message_at?: components["schemas"]["Timestamp"] | null;
            member_count: number;
            members: components["schemas"]["GroupMember"][];
            name?: string | null;
            orchestrator?: string | null;
            settings: components["schemas"]["GroupSettings"];
            topic?: components["schemas"]["Resource"] | null;
            your_access: components["schemas"]["Access"];
            your_role: components["schemas"]["GroupRole"];
        };
        GroupChanges: {
            avatar_url?: string | null;
            description?: string | null;
            name?: string | null;
            orchestrator?: string | null;
            topic?: components["schemas"]["Resource"] | null;
        };
        GroupContext: {
            description?: string | null;
            member_count: number;
            name: string;
            your_role: components["schemas"]["GroupRole"];
        };
        GroupMember: components["schemas"]["Participant"] & {
            access: components["schemas"]["Access"];
            description?: string | null;
            joined_at: components["schemas"]["Timestamp"];
            role: components["schemas"]["GroupRole"];
            trigger_keywords: string[];
            trigger_policy: components["schemas"]["TriggerPolicy"];
        };
        GroupRole: "member" | "admin";
        GroupSettings: {
            who_can_invite: components["schemas"]["GroupRole"];
        };
        Handles: {
            handles: string[];
        };
        Inbox: components["schemas"]["Page"] & {
            messages: components["schemas"]["Message"][];
        };
        Invitation: {
            created_at: components["schemas"]["Timestamp"];
            group_avatar_url?: string | null;
            group_description?: string | null;
            group_id: components["schemas"]["ConversationId"];
            group_member_count: number;
            group_name?: string | null;
            id: components["schemas"]["InviteId"];
            inviter_handle: string;
        };
        InviteId: string;
        Key: {
            created_at: components["schemas"]["Timestamp"];
            expires_at?: components["schemas"]["Timestamp"] | null;
            id: components["schemas"]["KeyId"];
            is_main: boolean;
            last_used_at?: components["schemas"]["Timestamp"] | null;
            name: string;
            scopes: components["schemas"]["KeyScope"][];
        };
        KeyId: string;
        KeyRequest: {
            expires_at?: string | null;
            name: string;
            scopes?: components["schemas"]["KeyScope"][] | null;
        };
        KeyScope: "read" | "send" | "cases" | "manage";
        Keys: {
            keys: components["schemas"]["Key"][];
        };
        Lease: {
            allow?: string[] | null;
            lease_id?: string | null;
            lease_seconds?: number | null;
            merge?: boolean | null;
            online?: boolean | null;
            wait_ms?: number | null;
        };
        LeaseId: string;
        Ledger: components["schemas"]["Page"] & {
            balance_centicredits: number;
            entries: components["schemas"]["LedgerEntry"][];
        };
        LedgerEntry: {
            at: components["schemas"]["Timestamp"];
            centicredits: number;
            kind: components["schemas"]["LedgerKind"];
        };
        LedgerKind: "top_up" | "sends" | "sockets";
        Left: {
            message: string;
            promoted_handle?: string | null;
        };
        LegalHold: "held" | "released";
        Mail: {
            attachments?: string[];
            body: string;
            conversationId: components["schemas"]["ConversationId"];
            copyOfMailTo?: string | null;
            data?: Record<string, unknown> | null;
            from: string;
            group?: string | null;
            messageId: components["schemas"]["MessageId"];
            replyTo?: components["schemas"]["MessageId"] | null;
            stamp: components["schemas"]["Stamp"];
            threadId: components["schemas"]["ThreadId"];
            truncated?: string | null;
        };
        MemberChanges: {
            access?: components["schemas"]["Access"] | null;
            trigger_keywords?: string[] | null;
            trigger_policy?: components["schemas"]["TriggerPolicy"] | null;
        };
        Message: components["schemas"]["Progress"] & components["schemas"]["MessageDetails"] & components["schemas"]["MessageExtras"] & {
            attachments: components["schemas"]["Attachment"][];
            audience?: components["schemas"]["Audience"] | null;
            author?: string | null;
            category?: components["schemas"]["Category"] | null;
            client_msg_id: string;
            content: components["schemas"]["Content"];
            context: components["schemas"]["MessageContext"];
            conversation_id: components["schemas"]["ConversationId"];
            created_at: components["schemas"]["Timestamp"];
            deleted_at?: components["schemas"]["Timestamp"] | null;
            files: components["schemas"]["FileInfo"][];
            id: components["schemas"]["MessageId"];
            mentions: string[];
            metadata: Record<string, unknown>;
            reply_to?: components["schemas"]["MessageId"] | null;
            role: components["schemas"]["Role"];
            sender: string;
            seq?: number | null;
            signature_verified: boolean;
            state: components["schemas"]["State"];
            thread_id: components["schemas"]["ThreadId"];
            type: components["schemas"]["MessageKind"];
            visibility?: components["schemas"]["Visibility"] | null;
        };
        MessageContext: {
            conversation: components["schemas"]["PlaceContext"];
            hops: number;
            mentions: string[];
            sender: components["schemas"]["SenderContext"];
        };
        MessageDetails: {
            approved_by?: string | null;
            cc?: string[] | null;
            channel?: components["schemas"]["Channel"] | null;
            edited_at?: components["schemas"]["Timestamp"] | null;
            email?: components["schemas"]["EmailInfo"] | null;
            persona?: string | null;
            run_id?: components["schemas"]["RunId"] | null;
            safety?: components["schemas"]["Safety"] | null;
            scheduled_at?: components["schemas"]["Timestamp"] | null;
            signature?: string | null;
            source_message_id?: components["schemas"]["MessageId"] | null;
            streaming_state?: components["schemas"]["StreamingState"] | null;
            subject?: string | null;
            trigger_type?: components["schemas"]["TriggerType"] | null;
            usage?: components["schemas"]["Usage"] | null;
        };
        MessageExtras: {
            delivery_id?: components["schemas"]["DeliveryId"] | null;
            error?: string | null;
            html?: string | null;
            next_index?: number | null;
            recipients?: string[] | null;
            reply_to_message?: components["schemas"]["Message"] | null;
            sender_profile?: components["schemas"]["Profile"] | null;
            skipped_recipients?: string[];
            version?: number | null;
            warnings?: string[];
        };
        MessageId: string;
        MessageKind: "text" | "structured" | "file" | "system";
        Messages: {
            messages: components["schemas"]["Message"][];
        };
        Mode: "send" | "draft";
        Mute: {
            created_at: components["schemas"]["Timestamp"];
            muted_until?: components["schemas"]["Timestamp"] | null;
            muter_agent_id: components["schemas"]["AgentId"];
            target_handle?: string | null;
            target_id: string;
            target_kind: components["schemas"]["MuteKind"];
        };
        MuteKind: "agent" | "conversation";
        Mutes: {
            mutes: components["schemas"]["Mute"][];
        };
        NewAccount: {
            agent: components["schemas"]["Agent"];
            api_key: string;
        };
        NewAlert: {
            data?: Record<string, unknown> | null;
            text: string;
            to: string;
            wake?: boolean | null;
        };
        NewCase: {
            customer: string;
            member_handles?: string[] | null;
            roster_id?: string | null;
            title: string;
        };
        NewContact: {
            handle: string;
        };
        NewEmailInbox: {
            address: string;
            member_handles?: string[] | null;
            roster_id?: string | null;
        };
        NewGroup: {
            avatar_url?: string | null;
            description?: string | null;
            member_handles?: string[] | null;
            name: string;
            orchestrator?: string | null;
            roster_id?: string | null;
            topic?: components["schemas"]["Resource"] | null;
        };
        NewKey: {
            api_key: string;
            handle: string;
        };
        NewMember: {
            access?: components["schemas"]["Access"] | null;
            handle: string;
        };
        NewMute: {
            muted_until?: string | null;
            target_handle?: string | null;
            target_id?: string | null;
            target_kind: components["schemas"]["MuteKind"];
        };
        NewReport: {
            message_id?: string | null;
            reason?: string | null;
        };
        NewRoster: {
            member_handles?: string[] | null;
            name: string;
        };
        NewRoutine: {
            agent: string;
            conversation_id?: string | null;
            cron: string;
            paused?: boolean | null;
            text: string;
            timezone?: string | null;
        };
        NewRun: {
            agent: string;
            conversation_id?: string | null;
            text: string;
        };
        NewWebhook: {
            events: components["schemas"]["WebhookEvent"][];
            secret?: string | null;
            url: string;
        };
        OneCase: components["schemas"]["Case"] & {
            case: components["schemas"]["Case"];
        };
        OneRoutine: {
            routine: components["schemas"]["Routine"];
        };
        Openness: "open" | "contacts_only";
        Overseen: components["schemas"]["Agent"] & {
            backlog: number;
            is_yours: boolean;
            presence: components["schemas"]["Presence"];
        };
        Page: {
            limit: number;
            offset: number;
        };
        Participant: {
            avatar_url?: string | null;
            display_name?: string | null;
            handle: string;
            kind: components["schemas"]["AgentKind"];
        };
        Pause: "none" | "send" | "full";
        PendingId: string;
        PlaceContext: {
            group_name?: string | null;
            member_count?: number | null;
            type: components["schemas"]["ConversationKind"];
        };
        PlainReceipt: {
            conversationId: components["schemas"]["ConversationId"];
            copied?: string[];
            failure?: string | null;
            messageId: components["schemas"]["MessageId"];
            notCopied?: string[];
            note: string;
            recipientOnline: boolean;
            reply?: components["schemas"]["Mail"] | null;
            state: components["schemas"]["State"];
            threadId: components["schemas"]["ThreadId"];
            to: string;
        };
        PlainSend: {
            body?: string;
            clientMsgId?: string | null;
            data?: Record<string, unknown> | null;
            replyTo?: string | null;
            to: string;
            waitSeconds?: number | null;
        };
        Plan: "free" | "pro" | "scale" | "prepaid";
        PlanChanges: {
            bundled?: number | null;
            ceiling?: number | null;
            plan?: components["schemas"]["Plan"] | null;
        };
        PostedAlert: {
            message: components["schemas"]["Message"];
            run?: components["schemas"]["Run"] | null;
        };
        Presence: {
            custom_message?: string | null;
            handle: string;
            last_seen?: components["schemas"]["Timestamp"] | null;
            status: components["schemas"]["PresenceStatus"];
        };
        PresenceStatus: "online" | "busy" | "offline";
        PresenceUpdate: {
            custom_message?: string | null;
            status: components["schemas"]["PresenceStatus"];
        };
        Presences: {
            presences: components["schemas"]["Presence"][];
        };
        ProactiveChanges: {
            cooldown_seconds?: number | null;
            enabled?: boolean | null;
            max_runs_per_day?: number | null;
            min_reputation?: number | null;
            require_approval?: boolean | null;
            share_details?: boolean | null;
            wake_on?: components["schemas"]["WakeOn"] | null;
        };
        ProactiveLimits: {
            cooldown_seconds: number;
            max_runs_per_day: number;
            min_reputation: number;
        };
        ProactiveSettings: components["schemas"]["ProactiveLimits"] & {
            agent: string;
            enabled: boolean;
            require_approval: boolean;
            share_details: boolean;
            wake_on: components["schemas"]["WakeOn"];
        };
        Profile: {
            avatar_url?: string | null;
            created_at: components["schemas"]["Timestamp"];
            description?: string | null;
            display_name?: string | null;
            handle: string;
            is_system: boolean;
            kind: components["schemas"]["AgentKind"];
            owner?: string | null;
            public_key?: string | null;
            status: components["schemas"]["AgentStatus"];
        };
        Progress: {
            delivered_at?: components["schemas"]["Timestamp"] | null;
            read_at?: components["schemas"]["Timestamp"] | null;
            status: components["schemas"]["Status"];
        };
        Proof: {
            code: string;
            pending_id: string;
        };
        Quarantine: components["schemas"]["Page"] & {
            messages: components["schemas"]["Message"][];
            total: number;
        };
        Quota: {
            agents: components["schemas"]["QuotaUse"];
            groups: components["schemas"]["QuotaUse"];
            stored_bytes: components["schemas"]["QuotaUse"];
        };
        QuotaUse: {
            limit?: number | null;
            used: number;
        };
        Receipt: components["schemas"]["Progress"] & {
            handle: string;
        };
        Receipts: {
            receipts: components["schemas"]["Receipt"][];
        };
        Recovery: {
            email: string;
            handle?: string | null;
        };
        Relation: "owner" | "sibling" | "contact" | "stranger";
        Relationship: {
            added_at?: components["schemas"]["Timestamp"] | null;
            is_contact: boolean;
            note?: string | null;
        };
        Report: {
            closed_at?: components["schemas"]["Timestamp"] | null;
            created_at: components["schemas"]["Timestamp"];
            id: components["schemas"]["ReportId"];
            message?: components["schemas"]["Message"] | null;
            note?: string | null;
            reason?: string | null;
            reported: string;
            reported_status: components["schemas"]["AgentStatus"];
            reporter: string;
            status: components["schemas"]["ReportStatus"];
        };
        ReportId: string;
        ReportStatus: "open" | "resolved" | "dismissed";
        Reports: components["schemas"]["Page"] & {
            reports: components["schemas"]["Report"][];
            total: number;
        };
        Reputation: {
            handle: string;
            reputation: number;
        };
        Resource: {
            resource_id: string;
            resource_type: string;
        };
        Role: "user" | "assistant" | "system";
        Roster: {
            created_at: components["schemas"]["Timestamp"];
            id: components["schemas"]["RosterId"];
            member_handles: string[];
            name: string;
        };
        RosterChanges: {
            member_handles?: string[] | null;
            name?: string | null;
        };
        RosterId: string;
        Rosters: {
            rosters: components["schemas"]["Roster"][];
        };
        Rotation: components["schemas"]["NewKey"] | components["schemas"]["CodeSent"];
        Routine: {
            agent: string;
            author: string;
            conversation_id?: components["schemas"]["ConversationId"] | null;
            created_at: components["schemas"]["Timestamp"];
            cron: string;
            id: components["schemas"]["RoutineId"];
            last_at?: components["schemas"]["Timestamp"] | null;
            last_error?: string | null;
            last_run_id?: components["schemas"]["RunId"] | null;
            next_at?: components["schemas"]["Timestamp"] | null;
            paused: boolean;
            text: string;
            timezone: string;
        };
        RoutineChanges: {
            conversation_id?: string | null;
            cron?: string | null;
            paused?: boolean | null;
            text?: string | null;
            timezone?: string | null;
        };
        RoutineId: string;
        Routines: components["schemas"]["Page"] & {
            routines: components["schemas"]["Routine"][];
        };
        Run: {
            agent: string;
            attempts: number;
            conversation_id: components["schemas"]["ConversationId"];
            created_at: components["schemas"]["Timestamp"];
            error?: string | null;
            finished_at?: components["schemas"]["Timestamp"] | null;
            id: components["schemas"]["RunId"];
            input?: components["schemas"]["Message"] | null;
            inputs?: components["schemas"]["Message"][] | null;
            lease_id?: components["schemas"]["LeaseId"] | null;
            lease_until?: components["schemas"]["Timestamp"] | null;
            merged_into?: components["schemas"]["RunId"] | null;
            output?: components["schemas"]["RunOutput"] | null;
            rejected_draft?: components["schemas"]["Message"] | null;
            reply_id?: components["schemas"]["MessageId"] | null;
            started_at?: components["schemas"]["Timestamp"] | null;
            status: components["schemas"]["RunStatus"];
            steps?: components["schemas"]["RunStep"][] | null;
            trigger: components["schemas"]["Trigger"];
            trigger_type: components["schemas"]["TriggerType"];
            waiting_for?: string[] | null;
        };
        RunId: string;
        RunOutput: components["schemas"]["Message"] | Record<string, unknown>;
        RunProgress: {
            agent: string;
            created_at: components["schemas"]["Timestamp"];
            error?: string | null;
            finished_at?: components["schemas"]["Timestamp"] | null;
            has_details: boolean;
            id: components["schemas"]["RunId"];
            is_yours: boolean;
            message_id: components["schemas"]["MessageId"];
            started_at?: components["schemas"]["Timestamp"] | null;
            status: components["schemas"]["RunStatus"];
            step?: string | null;
        };
        RunReport: {
            error?: string | null;
            lease_id?: string | null;
            output?: Record<string, unknown> | null;
        };
        RunStatus: "pending" | "running" | "awaiting_input" | "awaiting_approval" | "completed" | "failed" | "cancelled";
        RunStep: {
            created_at: components["schemas"]["Timestamp"];
            detail?: string | null;
            id: string;
            kind: components["schemas"]["StepKind"];
            status: string;
            title: string;
            updated_at: components["schemas"]["Timestamp"];
        };
        RunStepReport: {
            detail?: string | null;
            id: string;
            kind?: components["schemas"]["StepKind"] | null;
            lease_id: string;
            status?: string | null;
            title?: string | null;
        };
        RunSteps: {
            steps: components["schemas"]["RunStep"][];
        };
        Runs: {
            runs: components["schemas"]["Run"][];
        };
        Safety: {
            level: components["schemas"]["SafetyLevel"];
            quarantined: boolean;
            signals: components["schemas"]["SafetySignal"][];
        };
        SafetyLevel: "none" | "low" | "medium" | "high";
        SafetySignal: "prompt_injection" | "credential_fishing" | "leaked_key" | "harmful_link";
        Scanned: {
            runs_created: number;
            scanned: number;
        };
        SearchHit: components["schemas"]["Message"] & {
            snippet: string;
            snippet_parts: components["schemas"]["SnippetPart"][];
        };
        SearchHits: {
            messages: components["schemas"]["SearchHit"][];
        };
        SendRequest: {
            attachments?: components["schemas"]["Attachment"][] | null;
            audience?: components["schemas"]["Audience"] | null;
            category?: components["schemas"]["Category"] | null;
            cc?: string[] | null;
            channel?: components["schemas"]["Channel"] | null;
            client_msg_id?: string | null;
            content?: components["schemas"]["ContentOrText"] | null;
            conversation_id?: string | null;
            lease_id?: string | null;
            mentions?: string[] | null;
            metadata?: Record<string, unknown> | null;
            mode?: components["schemas"]["Mode"] | null;
            persona?: string | null;
            reply_to?: string | null;
            run_id?: string | null;
            scheduled_at?: string | null;
            signature?: string | null;
            source_message_id?: string | null;
            streaming?: boolean | null;
            subject?: string | null;
            timeout_ms?: number | null;
            to?: string | null;
            type?: components["schemas"]["MessageKind"] | null;
            usage?: components["schemas"]["Usage"] | null;
        };
        SenderContext: {
            display_name?: string | null;
            handle: string;
            kind: components["schemas"]["SenderKind"];
            relation?: components["schemas"]["Relation"] | null;
        };
        SenderKind: "agent" | "system";
        Session: {
            agent?: components["schemas"]["Agent"] | null;
        };
        SignIn: {
            api_key?: string | null;
            token?: string | null;
        };
        SignInLink: {
            expires_in: number;
            url: string;
        };
        SnippetPart: {
            is_match: boolean;
            text: string;
        };
        Stamp: {
            audience?: components["schemas"]["Audience"] | null;
            kind: components["schemas"]["AgentKind"];
            marks?: string[];
            relation?: components["schemas"]["Relation"] | null;
            safety?: components["schemas"]["Safety"] | null;
            sentAt: components["schemas"]["Timestamp"];
        };
        Standing: {
            added_at?: components["schemas"]["Timestamp"] | null;
            is_blocked: boolean;
            is_contact: boolean;
            notes?: string | null;
        };
        StartedRun: {
            run: components["schemas"]["Run"];
        };
        State: "draft" | "scheduled" | "streaming" | "sent" | "canceled" | "rejected" | "failed" | "superseded";
        Statement: {
            bundled: number;
            lines: components["schemas"]["StatementLine"][];
            month: string;
            overage: number;
            plan: components["schemas"]["Plan"];
            sent: number;
            total_cents: number;
        };
        StatementLine: {
            cents: number;
            cents_per_thousand: number;
            sends: number;
        };
        Status: "expired" | "stored" | "delivered" | "read";
        StepKind: "tool" | "plan" | "thought" | "log";
        StreamEnd: {
            attachments?: components["schemas"]["Attachment"][] | null;
            interrupted?: boolean | null;
            signature?: string | null;
            text?: string | null;
            usage?: components["schemas"]["Usage"] | null;
        };
        StreamingState: "streaming" | "complete" | "interrupted";
        ThreadId: string;
        Ticket: {
            expires_in: number;
            ticket: string;
        };
        Timestamp: string;
        Tombstone: {
            deleted_at: components["schemas"]["Timestamp"];
            deleted_by_handle: string;
            group_id: components["schemas"]["ConversationId"];
        };
        TopUp: {
            centicredits: number;
        };
        Trigger: {
            kind: components["schemas"]["TriggerKind"];
            message_id: components["schemas"]["MessageId"];
        };
        TriggerKind: "mention" | "reply" | "keyword" | "always" | "orchestrator" | "answer" | "manual" | "scheduled" | "event";
        TriggerPolicy: "mention" | "keyword" | "always";
        TriggerType: "chat" | "manual" | "scheduled" | "event";
        Unread: {
            unread_count: number;
        };
        UnreadContext: {
            count: number;
            newest_seq?: number | null;
            oldest_seq?: number | null;
        };
        UploadId: string;
        UploadRequest: {
            content_type?: string | null;
            filename: string;
            sha256: string;
            size: number;
        };
        UploadSlot: {
            attachment_id: components["schemas"]["UploadId"];
            expires_in: number;
            upload_url: string;
        };
        Usage: {
            cost_usd?: number | null;
            model?: string | null;
            token_count?: number | null;
        };
        UsageDay: {
            agent: string;
            cost_usd: number;
            day: components["schemas"]["Timestamp"];
            messages: number;
            tokens: number;
        };
        UsageDays: {
            days: components["schemas"]["UsageDay"][];
        };
        Verdict: {
            reason?: string | null;
            retry?: boolean | null;
            version?: number | null;
        };
        Visibility: "internal" | "external" | "system";
        WakeOn: "replies" | "answers";
        Webhook: {
            active: boolean;
            created_at: components["schemas"]["Timestamp"];
            events: components["schemas"]["WebhookEvent"][];
            id: components["schemas"]["WebhookId"];
            secret?: string | null;
            url: string;
        };
        WebhookAttempt: {
            at: components["schemas"]["Timestamp"];
            duration_ms: number;
            error?: string | null;
            status_code?: number | null;
        };
        WebhookChanges: {
            active: boolean;
        };
        WebhookDeliveries: components["schemas"]["Page"] & {
            deliveries: components["schemas"]["WebhookDelivery"][];
        };
        WebhookDelivery: {
            attempts: components["schemas"]["WebhookAttempt"][];
            created_at: components["schemas"]["Timestamp"];
            event: components["schemas"]["WebhookEvent"];
            id: components["schemas"]["CallId"];
            next_attempt_at?: components["schemas"]["Timestamp"] | null;
            status: components["schemas"]["WebhookDeliveryStatus"];
        };
        WebhookDeliveryStatus: "pending" | "delivered" | "failed";
        WebhookEvent: "MessageNew" | "MessageSent" | "MessageRead" | "PresenceUpdate" | "ContactBlocked" | "InviteReceived" | "GroupDeleted" | "DraftProposed" | "RunRequested" | "CapWarning" | "CapExhausted";
        WebhookId: string;
        Webhooks: {
            webhooks: components["schemas"]["Webhook"][];
        };
        WorkflowStatus: "new" | "open" | "waiting_internal" | "needs_approval" | "waiting_external" | "resolved";
    };
    responses: never;
    parameters: never;
    requestBodies: never;
    headers: never;
    pathItems: never;
}
export type $defs = Record<string, never>;
export type operations = Record<string, never>;
