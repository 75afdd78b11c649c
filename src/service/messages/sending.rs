//! The entry point to the send path, for every transport.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::sync::oneshot;

use crate::{
    actors::protocol::SendJob,
    domain::{
        files::upload::FileInfo,
        identity::{
            address::Address,
            agent::Agent,
            key::{Caller, Scope},
        },
        messages::{
            delivery::DeliveryState,
            details::StreamingState,
            message::retry_key,
            new_message::NewMessage,
            outgoing::{Outgoing, Target},
            request::{Destination, SendRequest},
            sent::{SendResult, SentMessage},
            view::MessageView,
        },
        primitives::{ids::ConversationId, json::RawJson},
    },
    error::{Error, Result},
    ops::messages::{lookup, views::ViewBuilder},
    service::{app::App, identity::addresses},
    store::{
        Db,
        conversations::members,
        files::uploads,
        identity::agent_cache::Freshness,
        messages::{messages, unsent},
    },
};

/// Guards against a database that hangs. The send may still commit; a retry reveals whether it did.
const COMMIT_TIMEOUT: Duration = Duration::from_secs(30);

pub struct SendResponse {
    pub message: MessageView,
    pub is_replay: bool,
    /// The handle and backlog of a recipient whose mailbox is at least half full.
    pub backlog_warning: Option<(String, i64)>,
}

/// A queued send. It is committed whether or not anyone waits for the result.
pub struct PendingSend {
    at: Instant,
    new_message: NewMessage,
    conversation: Option<ConversationId>,
    result: Result<oneshot::Receiver<Result<SendResult>>>,
}

pub async fn send(app: &App, caller: &Caller, request: SendRequest) -> Result<SendResponse> {
    submit(app, caller, request).await?.response(app, caller).await
}

/// Validates and queues a send. Sends that one task submits are committed in that order.
pub async fn submit(app: &App, caller: &Caller, request: SendRequest) -> Result<PendingSend> {
    caller.credential.scopes().require(Scope::Send, "send")?;
    let (destination, mut new_message, content) = request.check()?;
    let slot = app.writer.reserve(new_message.size_bytes())?;
    new_message.restrict_if_from_customer(&caller.agent)?;
    // Reload the agent: its public key may have changed since its WebSocket connected.
    let signer = match new_message.details.signature {
        Some(_) => app.agents.by_handle(&caller.agent.handle).await?,
        None => None,
    };
    new_message.verify_and_scan(
        &content,
        signer.as_ref().unwrap_or(&caller.agent),
        &app.store.settings,
    )?;
    for mention in &mut new_message.mentions {
        let known = addresses::by_handle(app, caller, &mention.address, Freshness::Recent).await?;
        mention.handle = known.map(|agent| agent.handle.clone());
    }
    let addressed = |target: Target<'_>| Outgoing {
        credential: Some(caller.credential),
        ..Outgoing::new(caller.agent.clone(), target, new_message.clone())
    };
    let outgoing = match destination {
        Destination::Conversation(id) => Ok(addressed(Target::Conversation(id))),
        Destination::Agent(address) => {
            recipient(app, caller, &address).await.map(|peer| addressed(Target::Agent(&peer)))
        }
    };
    let conversation = outgoing.as_ref().ok().map(|outgoing| outgoing.conversation);
    let storage_check = app.owners_over_quota.check(&caller.agent, app.store.settings.quota);
    let result = storage_check.and(outgoing).map(|outgoing| {
        let (reply, result) = oneshot::channel();
        app.registry.do_send(SendJob { outgoing, reply, slot });
        result
    });
    Ok(PendingSend { at: Instant::now(), new_message, conversation, result })
}

async fn recipient(app: &App, caller: &Caller, address: &Address) -> Result<Arc<Agent>> {
    let peer = addresses::resolve_address(app, caller, address, Freshness::Recent).await?;
    if peer.pk == caller.agent.pk {
        return Err(Error::invalid(
            "to",
            "is your own address; a message needs someone else to go to",
        ));
    }
    Ok(peer)
}

impl PendingSend {
    pub async fn response(self, app: &App, caller: &Caller) -> Result<SendResponse> {
        let error = match self.result {
            Ok(result) => match wait(app, result, self.at).await? {
                SendResult::Sent(sent) => return Ok(response_for(app, &sent)),
                SendResult::Unsent(message) => {
                    return Ok(SendResponse {
                        message: *message,
                        is_replay: false,
                        backlog_warning: None,
                    });
                }
                SendResult::Duplicate => Error::internal("a replayed message is gone"),
            },
            // This may be a retry of a send that succeeded when the address was valid and the
            // storage was not full, so check for a replay before returning the error.
            Err(refusal) => refusal,
        };
        replay(app, caller, self.new_message, self.conversation).await?.ok_or(error)
    }
}

async fn wait(
    app: &App,
    result: oneshot::Receiver<Result<SendResult>>,
    since: Instant,
) -> Result<SendResult> {
    let outcome = tokio::time::timeout(COMMIT_TIMEOUT, result)
        .await
        .map_err(|_| Error::unavailable("a commit took too long"))?;
    app.metrics.time_send(since.elapsed());
    outcome.map_err(|_| Error::overloaded())?
}

fn response_for(app: &App, sent: &SentMessage) -> SendResponse {
    let mut message = sent.sender_view();
    let recipients = || sent.recipients().filter(|_| sent.sender.sees_staff());
    let skipped = recipients().filter(|(_, delivery)| delivery.state == DeliveryState::Expired);
    message.extras.skipped_recipients = skipped.map(|(agent, _)| agent.handle.clone()).collect();
    let limit = i64::from(app.config.backlog_limit);
    let high = sent.recipient_backlog.filter(|pending| limit > 0 && pending * 2 >= limit);
    let backlog_warning =
        high.zip(recipients().next()).map(|(pending, (peer, _))| (peer.handle.clone(), pending));
    SendResponse { message, is_replay: false, backlog_warning }
}

async fn replay(
    app: &App,
    caller: &Caller,
    new_message: NewMessage,
    conversation: Option<ConversationId>,
) -> Result<Option<SendResponse>> {
    app.read(caller, move |db, me| {
        let key = retry_key(me, &new_message.client_msg_id);
        let mut message = match (messages::by_retry_key(db, &key)?, unsent::by_retry_key(db, &key)?)
        {
            (Some(first), _) => ViewBuilder::of(me.pk).view_one(db, first)?,
            (_, Some(unsent)) => lookup::view_unsent(db, &unsent)?,
            _ => return Ok(None),
        };
        let is_member = members::present(db, message.conversation_pk, me.pk)?.is_some();
        if !is_member {
            message.hide_current_state();
        }
        let is_elsewhere = conversation.is_some_and(|id| id != message.conversation_id);
        let has_grown = new_message.details.streaming_state == Some(StreamingState::Streaming)
            && message.details.streaming_state.is_some();
        let has_changed = has_grown || message.details.edited_at.or(message.deleted_at).is_some();
        if is_elsewhere
            || !(has_changed
                || new_message.has_content(&message.content)
                    && has_same_files(db, me, &new_message, &message)?)
        {
            message.extras.warnings.push("CLIENT_MSG_ID_REUSED");
        }
        Ok(Some(SendResponse { message, is_replay: true, backlog_warning: None }))
    })
    .await
}

/// Compares files by SHA-256, because a retry may have uploaded them again under new ids.
fn has_same_files(
    db: &mut Db,
    me: &Agent,
    new_message: &NewMessage,
    first: &MessageView,
) -> Result<bool> {
    let before: Vec<FileInfo> = RawJson::decode_list(first.files.as_ref())?;
    let now = uploads::own_hashes(db, me.pk, &new_message.uploads)?;
    Ok(now.iter().eq(before.iter().map(|file| &file.sha256)))
}
