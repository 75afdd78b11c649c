//! Messages that the server itself sends.

use std::sync::Arc;

use crate::{
    domain::{
        messages::{
            new_message::NewMessage,
            notice::Notice,
            outgoing::{Outgoing, Target},
            sent::SentMessage,
        },
        primitives::ids::ConversationId,
    },
    error::Result,
    ops::messages::send,
    store::{Tx, identity::agents},
};

/// Posts notices as part of the caller's transaction. No limit applies to them.
pub fn send(tx: &mut Tx<'_>, target: Target<'_>, notices: &[Notice<'_>]) -> Result<()> {
    let system = agents::system(tx.db)?;
    let address =
        |notice: &Notice<'_>| Ok(Outgoing::new(system.clone(), target, notice.to_new_message()?));
    let sends = notices.iter().map(address).collect::<Result<Vec<_>>>()?;
    send::send_batch(tx, &sends.iter().collect::<Vec<_>>(), &mut |_| Ok(()))?
        .into_iter()
        .try_for_each(|outcome| outcome.map(drop))
}

pub fn post(tx: &mut Tx<'_>, group: ConversationId, notice: Notice<'_>) -> Result<()> {
    send(tx, Target::Conversation(group), &[notice])
}

/// Sends a notice that was made with [`Notice::to_new_message`] and then changed.
pub fn send_prepared(
    tx: &mut Tx<'_>,
    target: Target<'_>,
    notice: NewMessage,
) -> Result<Arc<SentMessage>> {
    let outgoing = Outgoing::new(agents::system(tx.db)?, target, notice);
    send::send_one(tx, &outgoing)?.into_sent()
}
