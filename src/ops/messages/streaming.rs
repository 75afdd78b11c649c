//! Saving and ending a streamed message.

use std::sync::Arc;

use crate::{
    domain::{
        events::event::Event,
        identity::key::Credential,
        messages::{
            content::{self, Content},
            details::{StreamingState, Usage},
            message::State,
            stream::{self, StreamEnd},
            unsent::Unsent,
            view::MessageView,
        },
        primitives::{ids::MessageId, json::RawJson},
    },
    error::{Error, Result},
    ops::{
        identity::authentication,
        messages::{deferred, resubmit},
    },
    store::{
        Tx,
        conversations::{conversations, snapshots},
        identity::agents,
        messages::unsent,
    },
};

fn lock_open(tx: &mut Tx<'_>, id: MessageId) -> Result<Unsent> {
    match unsent::lock(tx.db, id)? {
        Some(record) if record.state == State::Streaming => Ok(record),
        ended => Err(stream::closed(ended.map_or(State::Sent, |record| record.state))),
    }
}

pub fn save(tx: &mut Tx<'_>, id: MessageId, text: &str, known_version: Option<i64>) -> Result<()> {
    let record = lock_open(tx, id)?;
    let head =
        conversations::lock_heads(tx.db, [record.conversation_pk])?.remove(&record.conversation_pk);
    if head.map(|head| head.version) != known_version {
        let snapshot = snapshots::get(tx.db, record.conversation_pk)?;
        tx.emit(Event::SnapshotLoaded(Arc::new(snapshot)));
    }
    let mut new_message = record.new_message()?;
    new_message.set_text(text)?;
    let deadline = deferred::stream_deadline(tx);
    unsent::save_message(tx.db, id, &RawJson::of(&new_message), deadline)
}

/// Ends a stream as interrupted, with `text` or else the last saved text.
pub fn interrupt(tx: &mut Tx<'_>, id: MessageId, text: Option<&str>) -> Result<()> {
    let record = lock_open(tx, id)?;
    let mut new_message = record.new_message()?;
    text.map(|text| new_message.set_text(text)).transpose()?;
    new_message.interrupt();
    resubmit::resubmit_or_fail(tx, &record, &new_message)
}

/// Completes a stream. An inner `Err` means that it ended as `failed`; an outer `Err` changes
/// nothing, so an open stream stays open.
pub fn complete(
    tx: &mut Tx<'_>,
    id: MessageId,
    credential: Credential,
    text: &str,
    ending: &StreamEnd,
) -> Result<Result<MessageView>> {
    let record = lock_open(tx, id)?;
    let sender = agents::get(tx.db, record.sender_pk)?;
    authentication::check_key(tx.db, &sender, &credential)?;
    let mut new_message = record.new_message()?;
    let text = ending.text.as_deref().unwrap_or(text);
    content::check_length("text", text)?;
    new_message.set_text(text)?;
    new_message.attach(ending.attachments.as_deref().unwrap_or_default())?;
    let (details, is_whole) = (&mut new_message.details, ending.interrupted != Some(true));
    details.streaming_state = Some(StreamingState::Complete);
    details.usage = ending.usage.clone().map(Usage::checked).transpose()?.or(details.usage.take());
    details.signature.clone_from(&ending.signature);
    if !is_whole {
        new_message.interrupt();
    }
    let content: Content = new_message.content.decode()?;
    if is_whole && text.is_empty() && content.data.is_none() && content.attachment_id.is_none() {
        return Err(Error::invalid(
            "content.text",
            "is still empty; send a chunk, or cancel the message",
        ));
    }
    match tx.attempt(|tx| resubmit::resubmit(tx, &record, new_message.clone(), Some(credential)))? {
        Err(refusal) if refusal.code.is_correctable() => Err(refusal),
        Err(refusal) => deferred::close(tx, &record, State::Failed, Some(refusal.message.clone()))
            .map(|_| Err(refusal)),
        sent => Ok(sent),
    }
}
