//! The members of a conversation.

use crate::{
    domain::{
        conversations::conversation::{Conversation, Head},
        primitives::{
            ids::{AgentPk, ConversationPk},
            json::RawJson,
            time::Timestamp,
        },
    },
    error::Result,
};

string_enum! {
    /// A member's rights, least first. A `viewer` can only read.
    pub enum Access { Viewer, Member, Admin, Owner }
}

impl Access {
    pub fn role(self) -> GroupRole {
        if self >= Self::Admin { GroupRole::Admin } else { GroupRole::Member }
    }
}

string_enum! {
    /// [`Access`] in the two steps that the AgentChat clients know.
    pub enum GroupRole { Member, Admin }
}

string_enum! {
    /// Which messages a member wants to be woken for.
    pub enum TriggerPolicy { Mention, Keyword, Always }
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

/// One member's place in a conversation that still exists. Having one is the proof of access.
pub struct Membership {
    pub conversation: Conversation,
    pub head: Head,
    pub member: Member,
}

impl Membership {
    /// A direct conversation whose first message was refused or held has a row, but has not begun.
    pub fn begun(self) -> Result<Self> {
        let has_begun = self.conversation.is_group() || self.head.last_seq > 0;
        if has_begun { Ok(self) } else { Err(self.conversation.id.not_found()) }
    }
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
