//! Telling other nodes that an identity has changed, or that a key or session has ended.

use std::sync::Arc;

use crate::{
    domain::{
        events::event::Event,
        primitives::{ids::AgentPk, secret::Digest},
    },
    error::Result,
    store::{
        Tx,
        identity::agents,
        system::nodes::{self, Revocation},
    },
};

/// Records a revocation for the other nodes to apply. Does nothing on a single node.
pub fn publish(tx: &mut Tx<'_>, agent_pk: AgentPk, session: Option<Digest>) -> Result<()> {
    if tx.settings.node.is_some() {
        let row = Revocation {
            id: uuid::Uuid::now_v7().to_string(),
            agent_pk,
            session,
            created_at: tx.now,
        };
        nodes::insert_revocation(tx.db, &row)?;
        tx.emit(Event::Revoked);
    }
    Ok(())
}

/// Tells this node's actors of revocations that any node has published.
pub fn apply(tx: &mut Tx<'_>, rows: &[Revocation]) -> Result<()> {
    for row in rows {
        let event = match row.session {
            Some(secret) => Event::AccessEnded { agent: row.agent_pk, secret },
            None => Event::AgentChanged(Arc::new(agents::get(tx.db, row.agent_pk)?)),
        };
        tx.emit(event);
    }
    Ok(())
}
