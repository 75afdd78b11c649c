//! Implements diesel's traits for the domain's types, so that `domain` does not depend on diesel.

use diesel::{
    backend::Backend,
    deserialize::{self, FromSql},
    expression::AsExpression,
    prelude::*,
    serialize::{self, Output, ToSql},
    sql_types::{BigInt, Nullable, Text},
};

use crate::domain::{
    cases::case::{Visibility, WorkflowStatus},
    conversations::{
        conversation::LegalHold,
        member::{Access, TriggerPolicy},
    },
    files::upload::UploadStage,
    identity::{
        agent::{AgentKind, AgentStatus, Openness, Pause, Relation},
        key::Scopes,
        presence::PresenceStatus,
        token,
    },
    messages::{
        delivery::DeliveryState,
        message::{Category, MessageKind, State},
    },
    metering::meter::{LedgerKind, Plan},
    moderation::{
        audit::Action,
        report::{MuteKind, ReportStatus},
    },
    primitives::{
        ids::{
            AgentId, AgentPk, AuditId, CallId, ConversationId, ConversationPk, InviteId, KeyId,
            LeaseId, MailId, MessageId, MessagePk, PendingId, ReportId, RosterId, RoutineId, RunId,
            ThreadId, UploadId, WebhookId,
        },
        json::RawJson,
        secret::Digest,
        time::Timestamp,
    },
    runs::{run::RunStatus, step::StepKind, trigger::TriggerKind},
    webhooks::webhook::WebhookEvent,
};

/// Generates the impls that diesel's derives would generate on the domain's types.
macro_rules! stored_as {
    ($sql:ident, |$this:ident| -> &$lent:ty { $lend:expr }, |$read:ident: $owned:ty| $build:expr; $($name:ty),+) => {$(
        impl<B: Backend> ToSql<$sql, B> for $name where $lent: ToSql<$sql, B> {
            fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, B>) -> serialize::Result {
                let $this = self;
                <$lent>::to_sql($lend, out)
            }
        }

        impl<B: Backend> FromSql<$sql, B> for $name where $owned: FromSql<$sql, B> {
            fn from_sql(value: B::RawValue<'_>) -> deserialize::Result<Self> {
                let $read = <$owned>::from_sql(value)?;
                Ok($build)
            }
        }

        impl<B: Backend> Queryable<$sql, B> for $name where Self: FromSql<$sql, B> {
            type Row = Self;

            fn build(row: Self) -> deserialize::Result<Self> {
                Ok(row)
            }
        }

        stored_as!(@bind $sql, $name, |$this| -> &$lent { $lend }, $owned);
        stored_as!(@bind Nullable<$sql>, $name, |$this| -> &$lent { $lend }, $owned);
    )+};
    (@bind $sql:ty, $name:ty, |$this:ident| -> &$lent:ty { $lend:expr }, $owned:ty) => {
        impl AsExpression<$sql> for $name {
            type Expression = <$owned as AsExpression<$sql>>::Expression;

            fn as_expression(self) -> Self::Expression {
                let $this = &self;
                AsExpression::<$sql>::as_expression(<$lent>::to_owned($lend))
            }
        }

        impl<'a> AsExpression<$sql> for &'a $name {
            type Expression = <&'a $lent as AsExpression<$sql>>::Expression;

            fn as_expression(self) -> Self::Expression {
                let $this = self;
                <&$lent as AsExpression<$sql>>::as_expression($lend)
            }
        }
    };
}

stored_as! {
    BigInt, |this| -> &i64 { &this.0 }, |number: i64| Self(number);
    AgentPk, ConversationPk, MessagePk, Timestamp, Scopes
}

stored_as! {
    Text, |this| -> &str { this.as_ref() }, |text: String| text.parse()?;
    AgentId, ConversationId, InviteId, MailId, MessageId, PendingId, ReportId, RosterId, ThreadId,
    UploadId, KeyId, Digest, RawJson, Access, AgentKind, AgentStatus, Category, MessageKind, Openness,
    Pause, Relation, DeliveryState, TriggerPolicy, UploadStage, MuteKind,
    ReportStatus, CallId, WebhookId, WebhookEvent, token::TokenPurpose, PresenceStatus, AuditId, LeaseId, RunId, Action,
    LedgerKind, LegalHold, RunStatus, State, Plan, TriggerKind, Visibility, WorkflowStatus, RoutineId, StepKind
}
