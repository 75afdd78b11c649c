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
        primitives::ids::{ConversationPk, MessageId},
        runs::run::RunStatus,
    },
    error::{Error, Result},
    ops::{conversations::access, identity::authentication, messages::lookup},
    service::{app::App, messages::streams},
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
pub enum Step {
    Token { content: String },
    Done { message_id: MessageId, token_count: u32 },
    Error { code: String, message: String },
}

impl Step {
    fn failure(code: &str, message: impl Into<String>) -> Self {
        Self::Error { code: code.to_owned(), message: message.into() }
    }
}

enum Found {
    Nothing,
    Writing(MessageId),
    Whole(Box<MessageView>),
    Over(Step),
}

struct ReplyFollower {
    app: Arc<App>,
    caller: Caller,
    asked: (MessageId, ConversationPk),
    timeout: Duration,
    steps: mpsc::Sender<Step>,
    following: Option<MessageId>,
    next_index: u32,
    sent_bytes: usize,
    tokens: u32,
    last_received_at: Instant,
}

/// Spawns a task that follows the reply. The last step is `Done` or `Error`. Dropping the receiver
/// stops the task.
pub fn follow(
    app: Arc<App>,
    caller: Caller,
    asked: &MessageView,
    timeout: Duration,
) -> mpsc::Receiver<Step> {
    let (steps, receiver) = mpsc::channel(16);
    let asked = (asked.id, asked.conversation_pk);
    let mut follower = ReplyFollower {
        app,
        caller,
        asked,
        timeout,
        steps: steps.clone(),
        following: None,
        next_index: 0,
        sent_bytes: 0,
        tokens: 0,
        last_received_at: Instant::now(),
    };
    actix::spawn(async move {
        let last = tokio::select! {
            () = steps.closed() => return,
            last = follower.run() => last,
        };
        let to_step = |error: Error| {
            Step::failure(serde_json::json!(error.code).as_str().unwrap_or_default(), error.message)
        };
        steps.send(last.unwrap_or_else(to_step)).await.ok();
    });
    receiver
}

impl ReplyFollower {
    async fn run(&mut self) -> Result<Step> {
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
                Found::Whole(reply) => return self.finish(&reply).await,
                Found::Writing(id) if following.is_none() => self.catch_up(id).await?,
                Found::Writing(_) | Found::Nothing => {}
            }
            if let Some(last) = self.relay(&mut link.wakeup, &mut deltas).await? {
                return Ok(last);
            }
        }
    }

    /// Forwards chunks. Returns `None` when woken to recheck the database, or a step on timeout.
    async fn relay(
        &mut self,
        wakeup: &mut tokio::sync::watch::Receiver<()>,
        deltas: &mut broadcast::Receiver<Delta>,
    ) -> Result<Option<Step>> {
        loop {
            let delta = tokio::select! {
                biased;
                () = self.app.stopping.cancelled() => return Err(Error::overloaded()),
                _ = wakeup.changed() => return Ok(None),
                () = sleep_until(self.last_received_at + self.timeout) => {
                    return Ok(Some(Step::failure("TIMEOUT", "no reply came in time; the message stays in the recipient's mailbox")));
                }
                delta = deltas.recv() => delta,
            };
            match (delta, self.following) {
                (Err(RecvError::Closed), _) => return Err(Error::overloaded()),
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
            self.send_text(text.get(self.sent_bytes..).unwrap_or_default()).await;
        }
        Ok(())
    }

    async fn send_text(&mut self, text: &str) {
        self.last_received_at = Instant::now();
        if !text.is_empty() {
            (self.sent_bytes, self.tokens) = (self.sent_bytes + text.len(), self.tokens + 1);
            self.steps.send(Step::Token { content: text.to_owned() }).await.ok();
        }
    }

    async fn finish(&mut self, reply: &MessageView) -> Result<Step> {
        let content: Content = reply.content.decode()?;
        let text = content.text_or_data();
        self.send_text(text.get(self.sent_bytes..).unwrap_or_default()).await;
        if reply.details.is_interrupted() {
            return Ok(Step::failure(
                "INTERRUPTED",
                format!("the reply, {}, was cut off", reply.id),
            ));
        }
        let reported = reply.details.usage.as_ref().and_then(|usage| usage.token_count);
        Ok(Step::Done { message_id: reply.id, token_count: reported.unwrap_or(self.tokens) })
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
        return Ok(Found::Over(Step::failure(
            "NOT_SENT",
            format!("the message's state is `{}`, so no reply can come yet", state.as_ref()),
        )));
    };
    let member = access::membership(db, conversation.id, me.pk)?.member;
    let open = streams::visible_open_streams(db, &member, me)?;
    if let Some(id) = following {
        return Ok(match lookup::visible_view(db, &member, id)? {
            Some(reply) => Found::Whole(Box::new(reply)),
            None if open.iter().any(|stream| stream.id == id) => Found::Writing(id),
            None => Found::Over(Step::failure("INTERRUPTED", "the reply was begun and not sent")),
        });
    }
    if let Some(reply) =
        lookup::first_reply(db, &member, asked, question.seq, !conversation.is_group())?
    {
        return Ok(Found::Whole(Box::new(reply)));
    }
    if let Some(stream) =
        open.iter().find(|stream| stream.reply_to == Some(asked) && stream.sender != me.handle)
    {
        return Ok(Found::Writing(stream.id));
    }
    let runs = runs::triggered_by(db, asked)?;
    for run in runs.iter().filter(|run| run.status == RunStatus::AwaitingApproval) {
        if let Some(draft) = run
            .reply_id
            .filter(|_| agents::get(db, run.agent_pk).is_ok_and(|agent| me.owns(&agent)))
        {
            return Ok(Found::Over(Step::failure(
                "AWAITING_APPROVAL",
                format!("the reply is the draft {draft}, which waits for your approval"),
            )));
        }
    }
    // In a group, another member may still reply.
    let Some(run) = runs
        .into_iter()
        .next()
        .filter(|run| !conversation.is_group() && !run.status.is_open() && run.reply_id.is_none())
    else {
        return Ok(Found::Nothing);
    };
    let agent = agents::get(db, run.agent_pk)?;
    let why =
        run.error.filter(|_| me.owns(&agent)).map(|error| format!(": {error}")).unwrap_or_default();
    Ok(Found::Over(match run.status {
        RunStatus::Completed => {
            Step::failure("NO_REPLY", format!("{} had nothing to say", agent.handle))
        }
        status => Step::failure(
            "RUN_FAILED",
            format!("the run of {} ended as {}{why}", agent.handle, status.as_ref()),
        ),
    }))
}
