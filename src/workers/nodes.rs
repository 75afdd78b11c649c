//! Keeps a node right when the bus has failed to tell it something.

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
pub const BEAT_INTERVAL: Duration = Duration::from_secs(3);
const SILENT_FOR: Duration = Duration::from_secs(15);
/// Access ends on every node within a second, with or without the bus.
const REVOCATIONS_EVERY: Duration = Duration::from_millis(400);
/// Rows commit out of order, and the nodes' clocks differ, so each look goes back this far.
const OVERLAP: Duration = Duration::from_secs(30);
/// The longest that a lost note delays mail: with the bus up, and with it down.
const MAIL_EVERY: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(1));
const AGENTS_PER_READ: usize = 2000;

pub struct Revocations {
    looked_at: Cell<Timestamp>,
    known: RefCell<HashSet<String>>,
}

impl Revocations {
    pub fn new() -> Self {
        Self { looked_at: Timestamp::now().into(), known: RefCell::default() }
    }

    pub async fn run(&self, app: &App, bus: &Bus) -> Result<()> {
        timeout(REVOCATIONS_EVERY, bus.revoked.notified()).await.ok();
        let (now, since) = (Timestamp::now(), self.looked_at.get().minus(OVERLAP));
        let recent = app.store.read(move |db| nodes::revocations_since(db, since)).await?;
        let new: Vec<_> =
            recent.iter().filter(|row| !self.known.borrow().contains(&row.id)).cloned().collect();
        if !new.is_empty() {
            // Through the writer, so that an old record cannot overtake a socket with a new key.
            let enact = move |tx: &mut Tx<'_>| revocation::apply(tx, &new);
            app.writer.run(enact).await?;
        }
        self.looked_at.set(now);
        self.known.replace(recent.into_iter().map(|row| row.id).collect());
        Ok(())
    }
}

/// Tells each connected agent where its mailbox ends, which also makes its waits look again.
pub async fn catch_up(app: &App, bus: &Bus) -> Result<()> {
    timeout(
        if bus.is_connected() { MAIL_EVERY.0 } else { MAIL_EVERY.1 },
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

/// Says that this node lives, and ends the presence of those who were on one that has died.
pub async fn heartbeat(app: &App) -> Result<()> {
    let beat = |tx: &mut Tx<'_>| {
        let is_known =
            nodes::heartbeat(tx.db, tx.settings.node.as_deref().unwrap_or_default(), tx.now)?;
        Ok((is_known, nodes::delete_dead(tx.db, tx.now.minus(SILENT_FOR))?))
    };
    let (is_known, gone) = app.writer.run(beat).await?;
    if !is_known {
        app.presence.mark_all_changed();
    }
    presence::announce(app, &gone).await
}

/// At a clean stop, so that the next beat anywhere ends the presence of this node's agents.
pub async fn leave(app: &App) {
    let Some(node) = app.store.settings.node.clone() else { return };
    let leaving = app.writer.run(move |tx| nodes::heartbeat(tx.db, &node, Timestamp(0)));
    timeout(BEAT_INTERVAL, leaving).await.ok();
}
