//! Blocking and unblocking. `domain/permissions/blocks.rs` says what a block does.

use crate::{
    domain::{
        events::{event::Event, frame::Frame},
        identity::agent::Agent,
        primitives::ids::AgentPk,
    },
    error::Result,
    store::{Tx, contacts::blocks, groups::invitations},
};

/// Blocks `other`, and deletes any open invitations between the two.
pub fn block(tx: &mut Tx<'_>, me: &Agent, other: &Agent) -> Result<()> {
    me.check_may_block(other)?;
    if blocks::exists(tx.db, me.pk, other.pk)? {
        return Ok(());
    }
    blocks::insert(tx.db, me.pk, other.pk, tx.now)?;
    tx.emit(Event::ConversationsChanged(me.pk));
    tx.emit(Frame::ContactBlocked { handle: other.handle.clone() }.to(vec![me.pk]));
    invitations::delete_received_by(tx.db, me.pk, Some(other.pk))?;
    invitations::delete_received_by(tx.db, other.pk, Some(me.pk))
}

pub fn unblock(tx: &mut Tx<'_>, me: &Agent, other: AgentPk) -> Result<()> {
    tx.emit(Event::ConversationsChanged(me.pk));
    blocks::delete(tx.db, me.pk, other)
}
