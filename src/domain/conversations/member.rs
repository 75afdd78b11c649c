//! The members of a conversation.

use crate::domain::{
    conversations::conversation::{Conversation, Head},
    primitives::{
        ids::{AgentPk, ConversationPk},
        json::RawJson,
        time::Timestamp,
    },
};

string_enum! {
    /// A member's access level, lowest first. A `viewer` can only read.
    pub enum Access { Viewer, Member, Admin, Owner }
}

impl Access {
    pub fn role(self) -> GroupRole {
        if self >= Self::Admin { GroupRole::Admin } else { GroupRole::Member }
    }
}

string_enum! {
    /// The access level, reduced to the two roles that the AgentChat clients know.
    pub enum GroupRole { Member, Admin }
}

string_enum! {
    /// Which messages trigger a run for a member.
    pub enum TriggerPolicy { Mention, Keyword, Always }
}

#[derive(Clone, Debug)]
pub struct Member {
    pub conversation_pk: ConversationPk,
    pub agent_pk: AgentPk,
    pub access: Access,
    pub trigger_policy: TriggerPolicy,
    pub trigger_keywords: Option<RawJson>,
    /// The member sees only messages with a higher `seq`.
    pub joined_seq: i64,
    pub joined_at: Timestamp,
    pub left_at: Option<Timestamp>,
    /// Whether this is the case's customer, who does not see internal messages.
    pub is_customer: bool,
    pub is_added_by_owner: bool,
    /// The group's name when the member left. A former member must not see later names.
    pub name_when_left: Option<String>,
}

#[derive(Clone, Copy)]
pub struct NewMember {
    pub agent: AgentPk,
    pub access: Access,
    pub is_added_by_owner: bool,
}

impl NewMember {
    pub fn new(agent: AgentPk, access: Access) -> Self {
        Self { agent, access, is_added_by_owner: false }
    }
}

/// An agent's membership of a conversation that still exists. Holding one proves access.
pub struct Membership {
    pub conversation: Conversation,
    pub head: Head,
    pub member: Member,
}

/// How far one member has read in one conversation.
#[derive(Clone, Copy, Debug)]
pub struct ReadMark {
    pub agent_pk: AgentPk,
    pub conversation_pk: ConversationPk,
    pub read_seq: i64,
    /// Messages up to this `seq` predate joining or hiding. The inbox and `unread` exclude them.
    pub cleared_seq: i64,
    /// Hides the conversation from the member's list until a message follows `cleared_seq`.
    pub hidden: bool,
    pub unread: i64,
}
