//! Sharing presence between nodes, and finding who is notified when it changes.

use crate::{
    domain::{
        identity::{agent::Agent, presence::CurrentPresence},
        primitives::{ids::AgentPk, list::distinct},
    },
    error::Result,
    store::{
        Db, Tx,
        contacts::{blocks, contacts},
        conversations::members,
        identity::{
            agents,
            presences::{self, Presence},
        },
    },
};

const RECENT_PEERS: i64 = 200;

/// Stores this node's view of `agent`'s presence for other nodes; does nothing on a single node.
/// `local` is the presence on this node and whether the agent has a socket here.
pub fn share(
    tx: &mut Tx<'_>,
    agent: AgentPk,
    local: Option<(CurrentPresence, bool)>,
) -> Result<()> {
    let Some(node) = &tx.settings.node else { return Ok(()) };
    let Some((CurrentPresence { status, custom_message }, has_socket)) = local else {
        return presences::delete(tx.db, agent, node);
    };
    let presence = Presence {
        agent_pk: agent,
        node_id: node.clone(),
        status,
        custom_message,
        has_socket,
        changed_at: tx.now,
    };
    presences::put(tx.db, &presence)
}

/// Returns who is notified of the agent's presence: those who have it as a contact, its recent
/// peers, its owner and the admin, unless blocked.
pub fn audience(db: &mut Db, agent: &Agent) -> Result<Vec<AgentPk>> {
    let admin = agents::admin(db)?.pk;
    let known =
        [contacts::holders(db, agent.pk)?, members::recent_peers(db, agent.pk, RECENT_PEERS)?]
            .concat();
    let mut audience = distinct(known.into_iter().chain(agent.owner_pk).chain([admin]));
    let blocked = blocks::involving(db, agent.pk)?;
    audience.retain(|other| *other != agent.pk && blocked.allows(*other));
    Ok(audience)
}
