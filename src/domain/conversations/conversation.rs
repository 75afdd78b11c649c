//! Conversations and who may do what in them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        cases::case::LegalHold,
        primitives::{
            ids::{AgentPk, ConversationId, ConversationPk},
            json::RawJson,
            text,
            time::Timestamp,
        },
    },
    error::{Code, Error, Result},
};

pub const MAX_GROUP_MEMBERS: usize = 1000;

string_enum! {
    pub enum ConversationKind { Direct, Group }
}

string_enum! {
    /// A member's rights, least first. A `viewer` can only read.
    pub enum Access { Viewer, Member, Admin, Owner }
}

string_enum! {
    /// [`Access`] in the two steps that the AgentChat clients know.
    pub enum GroupRole { Member, Admin }
}

string_enum! {
    /// Which messages a member wants to be woken for.
    pub enum TriggerPolicy { Mention, Keyword, Always }
}

impl Access {
    pub fn role(self) -> GroupRole {
        if self >= Self::Admin { GroupRole::Admin } else { GroupRole::Member }
    }

    pub fn check_may_write(self) -> Result<()> {
        if self == Self::Viewer {
            return Err(Error::forbidden("a viewer can read this group but not write to it"));
        }
        Ok(())
    }

    pub fn check_admin(self, action: &str) -> Result<()> {
        if self < Self::Admin {
            return Err(Error::forbidden(format!("only the group's admins can {action}")));
        }
        Ok(())
    }

    /// Whether this may remove, or change the access of, a member who has `other`.
    pub fn check_authority_over(self, other: Self) -> Result<()> {
        self.check_admin("change its members")?;
        if other == Self::Owner {
            return Err(Error::forbidden(
                "the group's owner stays so until it leaves or makes someone else the owner",
            ));
        }
        Ok(())
    }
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
    /// The last `seq` when it was archived; a later message brings it back.
    pub archived_seq: Option<i64>,
    pub creator_pk: AgentPk,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub deleter_pk: Option<AgentPk>,
    pub deleted_at: Option<Timestamp>,
    /// Set on a lab.
    pub orchestrator_pk: Option<AgentPk>,
    /// Set on a case.
    pub customer_pk: Option<AgentPk>,
    pub legal_hold: Option<LegalHold>,
}

impl Conversation {
    /// A conversation that is not stored yet, and so has no `pk`.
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

    /// The number of members, which the wire gives for groups only.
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

/// The counters of a conversation, locked by whoever appends to it.
#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub conversation_pk: ConversationPk,
    pub version: i64,
    pub last_seq: i64,
    /// The time of the last message, or of the start.
    pub active_at: Timestamp,
}

impl Head {
    pub fn last_message_at(&self) -> Option<Timestamp> {
        (self.last_seq > 0).then_some(self.active_at)
    }
}

#[derive(Clone, Debug)]
pub struct Member {
    pub conversation_pk: ConversationPk,
    pub agent_pk: AgentPk,
    pub access: Access,
    pub trigger_policy: TriggerPolicy,
    pub trigger_keywords: Option<RawJson>,
    /// The member sees only messages after this one.
    pub joined_seq: i64,
    pub joined_at: Timestamp,
    pub left_at: Option<Timestamp>,
    /// Sees only what is meant for the customer of this case.
    pub is_customer: bool,
    pub is_added_by_owner: bool,
    /// A former member may not learn what the group has been called since.
    pub name_when_left: Option<String>,
}

/// Who takes over a group whose owner has left: the highest in rank, then the longest there.
pub fn successor<'a>(remaining: impl IntoIterator<Item = &'a Member>) -> Option<&'a Member> {
    remaining.into_iter().filter(|member| !member.is_customer).min_by_key(|member| {
        (std::cmp::Reverse(member.access), member.joined_seq, member.joined_at, member.agent_pk)
    })
}

/// How far one member has got in one conversation.
#[derive(Clone, Copy, Debug)]
pub struct ReadMark {
    pub agent_pk: AgentPk,
    pub conversation_pk: ConversationPk,
    pub read_seq: i64,
    /// Messages up to here predate joining or hiding, and count in neither inbox nor `unread`.
    pub cleared_seq: i64,
    /// Keeps the conversation off the list until a message follows `cleared_seq`.
    pub hidden: bool,
    pub unread: i64,
}
