//! The life of a message that is held: each step is a new pass through the send path, or its end.

use std::{sync::Arc, time::Duration};

use super::{notice, post_one};
use crate::{
    domain::{
        agent::Agent,
        case::WorkflowStatus,
        content::Content,
        details::{Details, StreamingState, Usage},
        event::{Event, OpenedStream},
        frame::Frame,
        ids::{AgentPk, MessageId},
        json::RawJson,
        key::Credential,
        letter::Letter,
        message::{Message, State},
        notice::Notice,
        room::{Outgoing, Room, Target},
        run::RunStatus,
        stream::{self, Ending},
        time::Timestamp,
        unsent::Unsent,
        view::MessageView,
    },
    error::{Code, Error, Result},
    store::{Db, Tx, agents, cases, conversations, distinct, keys, rooms, runs, unsent},
};

/// A stream's actor ends it when it falls silent. This much later, any worker may.
const STREAM_GRACE: Duration = Duration::from_secs(10);

fn stream_deadline(tx: &Tx<'_>) -> Timestamp {
    tx.now.plus(tx.rules.stream_idle).plus(STREAM_GRACE)
}

pub(super) fn hold(
    tx: &mut Tx<'_>,
    outgoing: &Outgoing,
    room: &Arc<Room>,
    sender: &Arc<Agent>,
    message: Message,
    routed: Option<Details>,
    state: State,
) -> Result<Box<MessageView>> {
    let mut letter = Letter { reply_to: message.reply_to, ..outgoing.letter.clone() };
    letter.details = routed.unwrap_or(letter.details);
    // What was begun as a draft stays one, even if the owner lifts the setting meanwhile.
    letter.is_draft |= sender.needs_approval;
    let was = outgoing.held.as_deref();
    let record = Unsent {
        id: message.id,
        conversation_pk: message.conversation_pk,
        sender_pk: sender.pk,
        retry_key: outgoing.retry_key.to_vec(),
        state,
        version: was.map_or(1, |was| was.version),
        letter: RawJson::of(&letter),
        thread_id: message.thread_id,
        hops: message.hops,
        origin_id: message.origin_id,
        mentions: message.mentions,
        files: message.files,
        source_id: letter.details.source_message_id,
        due_at: match state {
            State::Scheduled => letter.details.scheduled_at,
            State::Streaming => Some(stream_deadline(tx)),
            _ => None,
        },
        error: None,
        created_at: was.map_or(tx.now, |was| was.created_at),
    };
    if let Some(source) = record.source_id.filter(|_| state == State::Draft) {
        for older in unsent::drafts_from_source(tx.db, record.conversation_pk, source)? {
            if older.id != record.id && may_supersede(tx.db, room, sender, &older)? {
                close(tx, &older, State::Superseded, None)?;
            }
        }
    }
    unsent::put(tx.db, &record, &letter.uploads)?;
    let view = record.view(sender, &room.conversation, room.peer_of(sender))?;
    if state == State::Streaming {
        let text = letter.content.decode::<Content>()?.text.unwrap_or_default();
        let (id, is_private) = (record.id, is_private(&letter, sender));
        tx.emit(Event::StreamOpened(Box::new(OpenedStream {
            id,
            room: room.clone(),
            sender: sender.clone(),
            text,
            is_private,
        })));
        let watchers = room.watchers(sender.pk, is_private);
        tx.emit(
            Frame::MessageStarted(Box::new(view.clone()))
                .about(room.conversation.pk, watchers.clone()),
        );
        tx.emit(Event::Wake(watchers));
    } else {
        announce_move(tx, room, sender, was, &view)?;
    }
    Ok(Box::new(view))
}

/// Whether a stream will be held again when it ends, so that nobody may watch it.
pub fn is_private(letter: &Letter, sender: &Agent) -> bool {
    letter.awaits_approval(sender) || letter.details.scheduled_at.is_some()
}

/// The people who may approve `sender`'s drafts: whoever oversees it, and perhaps the staff of a case.
pub fn deciders(db: &mut Db, room: &Room, sender: &Agent) -> Result<Vec<AgentPk>> {
    let overseer = agents::overseer(db, sender)?;
    Ok(distinct(room.deciding_staff(sender.pk, overseer).into_iter().chain([overseer])))
}

/// In a case, a member may better a draft that the staff decide on. Elsewhere, only its own author.
fn may_supersede(db: &mut Db, room: &Room, sender: &Agent, older: &Unsent) -> Result<bool> {
    if older.sender_pk == sender.pk {
        return Ok(true);
    }
    let author = agents::get(db, older.sender_pk)?;
    Ok(room.lets_staff_decide(author.pk, agents::overseer(db, &author)?))
}

/// Tells those concerned that a message has gone from `was` to what `view` shows.
pub(super) fn announce_move(
    tx: &mut Tx<'_>,
    room: &Room,
    sender: &Agent,
    was: Option<&Unsent>,
    view: &MessageView,
) -> Result<()> {
    let (place, before) = (&room.conversation, was.map(|was| was.state));
    if let Some(was) = was.filter(|was| was.state == State::Streaming) {
        tx.emit(Event::StreamClosed(view.id));
        if view.state == State::Sent {
            return Ok(());
        }
        // Its watchers must learn that it will not come, and no more of it than they have seen.
        let watchers =
            room.watchers(sender.pk, was.letter()?.is_draft || view.details.scheduled_at.is_some());
        let mut blank = MessageView {
            content: RawJson::of(&Content::of_text("")),
            mentions: None,
            ..view.clone()
        };
        (blank.context.mentions, blank.extras.error) = (None, None);
        tx.emit(Frame::MessageUpdated(Box::new(blank)).about(place.pk, watchers.clone()));
        tx.emit(Event::Wake(watchers));
        if !State::HELD.contains(&view.state) {
            return Ok(());
        }
    }
    let (was_draft, is_draft) = (before == Some(State::Draft), view.state == State::Draft);
    let frame = match (was_draft, is_draft) {
        (false, true) => Frame::DraftProposed,
        (true, false) => Frame::DraftResolved,
        _ => Frame::MessageUpdated,
    };
    let to = distinct(deciders(tx.db, room, sender)?.into_iter().chain([sender.pk]));
    tx.emit(frame(Box::new(view.clone())).about(place.pk, to));
    if place.is_case() && was_draft != is_draft {
        let is_last = unsent::held_in(tx.db, place.pk, State::Draft)?.is_empty();
        cases::move_status(tx, place, |status| match status {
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
    was: &Unsent,
    state: State,
    error: Option<String>,
) -> Result<MessageView> {
    let record = Unsent { state, error, due_at: None, ..was.clone() };
    unsent::put(tx.db, &record, &[])?;
    let (sender, room) =
        (agents::get(tx.db, was.sender_pk)?, rooms::get(tx.db, was.conversation_pk)?);
    let view = record.view(&sender, &room.conversation, room.peer_of(&sender))?;
    let run = view.details.run_id.map(|id| runs::lock(tx.db, id)).transpose()?.flatten();
    if let Some(mut run) = run.filter(|run| run.reply_id == Some(was.id)) {
        if run.status == RunStatus::AwaitingApproval {
            run.end(RunStatus::Cancelled, format!("its draft was {}", state.as_ref()), tx.now);
        } else if run.status.is_open() {
            run.reply_id = None;
        }
        runs::save_and_announce(tx, &run)?;
    }
    announce_move(tx, &room, &sender, Some(was), &view)?;
    Ok(view)
}

/// Takes `letter`, which replaces the one in `was`, through every rule as of now.
/// `credential` is the sender's, if this step is the sender's own doing.
pub fn resume(
    tx: &mut Tx<'_>,
    was: &Unsent,
    mut letter: Letter,
    credential: Option<Credential>,
) -> Result<MessageView> {
    let sender = Arc::new(agents::get(tx.db, was.sender_pk)?);
    if sender.check_active().is_err() {
        return Err(Error::forbidden(format!(
            "its author, {}, is {}",
            sender.handle,
            sender.status.as_ref()
        )));
    }
    for mention in &mut letter.mentions {
        mention.handle =
            agents::addressed_by(tx.db, &sender, &mention.address)?.map(|agent| agent.handle);
    }
    letter.inspect(&letter.content.decode()?, &sender, tx.rules)?;
    let target = Target::Conversation(conversations::get(tx.db, was.conversation_pk)?.id);
    post_one(
        tx,
        Outgoing {
            held: Some(Box::new(was.clone())),
            credential,
            ..Outgoing::new(sender, target, letter)
        },
    )?
    .into_view()
}

/// For a step that nobody is waiting on: a refusal makes the message `failed`, with a notice.
pub fn resume_or_fail(tx: &mut Tx<'_>, was: &Unsent, letter: &Letter) -> Result<()> {
    let Err(refusal) = tx.attempt(|tx| resume(tx, was, letter.clone(), None))? else {
        return Ok(());
    };
    let view = close(tx, was, State::Failed, Some(refusal.message.clone()))?;
    let sender = agents::get(tx.db, was.sender_pk)?;
    let failure = Notice::SendFailed {
        message_id: was.id,
        conversation_id: view.conversation_id,
        code: refusal.code,
        reason: &refusal.message,
    };
    if sender.is_deleted() { Ok(()) } else { notice(tx, Target::Agent(&sender), &[failure]) }
}

fn open_stream(tx: &mut Tx<'_>, id: MessageId) -> Result<Unsent> {
    match unsent::lock(tx.db, id)? {
        Some(record) if record.state == State::Streaming => Ok(record),
        ended => Err(stream::closed(ended.map_or(State::Sent, |record| record.state))),
    }
}

pub fn save_stream(
    tx: &mut Tx<'_>,
    id: MessageId,
    text: &str,
    known_version: Option<i64>,
) -> Result<()> {
    let record = open_stream(tx, id)?;
    let head =
        conversations::lock_heads(tx.db, [record.conversation_pk])?.remove(&record.conversation_pk);
    if head.map(|head| head.version) != known_version {
        let room = rooms::get(tx.db, record.conversation_pk)?;
        tx.emit(Event::RoomLoaded(Arc::new(room)));
    }
    let mut letter = record.letter()?;
    letter.set_text(text)?;
    let deadline = stream_deadline(tx);
    unsent::save_letter(tx.db, id, &RawJson::of(&letter), deadline)
}

/// Ends a stream with `text`, or else with what was last saved.
pub fn interrupt(tx: &mut Tx<'_>, id: MessageId, text: Option<&str>) -> Result<()> {
    let record = open_stream(tx, id)?;
    let mut letter = record.letter()?;
    text.map(|text| letter.set_text(text)).transpose()?;
    letter.interrupt();
    resume_or_fail(tx, &record, &letter)
}

/// The inner error has ended the stream as `failed`. After the outer one it is still open.
pub fn complete(
    tx: &mut Tx<'_>,
    id: MessageId,
    credential: Credential,
    text: &str,
    ending: &Ending,
) -> Result<Result<MessageView>> {
    let record = open_stream(tx, id)?;
    let sender = agents::get(tx.db, record.sender_pk)?;
    keys::check(tx.db, &sender, &credential)?;
    let mut letter = record.letter()?;
    letter.set_text(text)?;
    let (details, is_whole) = (&mut letter.details, ending.interrupted != Some(true));
    details.streaming_state = Some(StreamingState::Complete);
    details.usage = ending.usage.clone().map(Usage::checked).transpose()?.or(details.usage.take());
    details.signature.clone_from(&ending.signature);
    if !is_whole {
        letter.interrupt();
    }
    let content: Content = letter.content.decode()?;
    if is_whole && text.is_empty() && content.data.is_none() && content.attachment_id.is_none() {
        return Err(Error::invalid(
            "content.text",
            "is still empty; send a chunk, or cancel the message",
        ));
    }
    match tx.attempt(|tx| resume(tx, &record, letter.clone(), Some(credential)))? {
        Err(curable) if matches!(curable.code.status(), 400 | 402 | 429) => Err(curable),
        Err(curable) if curable.code == Code::ScopeRequired => Err(curable),
        Err(refusal) => {
            close(tx, &record, State::Failed, Some(refusal.message.clone())).map(|_| Err(refusal))
        }
        sent => Ok(sent),
    }
}
