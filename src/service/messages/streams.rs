//! Appending to streams, completing them, and reading their text so far.

use std::collections::HashMap;

use tokio::sync::oneshot;

use crate::{
    actors::protocol::{StreamCall, StreamRequest, StreamResponse},
    domain::{
        conversations::member::Member,
        identity::{
            agent::{Agent, invalid_key},
            key::{Caller, Credential, Scope},
        },
        messages::{
            content::Content,
            details::StreamingState,
            message::State,
            stream::{self, Chunk, StreamEnd},
            view::MessageView,
        },
        primitives::{
            ids::{ConversationId, MessageId},
            json::RawJson,
        },
    },
    error::{Error, Result},
    ops::{
        conversations::access,
        messages::{deferred, lookup::find_in_any_state},
    },
    service::app::App,
    store::{
        Db,
        conversations::conversations,
        identity::{agent_cache::Freshness, agents},
        messages::unsent,
    },
};

/// Sends `request` to the stream's actor, on any node. Returns `None` if the stream is not open.
async fn call(app: &App, id: MessageId, request: StreamRequest) -> Result<Option<StreamResponse>> {
    let (reply, answer) = oneshot::channel();
    let elsewhere = app.bus.as_ref().map(|bus| (bus, request.clone()));
    app.registry.do_send(StreamCall { id, request, reply });
    match (answer.await, elsewhere) {
        (Err(_), Some((bus, request))) => bus.call_stream(id, request).await,
        (answer, _) => answer.ok().transpose(),
    }
}

async fn find_own_ended_stream(app: &App, caller: &Caller, id: MessageId) -> Result<MessageView> {
    let view = app.read(caller, move |db, me| find_in_any_state(db, id, me)).await?;
    match view.state {
        _ if view.sender != caller.agent.handle => Err(id.not_found()),
        // The stream's node is unreachable, or has died and the stream is about to be ended.
        State::Streaming => Err(Error::overloaded()),
        _ => Ok(view),
    }
}

/// Checks here that an added key has not been deleted: the stream's actor can check only a main
/// key.
async fn check_may_write(app: &App, caller: &Caller) -> Result<Box<Credential>> {
    let credential = caller.credential;
    credential.scopes().require(Scope::Send, "write to a stream")?;
    if credential.added_key.is_some() {
        app.agents.by_key(credential.key_hash, Freshness::Recent).await?.ok_or_else(invalid_key)?;
    }
    Ok(Box::new(credential))
}

/// Appends a chunk, and returns the index of the next one.
pub async fn append(app: &App, caller: &Caller, id: MessageId, chunk: Chunk) -> Result<u32> {
    let (sender, credential) = (caller.agent.pk, check_may_write(app, caller).await?);
    match call(app, id, StreamRequest::Append { sender, credential, chunk }).await? {
        Some(StreamResponse::Open { next_index, .. }) => Ok(next_index),
        _ => Err(stream::closed(find_own_ended_stream(app, caller, id).await?.state)),
    }
}

/// Ends a stream, idempotently. Returns the message, which stays unsent if it is a draft or is
/// scheduled.
pub async fn complete(
    app: &App,
    caller: &Caller,
    id: MessageId,
    ending: StreamEnd,
) -> Result<(State, RawJson)> {
    let (sender, credential) = (caller.agent.pk, check_may_write(app, caller).await?);
    let wanted = if ending.interrupted == Some(true) {
        StreamingState::Interrupted
    } else {
        StreamingState::Complete
    };
    if let Some(StreamResponse::Ended { state, message }) =
        call(app, id, StreamRequest::Complete { sender, credential, ending }).await?
    {
        return Ok((state, message));
    }
    match find_own_ended_stream(app, caller, id).await? {
        view if view.details.streaming_state == Some(wanted) => {
            Ok((view.state, RawJson::of(&view)))
        }
        view => Err(stream::closed(view.state)),
    }
}

/// Returns an open stream's text so far and the index of its next chunk.
pub async fn peek(app: &App, id: MessageId) -> Result<Option<(String, u32)>> {
    match call(app, id, StreamRequest::Peek).await? {
        Some(StreamResponse::Open { text, next_index }) => Ok(Some((text, next_index))),
        Some(StreamResponse::Ended { .. }) => Err(Error::internal("a peek ended a stream")),
        None => Ok(None),
    }
}

/// Returns the conversation's open streams that `reader` may see, each with its last saved text.
pub fn visible_open_streams(
    db: &mut Db,
    member: &Member,
    reader: &Agent,
) -> Result<Vec<MessageView>> {
    let (mut views, conversation) = (Vec::new(), conversations::get(db, member.conversation_pk)?);
    for record in unsent::waiting_in(db, conversation.pk, State::Streaming)? {
        let sender = agents::get(db, record.sender_pk)?;
        let is_own = reader.is_or_owns(&sender);
        if is_own || member.sees_notes() && !deferred::is_private(&record.new_message()?, &sender) {
            views.push(record.view(&sender, &conversation, None)?);
        }
    }
    Ok(views)
}

pub async fn list(app: &App, caller: &Caller, id: ConversationId) -> Result<Vec<MessageView>> {
    let query = move |db: &mut Db, me: &Agent| {
        let member = access::readable_membership_even_if_empty(db, id, me)?.member;
        visible_open_streams(db, &member, me)
    };
    let mut peeked = HashMap::new();
    for view in app.read(caller, query).await? {
        peeked.insert(view.id, peek(app, view.id).await?);
    }
    // Query again, to confirm that the caller could still see each stream after its text was read.
    let mut open = Vec::new();
    for mut view in app.read(caller, query).await? {
        let Some((text, next_index)) = peeked.remove(&view.id).flatten() else { continue };
        view.content = RawJson::of(&Content { text: Some(text), ..view.content.decode()? });
        view.extras.next_index = Some(next_index);
        open.push(view);
    }
    Ok(open)
}
