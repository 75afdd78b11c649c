//! A conversation's fields and counters, and changes to them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::primitives::{
        ids::{AgentPk, ConversationId, ConversationPk},
        json::nullable,
        text,
        time::Timestamp,
    },
    error::{Code, Result},
};

string_enum! {
    pub enum ConversationKind { Direct, Group }
}

string_enum! {
    pub enum LegalHold { Held, Released }
}

/// Something outside Postroom, such as a ticket or a pull request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Resource {
    pub resource_type: String,
    pub resource_id: String,
}

impl Resource {
    pub fn checked(&self, field: &str) -> Result<Self> {
        Ok(Self {
            resource_type: text::line(&format!("{field}.resource_type"), &self.resource_type, 100)?,
            resource_id: text::line(&format!("{field}.resource_id"), &self.resource_id, 500)?,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Conversation {
    pub pk: ConversationPk,
    pub id: ConversationId,
    pub name: Option<String>,
    pub description: Option<String>,
    pub avatar: Option<String>,
    pub member_count: i64,
    pub topic_type: Option<String>,
    pub topic_id: Option<String>,
    /// The last `seq` at the time of archiving. A later message unarchives the conversation.
    pub archived_seq: Option<i64>,
    pub creator_pk: AgentPk,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub deleter_pk: Option<AgentPk>,
    pub deleted_at: Option<Timestamp>,
    /// Set only for a lab.
    pub orchestrator_pk: Option<AgentPk>,
    /// Set only for a case.
    pub customer_pk: Option<AgentPk>,
    pub legal_hold: Option<LegalHold>,
}

impl Conversation {
    /// Creates a conversation that is not stored yet, and so has no `pk`.
    pub fn new(id: ConversationId, creator_pk: AgentPk, now: Timestamp) -> Self {
        Self {
            pk: ConversationPk::default(),
            id,
            name: None,
            description: None,
            avatar: None,
            member_count: 0,
            topic_type: None,
            topic_id: None,
            archived_seq: None,
            creator_pk,
            created_at: now,
            updated_at: now,
            deleter_pk: None,
            deleted_at: None,
            orchestrator_pk: None,
            customer_pk: None,
            legal_hold: None,
        }
    }

    pub fn is_group(&self) -> bool {
        self.id.is_group()
    }

    pub fn is_case(&self) -> bool {
        self.customer_pk.is_some()
    }

    pub fn check_no_legal_hold(&self) -> Result<()> {
        if self.legal_hold == Some(LegalHold::Held) {
            return Err(Code::LegalHold.because("this conversation is under legal hold"));
        }
        Ok(())
    }

    pub fn kind(&self) -> ConversationKind {
        if self.is_group() { ConversationKind::Group } else { ConversationKind::Direct }
    }

    /// Returns the number of members, which the API reports for groups only.
    pub fn group_size(&self) -> Option<i64> {
        self.is_group().then_some(self.member_count)
    }

    pub fn topic(&self) -> Option<Resource> {
        let (resource_type, resource_id) = self.topic_type.clone().zip(self.topic_id.clone())?;
        Some(Resource { resource_type, resource_id })
    }

    pub fn set_topic(&mut self, topic: Option<&Resource>) -> Result<()> {
        let topic = topic.map(|topic| topic.checked("topic")).transpose()?;
        (self.topic_type, self.topic_id) =
            topic.map(|topic| (topic.resource_type, topic.resource_id)).unzip();
        Ok(())
    }
}

/// A conversation's counters. A transaction that appends a message locks this row.
#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub conversation_pk: ConversationPk,
    pub version: i64,
    pub last_seq: i64,
    /// The time of the last message, or of creation if there is none.
    pub active_at: Timestamp,
}

impl Head {
    pub fn last_message_at(&self) -> Option<Timestamp> {
        (self.last_seq > 0).then_some(self.active_at)
    }
}

/// Omitted fields are left unchanged.
#[derive(Deserialize, ToSchema)]
pub struct ConversationChanges {
    /// Hides the conversation from every member's list until its next message.
    pub archived: Option<bool>,
    /// Only for the admin, who need not be a member. `held` exempts the conversation from redaction
    /// and retention.
    pub legal_hold: Option<LegalHold>,
    #[serde(default, deserialize_with = "nullable")]
    pub topic: Option<Option<Resource>>,
}
