//! Maps the fields of the domain's structs to table columns.

use diesel::{backend::Backend, deserialize, prelude::*};

use crate::{
    domain::{
        cases::case::{Case, Visibility, WorkflowStatus},
        conversations::{
            conversation::{Conversation, Head, LegalHold},
            member::{Access, Member, ReadMark, TriggerPolicy},
        },
        files::upload::{Upload, UploadStage},
        identity::{
            agent::{Agent, AgentKind, AgentStatus, Openness, Pause, Relation},
            key::{ApiKey, Scopes},
        },
        messages::{
            delivery::{Delivery, DeliveryState, Mailbox},
            message::{Category, Message, MessageKind, State},
            unsent::Unsent,
        },
        metering::meter::{Meter, Plan},
        primitives::{
            ids::{
                AgentId, AgentPk, CallId, ConversationId, ConversationPk, KeyId, LeaseId,
                MessageId, MessagePk, RosterId, RoutineId, RunId, ThreadId, UploadId, WebhookId,
            },
            json::RawJson,
            secret::Digest,
            time::Timestamp,
        },
        runs::{
            routine::Routine,
            run::{Run, RunStatus},
            step::{Step, StepKind},
            trigger::TriggerKind,
        },
        webhooks::webhook::{WebhookCall, WebhookEvent},
    },
    store::db::schema::{
        agents, api_keys, cases, conversations, deliveries, heads, mailboxes, members, messages,
        meters, read_marks, routines, run_steps, runs, unsent, uploads, webhook_calls,
    },
};

/// A domain struct as the values of an insert or an update.
pub trait Record {
    type Row<'a>
    where
        Self: 'a;

    fn row(&self) -> Self::Row<'_>;
}

/// Maps a domain struct to the columns with the same names as its fields. `[pk]` is read but never
/// written, because the database assigns it.
macro_rules! record {
    ($name:ident in $table:ident $([$pk:ident: $pk_type:ty])? { $($field:ident: $type:ty),+ $(,)? }) => {
        record!(@select $name in $table { $($pk: $pk_type,)? $($field: $type),+ });

        impl Record for $name {
            type Row<'a> = ($(diesel::dsl::Eq<$table::$field, &'a $type>,)+);

            fn row(&self) -> Self::Row<'_> {
                ($($table::$field.eq(&self.$field),)+)
            }
        }
    };
    (@select $name:ident in $table:ident { $($field:ident: $type:ty),+ }) => {
        impl<B: Backend> Selectable<B> for $name {
            type SelectExpression = ($($table::$field,)+);

            fn construct_selection() -> Self::SelectExpression {
                ($($table::$field,)+)
            }
        }

        impl<B: Backend> Queryable<($(diesel::dsl::SqlTypeOf<$table::$field>,)+), B> for $name
        where
            ($($type,)+): deserialize::FromStaticSqlRow<($(diesel::dsl::SqlTypeOf<$table::$field>,)+), B>,
        {
            type Row = ($($type,)+);

            fn build(($($field,)+): Self::Row) -> deserialize::Result<Self> {
                Ok(Self { $($field),+ })
            }
        }
    };
}

record!(Agent in agents [pk: AgentPk] {
    id: AgentId, handle: String, kind: AgentKind, owner_pk: Option<AgentPk>, is_admin: bool,
    is_customer: bool, display_name: Option<String>, description: Option<String>,
    email: Option<String>, avatar: Option<String>, status: AgentStatus, paused: Pause,
    inbox_mode: Openness, invite_policy: Openness, key_hash: Option<Digest>,
    created_at: Timestamp, updated_at: Timestamp,
    proactive: Option<RawJson>,
    needs_approval: bool,
    public_key: Option<String>,
});

record!(ApiKey in api_keys {
    id: KeyId, agent_pk: AgentPk, hash: Digest, name: String, scopes: Scopes, is_main: bool,
    expires_at: Option<Timestamp>, created_at: Timestamp, last_used_at: Option<Timestamp>,
});

record!(Conversation in conversations [pk: ConversationPk] {
    id: ConversationId, name: Option<String>, description: Option<String>, avatar: Option<String>,
    member_count: i64, topic_type: Option<String>, topic_id: Option<String>,
    archived_seq: Option<i64>, creator_pk: AgentPk, created_at: Timestamp, updated_at: Timestamp,
    deleter_pk: Option<AgentPk>, deleted_at: Option<Timestamp>,
    orchestrator_pk: Option<AgentPk>,
    customer_pk: Option<AgentPk>,
    legal_hold: Option<LegalHold>,
});

record!(Head in heads {
    conversation_pk: ConversationPk, version: i64, last_seq: i64, active_at: Timestamp,
});

record!(Member in members {
    conversation_pk: ConversationPk, agent_pk: AgentPk, access: Access,
    trigger_policy: TriggerPolicy, trigger_keywords: Option<RawJson>, joined_seq: i64,
    joined_at: Timestamp, left_at: Option<Timestamp>,
    is_customer: bool, is_added_by_owner: bool, name_when_left: Option<String>,
});

record!(ReadMark in read_marks {
    agent_pk: AgentPk, conversation_pk: ConversationPk, read_seq: i64, cleared_seq: i64,
    hidden: bool, unread: i64,
});

record!(Mailbox in mailboxes { agent_pk: AgentPk, last_position: i64, pending: i64 });

record!(Message in messages [pk: MessagePk] {
    id: MessageId, conversation_pk: ConversationPk, seq: i64, sender_pk: AgentPk,
    client_msg_id: String, kind: MessageKind, category: Option<Category>, thread_id: ThreadId,
    reply_to: Option<MessageId>, hops: i64, created_at: Timestamp, content: RawJson,
    metadata: Option<RawJson>, mentions: Option<RawJson>, attachments: Option<RawJson>,
    files: Option<RawJson>,
    origin_id: Option<MessageId>,
    details: Option<RawJson>,
    deleted_at: Option<Timestamp>,
    visibility: Option<Visibility>,
    is_scanned: bool,
});

record!(Delivery in deliveries {
    message_pk: MessagePk, agent_pk: AgentPk, position: i64, state: DeliveryState,
    relation: Option<Relation>, delivered_at: Option<Timestamp>, read_at: Option<Timestamp>,
});

record!(Upload in uploads {
    id: UploadId, uploader_pk: AgentPk, filename: String, content_type: String, size: i64,
    sha256: String, stage: UploadStage, is_image: bool, created_at: Timestamp,
});

record!(WebhookCall in webhook_calls {
    id: CallId, webhook_id: WebhookId, event: WebhookEvent, conversation_pk: Option<ConversationPk>,
    body: String, attempts: Option<RawJson>, due_at: Option<Timestamp>, created_at: Timestamp,
});

record!(Unsent in unsent {
    id: MessageId,
    conversation_pk: ConversationPk,
    sender_pk: AgentPk,
    retry_key: Vec<u8>,
    state: State,
    version: i64,
    new_message: RawJson,
    thread_id: ThreadId,
    hops: i64,
    origin_id: Option<MessageId>,
    mentions: Option<RawJson>,
    files: Option<RawJson>,
    source_id: Option<MessageId>,
    due_at: Option<Timestamp>,
    error: Option<String>,
    created_at: Timestamp,
});

record!(Run in runs {
    id: RunId,
    agent_pk: AgentPk,
    conversation_pk: ConversationPk,
    conversation_id: ConversationId,
    message_id: MessageId,
    position: i64,
    origin_id: MessageId,
    hops: i64,
    cause: TriggerKind,
    status: RunStatus,
    attempts: i64,
    lease_id: Option<LeaseId>,
    lease_until: Option<Timestamp>,
    reply_id: Option<MessageId>,
    error: Option<String>,
    created_at: Timestamp,
    started_at: Option<Timestamp>,
    finished_at: Option<Timestamp>,
    merged_into: Option<RunId>,
    rejected_id: Option<MessageId>,
    output: Option<RawJson>,
});

record!(Step in run_steps {
    run_id: RunId,
    id: String,
    position: i64,
    kind: StepKind,
    title: String,
    status: String,
    detail: Option<String>,
    created_at: Timestamp,
    updated_at: Timestamp,
});

record!(Routine in routines {
    id: RoutineId,
    agent_pk: AgentPk,
    author_pk: AgentPk,
    conversation_id: Option<ConversationId>,
    cron: String,
    timezone: String,
    text: String,
    next_at: Option<Timestamp>,
    last_at: Option<Timestamp>,
    last_run_id: Option<RunId>,
    last_error: Option<String>,
    created_at: Timestamp,
});

record!(Case in cases {
    conversation_pk: ConversationPk,
    status: WorkflowStatus,
    assignee_pk: Option<AgentPk>,
    roster_id: Option<RosterId>,
    inbox_address: Option<String>,
    subject: Option<String>,
});

record!(Meter in meters {
    account_pk: AgentPk,
    plan: Plan,
    bundled: i64,
    ceiling: i64,
    month: i64,
    sent: i64,
    warned: i64,
    balance: i64,
    socket_ms: i64,
});
