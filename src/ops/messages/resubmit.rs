//! Taking an unsent message through the send path again, after an edit, an approval or a wait.

use std::sync::Arc;

use crate::{
    domain::{
        identity::{address::Address, agent::Agent, key::Credential},
        messages::{
            message::State,
            new_message::NewMessage,
            notice::Notice,
            outgoing::{Outgoing, Target},
            unsent::Unsent,
            view::MessageView,
        },
    },
    error::Result,
    ops::messages::{deferred, notices::send, send::send_one},
    store::{Db, Tx, conversations::conversations, identity::agents},
};

/// Submits `new_message` in place of the one in `previous`, checking every rule again. `credential`
/// is the sender's, if the sender requested this step.
pub fn resubmit(
    tx: &mut Tx<'_>,
    previous: &Unsent,
    mut new_message: NewMessage,
    credential: Option<Credential>,
) -> Result<MessageView> {
    let sender = Arc::new(agents::get(tx.db, previous.sender_pk)?);
    sender.check_active_as_author()?;
    for mention in &mut new_message.mentions {
        mention.handle = addressed_by(tx.db, &sender, &mention.address)?.map(|agent| agent.handle);
    }
    new_message.verify_and_scan(&new_message.content.decode()?, &sender, tx.settings)?;
    let target = Target::Conversation(conversations::get(tx.db, previous.conversation_pk)?.id);
    send_one(
        tx,
        &Outgoing {
            unsent: Some(Box::new(previous.clone())),
            credential,
            ..Outgoing::new(sender, target, new_message)
        },
    )?
    .into_view()
}

/// Resubmits when no caller is waiting: a refusal marks the message `failed` and sends a notice.
pub fn resubmit_or_fail(
    tx: &mut Tx<'_>,
    previous: &Unsent,
    new_message: &NewMessage,
) -> Result<()> {
    let Err(refusal) = tx.attempt(|tx| resubmit(tx, previous, new_message.clone(), None))? else {
        return Ok(());
    };
    let view = deferred::close(tx, previous, State::Failed, Some(refusal.message.clone()))?;
    let sender = agents::get(tx.db, previous.sender_pk)?;
    let failure = Notice::SendFailed {
        message_id: previous.id,
        conversation_id: view.conversation_id,
        code: refusal.code,
        reason: &refusal.message,
    };
    if sender.is_deleted() { Ok(()) } else { send(tx, Target::Agent(&sender), &[failure]) }
}

/// Resolves an address by handle only, never by display name.
pub fn addressed_by(db: &mut Db, caller: &Agent, address: &Address) -> Result<Option<Agent>> {
    for handle in address.candidates(caller) {
        if let Some(agent) =
            agents::by_handle(db, &handle)?.filter(|agent| caller.can_address(agent))
        {
            return Ok(Some(agent));
        }
    }
    Ok(None)
}
