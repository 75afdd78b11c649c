//! Optional fields that most messages do not have.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        cases::case::Channel,
        moderation::safety::Safety,
        primitives::{
            ids::{MessageId, RunId, UploadId},
            json::RawJson,
            text,
            time::Timestamp,
        },
    },
    error::{Error, Result},
};

/// Declares a struct whose fields are all optional, and left out of its JSON when absent.
macro_rules! optional_fields {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $field:ident: $type:ty,)+ }) => {
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
        $(#[$meta])*
        pub struct $name {$(
            $(#[$doc])*
            #[serde(skip_serializing_if = "Option::is_none")]
            pub $field: Option<$type>,
        )+}
    };
}

string_enum! {
    pub enum StreamingState { Streaming, Complete, Interrupted }
}

string_enum! {
    pub enum EmailStatus { Received, Queued, Sent, Failed, Bounced }
}

string_enum! {
    /// What started a run.
    pub enum TriggerType { Chat, Manual, Scheduled, Event }
}

optional_fields! {
    #[schema(as = MessageDetails)]
    Details {
        streaming_state: StreamingState,
        usage: Usage,
        run_id: RunId,
        /// Set on a message that started a run by hand, by a routine or by an event. It triggers no other.
        trigger_type: TriggerType,
        /// The message that a draft was written in response to.
        source_message_id: MessageId,
        scheduled_at: Timestamp,
        /// When the message was last edited before it was sent.
        edited_at: Timestamp,
        approved_by: String,
        channel: Channel,
        subject: String,
        cc: Vec<String>,
        /// The sender name that a customer sees.
        persona: String,
        email: EmailInfo,
        signature: String,
        /// Absent if the content scanner is off.
        safety: Safety,
    }
}

optional_fields! {
    /// Model usage as reported by the sender. The server cannot verify it.
    Usage {
        model: String,
        token_count: u32,
        cost_usd: f64,
    }
}

optional_fields! {
    EmailInfo {
        status: EmailStatus,
        /// Why the last attempt failed.
        error: String,
        from: String,
        /// Whether `from` is not the customer's address, but a web form's or a copied recipient's.
        third_party: bool,
        /// Whether this is an auto-reply, a bounce or bulk e-mail. These trigger no runs.
        automatic: bool,
        /// The attachment id of the original e-mail.
        original_id: UploadId,
    }
}

impl Details {
    pub fn stored(&self) -> Option<RawJson> {
        (*self != Self::default()).then(|| RawJson::of(self))
    }

    pub fn is_interrupted(&self) -> bool {
        self.streaming_state == Some(StreamingState::Interrupted)
    }

    pub fn is_automatic(&self) -> bool {
        self.email.as_ref().is_some_and(|email| email.automatic == Some(true))
    }

    pub fn is_third_party(&self) -> bool {
        self.email.as_ref().is_some_and(|email| email.third_party == Some(true))
    }

    pub fn is_quarantined(&self) -> bool {
        self.safety.as_ref().is_some_and(|safety| safety.quarantined)
    }

    pub fn may_trigger(&self) -> bool {
        self.trigger_type.is_none()
            && !(self.is_interrupted() || self.is_automatic() || self.is_quarantined())
    }
}

impl Usage {
    const MAX_COST_USD: f64 = 1_000_000.0;

    pub fn checked(self) -> Result<Self> {
        if self.cost_usd.is_some_and(|cost| !(0.0..=Self::MAX_COST_USD).contains(&cost)) {
            return Err(Error::invalid("usage.cost_usd", "must be from 0 to 1,000,000"));
        }
        Ok(Self { model: text::optional_line("usage.model", self.model.as_deref(), 200)?, ..self })
    }

    #[expect(clippy::cast_possible_truncation, reason = "the cost is bounded")]
    pub fn microdollars(&self) -> i64 {
        (self.cost_usd.unwrap_or(0.0) * 1e6).round() as i64
    }
}
