//! Sending a scheduled message, or ending an abandoned stream, when it is due.

use crate::{
    domain::{messages::message::State, primitives::ids::MessageId},
    error::Result,
    ops::messages::{resubmit, streaming},
    store::{Tx, messages::unsent},
};

pub fn release(tx: &mut Tx<'_>, id: MessageId) -> Result<()> {
    match unsent::lock(tx.db, id)?.filter(|record| record.due_at.is_some_and(|due| due <= tx.now)) {
        Some(record) if record.state == State::Streaming => streaming::interrupt(tx, id, None),
        Some(record) => resubmit::resubmit_or_fail(tx, &record, &record.new_message()?),
        None => Ok(()),
    }
}
