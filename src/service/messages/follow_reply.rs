//! Follows the first reply to a message as it is streamed.

use std::{sync::Arc, time::Duration};

use serde::Serialize;
use tokio::{
    sync::{
        broadcast::{self, error::RecvError},
        mpsc,
    },
    time::{Instant, sleep_until},
};

use crate::{
    actors::registry::actor::SubscribeToDeltas,
    domain::{
        identity::{agent::Agent, key::Caller},
        messages::{content::Content, stream::Delta, view::MessageView},
        primitives::{
            ids::{ConversationPk, MessageId},
            json::RawJson,
        },
        runs::run::RunStatus,
    },
    error::{Code, Error, Result},
    ops::{conversations::access, identity::authentication, messages::lookup},
    service::{
        app::App,
        messages::streams,
        runs::outcomes::{self, NoReply},
    },
    store::{
        Db,
        conversations::conversations,
        identity::agents,
        messages::{messages, unsent},
        runs::runs,
    },
};

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum ReplyEvent {
    Token {
        content: String,
    },
    /// The reply's whole text, if that does not begin with the tokens so far.
    Replace {
        content: String,
    },
    Done {
        message_id: MessageId,
        token_count: u32,
        #[serde(skip_serializing_if = "Option::is_none")]
        files: Option<RawJson>,
    },
    Error {
        code: String,
        message: String,
    },
}

impl ReplyEvent {
    fn failure(code: &str, message: impl Into<String>) -> Self {
        Self::Error { code: code.to_owned(), message: message.into() }
    }
}

impl From<NoReply> for ReplyEvent {
    fn from(NoReply { code, message }: NoReply) -> Self {
        Self::failure(code, message)
    }
}

enum Found {
    Nothing,
    Writing(MessageId),
    /// With the reason, if the reply was cut off because its run ended.
    Whole(Box<MessageView>, Option<NoReply>),
    Over(ReplyEvent),
}

struct ReplyFollower {
    app: Arc<App>,
    caller: Caller,
    asked: (MessageId, ConversationPk),
    timeout: Duration,
    events: mpsc::Sender<ReplyEvent>,
    following: Option<MessageId>,
    next_index: u32,
    forwarded: String,
    tokens: u32,
    last_received_at: Instant,
}

/// Spawns a task that follows the reply. The last event is `Done` or `Error`. Dropping the receiver
/// stops the task.
pub fn follow(
    app: Arc<App>,
    caller: Caller,
    asked: &MessageView,
    timeout: Duration,
) -> mpsc::Receiver<ReplyEvent> {
    let (events, receiver) = mpsc::channel(16);
    let asked = (asked.id, asked.conversation_pk);
    let mut follower = ReplyFollower {
        app,
        caller,
        asked,
        timeout,
        events: events.clone(),
        following: None,
        next_index: 0,
        forwarded: String::new(),
        tokens: 0,
        last_received_at: Instant::now(),
    };
    actix::spawn(async move {
        let last = tokio::select! {
            () = events.closed() => return,
            last = follower.run() => last,
        };
        let to_event = |error: Error| {
            ReplyEvent::failure(
                serde_json::json!(error.code).as_str().unwrap_or_default(),
                error.message,
            )
        };
        events.send(last.unwrap_or_else(to_event)).await.ok();
    });
    receiver
}

fn server_stopping() -> Error {
    Code::Overloaded.because(
        "the server is stopping. The message was sent, and its reply will be in your inbox",
    )
}

impl ReplyFollower {
    async fn run(&mut self) -> Result<ReplyEvent> {
        let mut link = self.app.attach(self.caller.agent.pk).await?;
        let mut deltas = self
            .app
            .registry
            .send(SubscribeToDeltas(self.caller.agent.pk))
            .await
            .map_err(Error::internal)?;
        loop {
            let (credential, asked, following) =
                (self.caller.credential, self.asked, self.following);
            let query = move |db: &mut Db, me: &Agent| {
                authentication::recheck(db, me.pk, credential)
                    .and_then(|me| find_reply(db, &me, asked, following))
            };
            match self.app.read(&self.caller, query).await? {
                Found::Over(last) => return Ok(last),
                Found::Whole(reply, failure) => return self.finish(&reply, failure).await,
                Found::Writing(id) if following.is_none() => self.catch_up(id).await?,
                Found::Writing(_) | Found::Nothing => {}
            }
            if let Some(last) = self.relay(&mut link.wakeup, &mut deltas).await? {
                return Ok(last);
            }
        }
    }

    /// Forwards chunks. Returns `None` when woken to recheck the database, or an event on timeout.
    async fn relay(
        &mut self,
        wakeup: &mut tokio::sync::watch::Receiver<()>,
        deltas: &mut broadcast::Receiver<Delta>,
    ) -> Result<Option<ReplyEvent>> {
        loop {
            let delta = tokio::select! {
                biased;
                () = self.app.stopping.cancelled() => return Err(server_stopping()),
                _ = wakeup.changed() => return Ok(None),
                () = sleep_until(self.last_received_at + self.timeout) => {
                    return Ok(Some(ReplyEvent::failure("TIMEOUT", "no reply came in time; the message stays in the recipient's mailbox")));
                }
                delta = deltas.recv() => delta,
            };
            match (delta, self.following) {
                (Err(RecvError::Closed), _) => return Err(server_stopping()),
                (Ok(delta), Some(id))
                    if delta.message_id != id || delta.index < self.next_index => {}
                (Ok(delta), Some(_)) if delta.index == self.next_index => {
                    self.next_index += 1;
                    self.send_text(&delta.text).await;
                }
                (_, Some(id)) => self.catch_up(id).await?,
                (_, None) => {}
            }
        }
    }

    async fn catch_up(&mut self, id: MessageId) -> Result<()> {
        self.following = Some(id);
        if let Some((text, next_index)) = streams::peek(&self.app, id).await? {
            self.next_index = next_index;
            self.send_text(text.get(self.forwarded.len()..).unwrap_or_default()).await;
        }
        Ok(())
    }

    async fn send_text(&mut self, text: &str) {
        self.last_received_at = Instant::now();
        if !text.is_empty() {
            self.forwarded.push_str(text);
            self.tokens += 1;
            self.events.send(ReplyEvent::Token { content: text.to_owned() }).await.ok();
        }
    }

    async fn finish(
        &mut self,
        reply: &MessageView,
        failure: Option<NoReply>,
    ) -> Result<ReplyEvent> {
        let content: Content = reply.content.decode()?;
        let text = content.text_or_data();
        match text.strip_prefix(&self.forwarded) {
            Some(rest) => self.send_text(rest).await,
            // An interrupted stream can be stored with less text than was forwarded.
            None if reply.details.is_interrupted() => {}
            None => drop(self.events.send(ReplyEvent::Replace { content: text.to_owned() }).await),
        }
        if let Some(failure) = failure {
            return Ok(failure.into());
        }
        if reply.details.is_interrupted() {
            return Ok(ReplyEvent::failure(
                "INTERRUPTED",
                format!("the reply, {}, was cut off", reply.id),
            ));
        }
        let reported = reply.details.usage.as_ref().and_then(|usage| usage.token_count);
        Ok(ReplyEvent::Done {
            message_id: reply.id,
            token_count: reported.unwrap_or(self.tokens),
            files: reply.files.clone(),
        })
    }
}

fn find_reply(
    db: &mut Db,
    me: &Agent,
    (asked, conversation): (MessageId, ConversationPk),
    following: Option<MessageId>,
) -> Result<Found> {
    me.check_may_read()?;
    let conversation = conversations::get(db, conversation)?;
    let Some(question) = messages::locate(db, asked)? else {
        let state = unsent::get(db, asked)?.ok_or_else(|| asked.not_found())?.state;
        return Ok(Found::Over(ReplyEvent::failure(
            "NOT_SENT",
            format!("the message's state is `{}`, so no reply can come yet", state.as_ref()),
        )));
    };
    let member = access::membership(db, conversation.id, me.pk)?.member;
    let open = streams::visible_open_streams(db, &member, me)?;
    let runs = runs::handling(db, asked)?;
    let failure = outcomes::no_reply(db, me, &runs, conversation.is_group())?;
    let whole = |reply: MessageView, failure: Option<NoReply>| {
        let failure = failure.filter(|_| reply.details.is_interrupted());
        Found::Whole(Box::new(reply), failure)
    };
    if let Some(id) = following {
        return Ok(match (lookup::visible_view(db, &member, id)?, failure) {
            (Some(reply), failure) => whole(reply, failure),
            _ if open.iter().any(|stream| stream.id == id) => Found::Writing(id),
            (None, Some(failure)) => Found::Over(failure.into()),
            (None, None) => {
                Found::Over(ReplyEvent::failure("INTERRUPTED", "the reply was begun and not sent"))
            }
        });
    }
    if let Some(reply) =
        outcomes::first_reply(db, &member, &runs, asked, question.seq, !conversation.is_group())?
    {
        return Ok(whole(reply, failure));
    }
    let is_reply = |stream: &&MessageView| {
        stream.sender != me.handle
            && (stream.reply_to == Some(asked)
                || runs.iter().any(|run| run.reply_id == Some(stream.id)))
    };
    if let Some(stream) = open.iter().find(is_reply) {
        return Ok(Found::Writing(stream.id));
    }
    for run in runs.iter().filter(|run| run.status == RunStatus::AwaitingApproval) {
        if let Some(draft) = run
            .reply_id
            .filter(|_| agents::get(db, run.agent_pk).is_ok_and(|agent| me.owns(&agent)))
        {
            return Ok(Found::Over(ReplyEvent::failure(
                "AWAITING_APPROVAL",
                format!("the reply is the draft {draft}, which waits for your approval"),
            )));
        }
    }
    Ok(failure.map_or(Found::Nothing, |failure| Found::Over(failure.into())))
}
