//! Multi-node upkeep: heartbeats, and database polling that makes up for lost bus messages.

use std::{
    cell::{Cell, RefCell},
    collections::HashSet,
    time::Duration,
};

use tokio::time::timeout;

use crate::{
    actors::{bus::Bus, protocol::Publish, registry::actor::GetStats},
    domain::{events::event::Event, primitives::time::Timestamp},
    error::{Error, Result},
    ops::system::revocation,
    service::app::App,
    store::{Tx, messages::mailboxes, system::nodes},
    workers::presence,
};

pub const INTERVAL: Duration = Duration::from_millis(10);
pub const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(3);
const NODE_TIMEOUT: Duration = Duration::from_secs(15);
/// Short enough that a revocation reaches every node within a second, even without the bus.
const REVOCATIONS_EVERY: Duration = Duration::from_millis(400);
/// Each poll goes back this far, because rows commit out of order and node clocks differ.
const OVERLAP: Duration = Duration::from_secs(30);
/// The longest that a lost bus message can delay a delivery: (bus connected, bus disconnected).
const CATCH_UP_INTERVALS: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(1));
const AGENTS_PER_READ: usize = 2000;

pub struct Revocations {
    polled_at: Cell<Timestamp>,
    known: RefCell<HashSet<String>>,
}

impl Revocations {
    pub fn new() -> Self {
        Self { polled_at: Timestamp::now().into(), known: RefCell::default() }
    }

    pub async fn run(&self, app: &App, bus: &Bus) -> Result<()> {
        timeout(REVOCATIONS_EVERY, bus.revoked.notified()).await.ok();
        let (now, since) = (Timestamp::now(), self.polled_at.get().minus(OVERLAP));
        let recent = app.store.read(move |db| nodes::revocations_since(db, since)).await?;
        let new: Vec<_> =
            recent.iter().filter(|row| !self.known.borrow().contains(&row.id)).cloned().collect();
        if !new.is_empty() {
            // Runs on the writer, so that an old revocation cannot close a socket opened with a
            // newer key.
            let apply = move |tx: &mut Tx<'_>| revocation::apply(tx, &new);
            app.writer.run(apply).await?;
        }
        self.polled_at.set(now);
        self.known.replace(recent.into_iter().map(|row| row.id).collect());
        Ok(())
    }
}

/// Publishes each connected agent's last mailbox position, which also wakes its long polls.
pub async fn catch_up(app: &App, bus: &Bus) -> Result<()> {
    timeout(
        if bus.is_connected() { CATCH_UP_INTERVALS.0 } else { CATCH_UP_INTERVALS.1 },
        bus.reconnected.notified(),
    )
    .await
    .ok();
    for agents in
        app.registry.send(GetStats).await.map_err(Error::internal)?.agents.chunks(AGENTS_PER_READ)
    {
        let agents = agents.to_vec();
        for mailbox in app.store.read(move |db| mailboxes::get_many(db, &agents)).await? {
            app.registry.do_send(Publish(Event::MailboxAt {
                agent: mailbox.agent_pk,
                position: mailbox.last_position,
            }));
        }
    }
    Ok(())
}

/// Records this node's heartbeat, and ends the presence of the agents on dead nodes.
pub async fn heartbeat(app: &App) -> Result<()> {
    let beat = |tx: &mut Tx<'_>| {
        let is_known =
            nodes::heartbeat(tx.db, tx.settings.node.as_deref().unwrap_or_default(), tx.now)?;
        Ok((is_known, nodes::delete_dead(tx.db, tx.now.minus(NODE_TIMEOUT))?))
    };
    let (is_known, gone) = app.writer.run(beat).await?;
    if !is_known {
        app.presence.mark_all_changed();
    }
    presence::announce(app, &gone).await
}

/// Marks this node as dead at a clean shutdown, so that any node's next heartbeat ends the presence
/// of this node's agents.
pub async fn leave(app: &App) {
    let Some(node) = app.store.settings.node.clone() else { return };
    let leaving = app.writer.run(move |tx| nodes::heartbeat(tx.db, &node, Timestamp(0)));
    timeout(HEARTBEAT_INTERVAL, leaving).await.ok();
}
