//! Storing and closing unsent messages (drafts, scheduled messages and streams), and announcing
//! their state changes. Each change either goes through the send path again or closes the message.

use std::{sync::Arc, time::Duration};

use crate::{
    domain::{
        cases::case::WorkflowStatus,
        conversations::snapshot::ConversationSnapshot,
        events::{
            event::{Event, OpenedStream},
            frame::Frame,
        },
        identity::agent::Agent,
        messages::{
            content::Content,
            details::Details,
            message::{Message, State},
            new_message::NewMessage,
            outgoing::Outgoing,
            unsent::Unsent,
            view::MessageView,
        },
        primitives::{ids::AgentPk, json::RawJson, list::distinct, time::Timestamp},
        runs::run::RunStatus,
    },
    error::Result,
    ops::{cases::workflow, runs::updates},
    store::{
        Db, Tx,
        conversations::snapshots,
        identity::{agents, ownership},
        messages::unsent,
        runs::runs,
    },
};

/// A stream's actor ends it at the idle timeout. After this extra time, any worker may end it.
const STREAM_GRACE: Duration = Duration::from_secs(10);

pub fn stream_deadline(tx: &Tx<'_>) -> Timestamp {
    tx.now.plus(tx.settings.stream_idle).plus(STREAM_GRACE)
}

pub fn store_unsent(
    tx: &mut Tx<'_>,
    outgoing: &Outgoing,
    snapshot: &Arc<ConversationSnapshot>,
    sender: &Arc<Agent>,
    message: Message,
    reply_details: Option<Details>,
    state: State,
) -> Result<Box<MessageView>> {
    let mut new_message = NewMessage { reply_to: message.reply_to, ..outgoing.new_message.clone() };
    new_message.details = reply_details.unwrap_or(new_message.details);
    // A draft stays a draft, even if the owner later turns off `needs_approval`.
    new_message.is_draft |= sender.needs_approval;
    let previous = outgoing.unsent.as_deref();
    let record = Unsent {
        id: message.id,
        conversation_pk: message.conversation_pk,
        sender_pk: sender.pk,
        retry_key: outgoing.retry_key.to_vec(),
        state,
        version: previous.map_or(1, |previous| previous.version),
        new_message: RawJson::of(&new_message),
        thread_id: message.thread_id,
        hops: message.hops,
        origin_id: message.origin_id,
        mentions: message.mentions,
        files: message.files,
        source_id: new_message.details.source_message_id,
        due_at: match state {
            State::Scheduled => new_message.details.scheduled_at,
            State::Streaming => Some(stream_deadline(tx)),
            _ => None,
        },
        error: None,
        created_at: previous.map_or(tx.now, |previous| previous.created_at),
    };
    if let Some(source) = record.source_id.filter(|_| state == State::Draft) {
        for older in unsent::drafts_from_source(tx.db, record.conversation_pk, source)? {
            if older.id != record.id && may_supersede(tx.db, snapshot, sender, &older)? {
                close(tx, &older, State::Superseded, None)?;
            }
        }
    }
    unsent::put(tx.db, &record, &new_message.uploads)?;
    let view = record.view(sender, &snapshot.conversation, snapshot.peer_of(sender))?;
    if state == State::Streaming {
        let text = new_message.content.decode::<Content>()?.text.unwrap_or_default();
        let (id, is_private) = (record.id, is_private(&new_message, sender));
        tx.emit(Event::StreamOpened(Box::new(OpenedStream {
            id,
            snapshot: snapshot.clone(),
            sender: sender.clone(),
            text,
            is_private,
        })));
        let watchers = snapshot.watchers(sender.pk, is_private);
        tx.emit(
            Frame::MessageStarted(Box::new(view.clone()))
                .about(snapshot.conversation.pk, watchers.clone()),
        );
        tx.emit(Event::Wake(watchers));
    } else {
        announce_state_change(tx, snapshot, sender, previous, &view)?;
    }
    Ok(Box::new(view))
}

/// Returns whether a stream will end as a draft or a scheduled message, so others may not watch it.
pub fn is_private(new_message: &NewMessage, sender: &Agent) -> bool {
    new_message.awaits_approval(sender) || new_message.details.scheduled_at.is_some()
}

/// Returns who may approve `sender`'s drafts: its responsible person, and the staff of a case if
/// `lets_staff_approve` allows it.
pub fn approvers(
    db: &mut Db,
    snapshot: &ConversationSnapshot,
    sender: &Agent,
) -> Result<Vec<AgentPk>> {
    let responsible = ownership::responsible_person(db, sender)?;
    Ok(distinct(snapshot.approving_staff(sender.pk, responsible).into_iter().chain([responsible])))
}

/// An author may supersede its own draft. In a case, so may any member if the staff can approve it.
fn may_supersede(
    db: &mut Db,
    snapshot: &ConversationSnapshot,
    sender: &Agent,
    older: &Unsent,
) -> Result<bool> {
    if older.sender_pk == sender.pk {
        return Ok(true);
    }
    let author = agents::get(db, older.sender_pk)?;
    Ok(snapshot.lets_staff_approve(author.pk, ownership::responsible_person(db, &author)?))
}

/// Notifies the sender, the approvers and any watchers of the change from `previous` to `view`.
pub fn announce_state_change(
    tx: &mut Tx<'_>,
    snapshot: &ConversationSnapshot,
    sender: &Agent,
    previous: Option<&Unsent>,
    view: &MessageView,
) -> Result<()> {
    let (conversation, before) = (&snapshot.conversation, previous.map(|previous| previous.state));
    if let Some(previous) = previous.filter(|previous| previous.state == State::Streaming) {
        tx.emit(Event::StreamClosed(view.id));
        if view.state == State::Sent {
            return Ok(());
        }
        // Tell the watchers that the stream ended unsent, without revealing any more content.
        let watchers = snapshot.watchers(
            sender.pk,
            previous.new_message()?.is_draft || view.details.scheduled_at.is_some(),
        );
        let mut blank = MessageView {
            content: RawJson::of(&Content::of_text("")),
            mentions: None,
            ..view.clone()
        };
        (blank.context.mentions, blank.extras.error) = (None, None);
        tx.emit(Frame::MessageUpdated(Box::new(blank)).about(conversation.pk, watchers.clone()));
        tx.emit(Event::Wake(watchers));
        if !State::WAITING.contains(&view.state) {
            return Ok(());
        }
    }
    let (was_draft, is_draft) = (before == Some(State::Draft), view.state == State::Draft);
    let frame = match (was_draft, is_draft) {
        (false, true) => Frame::DraftProposed,
        (true, false) => Frame::DraftResolved,
        _ => Frame::MessageUpdated,
    };
    let to = distinct(approvers(tx.db, snapshot, sender)?.into_iter().chain([sender.pk]));
    tx.emit(frame(Box::new(view.clone())).about(conversation.pk, to));
    if conversation.is_case() && was_draft != is_draft {
        let is_last = unsent::waiting_in(tx.db, conversation.pk, State::Draft)?.is_empty();
        workflow::move_status(tx, conversation, |status| match status {
            _ if is_draft => WorkflowStatus::NeedsApproval,
            _ if view.state == State::Rejected => WorkflowStatus::WaitingInternal,
            WorkflowStatus::NeedsApproval if is_last && view.state == State::Scheduled => {
                WorkflowStatus::Open
            }
            WorkflowStatus::NeedsApproval if is_last => WorkflowStatus::WaitingInternal,
            status => status,
        })?;
    }
    Ok(())
}

/// Ends a message without sending it.
pub fn close(
    tx: &mut Tx<'_>,
    previous: &Unsent,
    state: State,
    error: Option<String>,
) -> Result<MessageView> {
    let record = Unsent { state, error, due_at: None, ..previous.clone() };
    unsent::put(tx.db, &record, &[])?;
    let (sender, snapshot) =
        (agents::get(tx.db, previous.sender_pk)?, snapshots::get(tx.db, previous.conversation_pk)?);
    let view = record.view(&sender, &snapshot.conversation, snapshot.peer_of(&sender))?;
    let run = view.details.run_id.map(|id| runs::lock(tx.db, id)).transpose()?.flatten();
    if let Some(mut run) = run.filter(|run| run.reply_id == Some(previous.id)) {
        if run.status == RunStatus::AwaitingApproval {
            run.end(RunStatus::Cancelled, format!("its draft was {}", state.as_ref()), tx.now);
        } else if run.status.is_open() {
            run.reply_id = None;
        }
        updates::save_and_announce(tx, &run)?;
    }
    announce_state_change(tx, &snapshot, &sender, Some(previous), &view)?;
    Ok(view)
}
