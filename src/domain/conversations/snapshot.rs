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
    /// The commit compares this with the database, so a stale room is never acted on.
    pub version: i64,
    pub members: Vec<(Arc<Agent>, Member)>,
    /// Pairs of members: the holder of a contact list, and someone on it.
    pub contacts: HashSet<(AgentPk, AgentPk)>,
    /// Whether either side of a direct conversation blocks the other.
    pub is_blocked: bool,
    /// Set on a deleted group, with everyone who was ever in it.
    pub tombstone: Option<(Tombstone, Vec<AgentPk>)>,
}

impl ConversationSnapshot {
    pub fn others(&self, than: AgentPk) -> impl Iterator<Item = &Arc<Agent>> {
        self.members.iter().map(|(agent, _)| agent).filter(move |agent| agent.pk != than)
    }

    /// The other side of a direct conversation.
    pub fn peer_of(&self, agent: &Agent) -> Option<&Agent> {
        self.others(agent.pk).next().filter(|_| !self.conversation.is_group()).map(AsRef::as_ref)
    }
}
