//! A conversation with its members, as of one version.

use std::{collections::HashSet, sync::Arc};

use crate::domain::{
    conversations::{conversation::Conversation, member::Member},
    groups::group::Tombstone,
    identity::agent::Agent,
    primitives::ids::AgentPk,
};

#[derive(Debug)]
pub struct ConversationSnapshot {
    pub conversation: Conversation,
    /// Compared with the database at commit, so that a stale snapshot is never acted on.
    pub version: i64,
    pub members: Vec<(Arc<Agent>, Member)>,
    /// Pairs of members in which the first has the second as a contact.
    pub contacts: HashSet<(AgentPk, AgentPk)>,
    /// Whether either side of a direct conversation blocks the other.
    pub is_blocked: bool,
    /// Set for a deleted group. Lists everyone who was ever a member.
    pub tombstone: Option<(Tombstone, Vec<AgentPk>)>,
}

impl ConversationSnapshot {
    pub fn others(&self, than: AgentPk) -> impl Iterator<Item = &Arc<Agent>> {
        self.members.iter().map(|(agent, _)| agent).filter(move |agent| agent.pk != than)
    }

    /// Returns the other member of a direct conversation, or `None` in a group.
    pub fn peer_of(&self, agent: &Agent) -> Option<&Agent> {
        self.others(agent.pk).next().filter(|_| !self.conversation.is_group()).map(AsRef::as_ref)
    }
}
