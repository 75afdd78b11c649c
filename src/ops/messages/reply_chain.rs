//! Linking a new message to the message that it replies to and the run that it belongs to.

use std::borrow::Cow;

use crate::{
    domain::{
        cases::case::Visibility,
        identity::agent::Agent,
        messages::{
            message::{Message, State},
            new_message::NewMessage,
            outgoing::Outgoing,
            unsent::Unsent,
        },
        primitives::ids::{ConversationPk, MessageId},
        runs::run::{Run, RunStatus},
    },
    error::{Code, Result},
    ops::runs::updates,
    store::{
        Tx,
        conversations::members,
        messages::messages::{self, VisibilityFilter},
        runs::runs,
    },
};

/// Sets the message's parent, thread, hops and origin. Returns the run that it replies to, if any.
pub fn link_to_parent(
    tx: &mut Tx<'_>,
    message: &mut Message,
    new_message: &NewMessage,
    sender: &Agent,
    unsent: Option<&Unsent>,
) -> Result<Option<Run>> {
    let (conversation_pk, is_new) = (message.conversation_pk, unsent.is_none());
    let run = match new_message.details.run_id.map(|id| runs::lock_own(tx.db, id, sender.pk)) {
        // A message can stay unsent for longer than its run is kept.
        Some(Err(gone)) if !is_new && !gone.is_server_error() => None,
        found => found.transpose()?,
    };
    let replied = run.as_ref().filter(|run| run.conversation_pk == conversation_pk);
    if let Some(run) = replied.filter(|_| !new_message.details.is_interrupted()) {
        run.check_takes_reply(message.id, new_message.lease_id)?;
    }
    let parent = match new_message.reply_to.or(replied.map(|run| run.message_id)) {
        Some(id) => visible_to(tx, conversation_pk, sender, id)?,
        None => None,
    };
    // An unsent message is still sent if its parent has since been hidden or removed by retention.
    if let Some(id) = new_message.reply_to.filter(|_| parent.is_none() && is_new) {
        return Err(Code::MessageNotFound
            .because(format!("`reply_to` names {id}, which is not in this conversation")));
    }
    message.reply_to = parent.as_ref().map(|parent| parent.id);
    // Inheriting the thread id would reveal to the customer the staff note that started it.
    let would_reveal_note = |parent: &Message| {
        parent.visibility == Some(Visibility::Internal)
            && Visibility::reaches_customer(message.visibility)
    };
    if let Some(parent) = parent.as_ref().filter(|parent| !would_reveal_note(parent)) {
        message.thread_id = parent.thread_id;
    }
    if let Some(unsent) = unsent {
        // Keep the hops from when it was written, or a delay would let it escape the loop guard.
        (message.hops, message.origin_id) = (unsent.hops, unsent.origin_id);
    } else if let Some((hops, origin)) = new_message.caused_by {
        (message.hops, message.origin_id) = (hops + 1, Some(origin));
    } else if !sender.is_human() {
        // A message from an agent with a running run counts as part of it, even without `run_id`.
        let is_unexplained = run.is_none() && parent.is_none() && sender.proactive.is_some();
        let implied = if is_unexplained { runs::deepest_running(tx.db, sender.pk)? } else { None };
        let by_run = run.iter().chain(&implied).map(|run| (run.hops, run.origin_id));
        if let Some((hops, origin)) =
            by_run.chain(parent.map(|parent| (parent.hops, parent.origin()))).max()
        {
            (message.hops, message.origin_id) = (hops + 1, Some(origin));
        }
    }
    Ok(run.filter(|run| run.conversation_pk == conversation_pk))
}

fn visible_to(
    tx: &mut Tx<'_>,
    conversation_pk: ConversationPk,
    sender: &Agent,
    id: MessageId,
) -> Result<Option<Message>> {
    match members::present(tx.db, conversation_pk, sender.pk)? {
        Some(member) => messages::visible(tx.db, VisibilityFilter::of(&member, sender.pk), id),
        None => Ok(None),
    }
}

/// Updates the run in the same transaction as its reply, so a crash cannot make it reply twice.
pub fn update_run(
    tx: &mut Tx<'_>,
    mut run: Run,
    reply: MessageId,
    new_message: &NewMessage,
    state: State,
) -> Result<()> {
    if new_message.details.is_interrupted() {
        run.reply_id = run.reply_id.filter(|begun| *begun != reply);
        return runs::save(tx.db, &run);
    }
    run.reply_id = Some(reply);
    match state {
        State::Streaming => return runs::save(tx.db, &run),
        State::Draft => run.move_to(RunStatus::AwaitingApproval, tx.now),
        _ => run.move_to(RunStatus::Completed, tx.now),
    }
    updates::save_and_announce(tx, &run)
}

/// A run that was asked for again after a rejection can reply only with another draft.
pub fn draft_if_required<'a>(tx: &mut Tx<'_>, outgoing: &'a Outgoing) -> Result<Cow<'a, Outgoing>> {
    let run_id = outgoing.new_message.details.run_id.filter(|_| outgoing.unsent.is_none());
    let run = run_id.map(|id| runs::get(tx.db, id)).transpose()?.flatten();
    let mut outgoing = Cow::Borrowed(outgoing);
    if run.is_some_and(|run| {
        run.rejected_id.is_some() && run.conversation_id == outgoing.conversation
    }) {
        outgoing.to_mut().new_message.is_draft = true;
    }
    Ok(outgoing)
}
