//! Fetching, long-polling for and confirming pending messages.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::OwnedSemaphorePermit,
    time::{Instant, sleep_until},
};
use tokio_util::sync::CancellationToken;

use crate::{
    domain::{
        events::event::{Event, SocketId},
        identity::{agent::Agent, key::Caller},
        messages::{expansion::Expansion, view::MessageView},
        primitives::ids::{AgentPk, DeliveryId, MessageId},
    },
    error::Result,
    ops::{
        identity::authentication,
        messages::{delivery, views::ViewBuilder},
    },
    service::{
        app::App,
        runs::outcomes::{self, NoReply},
    },
    store::{
        Db,
        conversations::members,
        messages::{
            deliveries::{self, BATCH_SIZE},
            mailboxes, messages,
        },
        runs::runs,
    },
};

pub const LONGEST_WAIT: Duration = Duration::from_secs(50);

#[derive(Clone)]
pub struct Fetch {
    pub after: Option<DeliveryId>,
    pub limit: i64,
    pub expansion: Expansion,
}

/// Runs `query`, and again whenever the agent is notified, until `is_enough` accepts the result or
/// `wait` elapses. The caller's credential is rechecked before each query.
pub async fn watch<T: Send + 'static>(
    app: &App,
    caller: &Caller,
    wait: Duration,
    query: impl Fn(&mut Db, &Agent) -> Result<T> + Clone + Send + 'static,
    is_enough: fn(&T) -> bool,
) -> Result<T> {
    let credential = caller.credential;
    let query = move |db: &mut Db, me: &Agent| {
        authentication::recheck(db, me.pk, credential).and_then(|me| query(db, &me))
    };
    if wait.is_zero() {
        return app.read(caller, query).await;
    }
    let deadline = Instant::now() + wait.min(LONGEST_WAIT);
    // Subscribe before the first query, so that a message arriving in between is not missed.
    let mut link = app.attach(caller.agent.pk).await?;
    loop {
        let found = app.read(caller, query.clone()).await?;
        if is_enough(&found) || Instant::now() >= deadline {
            return Ok(found);
        }
        tokio::select! {
            Ok(()) = link.wakeup.changed() => {}
            () = sleep_until(deadline) => return Ok(found),
            () = app.stopping.cancelled() => return Ok(found),
        }
    }
}

/// Returns pending messages, oldest first. If there are none, long-polls for up to `wait`.
pub async fn sync(
    app: &App,
    caller: &Caller,
    fetch: Fetch,
    wait: Duration,
) -> Result<Vec<MessageView>> {
    watch(app, caller, wait, move |db, me| pending(db, me, &fetch), |views| !views.is_empty()).await
}

fn pending(db: &mut Db, me: &Agent, fetch: &Fetch) -> Result<Vec<MessageView>> {
    let after = fetch.after.map(|cursor| position_of(db, me, cursor)).transpose()?;
    if me.is_delivery_paused() {
        return Ok(Vec::new());
    }
    let pending = deliveries::pending(db, me.pk, after.unwrap_or(0), i64::MAX, fetch.limit)?;
    let builder = ViewBuilder { expansion: fetch.expansion.clone(), ..ViewBuilder::of(me.pk) };
    let mut views = builder.view_deliveries(db, &pending)?;
    for message in &mut views {
        message.extras.delivery_id = Some(DeliveryId::new(message.id, me.id));
    }
    Ok(views)
}

/// Waits up to `wait` for the first reply to `sent`, or for its runs to end without one.
pub async fn wait_for_reply(
    app: &App,
    caller: &Caller,
    sent: &MessageView,
    wait: Duration,
) -> Result<(Option<MessageView>, Option<NoReply>)> {
    let (conversation_pk, is_group, id) =
        (sent.conversation_pk, sent.conversation_id.is_group(), sent.id);
    let Some(seq) = sent.seq else { return Ok((None, None)) };
    let query = move |db: &mut Db, me: &Agent| {
        let member = members::present(db, conversation_pk, me.pk)?;
        let Some(member) = member.filter(|_| !me.is_delivery_paused()) else {
            return Ok((None, None));
        };
        let runs = runs::handling(db, id)?;
        let reply = outcomes::first_reply(db, &member, &runs, id, seq, !is_group)?;
        // An agent that completed a run in silence may still reply by itself.
        let failure = outcomes::no_reply(db, me, &runs, is_group)?.filter(NoReply::is_failure);
        Ok((reply, failure))
    };
    watch(app, caller, wait, query, |(reply, failure)| reply.is_some() || failure.is_some()).await
}

fn position_of(db: &mut Db, me: &Agent, cursor: DeliveryId) -> Result<i64> {
    let message = messages::locate(db, cursor.message(me.id))?.ok_or_else(|| cursor.not_found())?;
    let delivery = deliveries::get_many(db, &[(message.pk, me.pk)])?.pop();
    delivery.map(|delivery| delivery.position).ok_or_else(|| cursor.not_found())
}

/// Confirms every message up to `cursor`, and returns how many were confirmed.
pub async fn confirm(app: &App, caller: &Caller, cursor: DeliveryId) -> Result<usize> {
    let position = app.read(caller, move |db, me| position_of(db, me, cursor)).await?;
    confirm_through(app, caller, position).await
}

pub async fn confirm_through(app: &App, caller: &Caller, position: i64) -> Result<usize> {
    let mut total = 0;
    loop {
        let step = app.write(caller, move |tx, me| delivery::confirm_through(tx, me, position));
        let confirmed = step.await?;
        total += confirmed;
        if confirmed < usize::from(BATCH_SIZE) {
            return Ok(total);
        }
    }
}

/// Starts pushing messages to a new WebSocket. Going through the writer fixes the mailbox position
/// at which stored messages end and live ones begin.
pub async fn start_pushing(app: &App, caller: &Caller, socket: SocketId) -> Result<()> {
    app.write(caller, move |tx, me| {
        let position = mailboxes::get(tx.db, me.pk)?.last_position;
        tx.emit(Event::SocketOpened { agent: Arc::new(me.clone()), socket, position });
        Ok(())
    })
    .await
}

/// Queues a WebSocket's acks without waiting for the commit. `slot` is released after the commit,
/// and `lost` is cancelled if the commit fails.
pub fn queue_acks(
    app: &App,
    acks: Vec<(MessageId, AgentPk)>,
    slot: OwnedSemaphorePermit,
    lost: CancellationToken,
) {
    app.writer.confirm(acks, slot, lost);
}
