//! Tells those who would care that someone has come or gone.

use std::time::Duration;

use crate::{
    actors::presence::PresenceTable,
    domain::{
        events::{event::Event, frame::Frame},
        identity::agent::ADMIN_HANDLE,
        primitives::{ids::AgentPk, list::distinct},
    },
    error::Result,
    service::{App, identity::presence},
    store::{
        Db, Tx,
        contacts::{blocks, contacts},
        conversations::members,
        identity::agents,
        messages::mailboxes,
    },
};

/// A flicker shorter than this becomes one update.
pub const INTERVAL: Duration = Duration::from_millis(200);
const RECENT_PEERS: i64 = 200;
const AGENTS_PER_STEP: usize = 50;

pub async fn run(app: &App) -> Result<()> {
    announce(app, &app.presence.take_changed()).await
}

pub(super) async fn announce(app: &App, changed: &[AgentPk]) -> Result<()> {
    for changed in changed.chunks(AGENTS_PER_STEP) {
        let (changed, table) = (changed.to_vec(), app.presence.clone());
        // Through the writer, so that an update cannot overtake a block, and reaches webhooks.
        let announce = move |tx: &mut Tx<'_>| {
            mailboxes::set_last_seen(tx.db, &changed, tx.now)?;
            changed.iter().try_for_each(|agent| {
                presence::share(tx, &table, *agent)?;
                update(tx.db, &table, *agent).map(|event| tx.emit(event))
            })
        };
        app.writer.run(announce).await?;
    }
    Ok(())
}

/// Goes to those who have the agent as a contact, have lately written with it, or oversee it.
fn update(db: &mut Db, table: &PresenceTable, agent: AgentPk) -> Result<Event> {
    let agent = agents::get(db, agent)?;
    let admin = agents::by_handle(db, ADMIN_HANDLE)?.map(|admin| admin.pk);
    let known =
        [contacts::holders(db, agent.pk)?, members::recent_peers(db, agent.pk, RECENT_PEERS)?]
            .concat();
    let mut audience = distinct(known.into_iter().chain(agent.owner_pk).chain(admin));
    let blocked = blocks::involving(db, agent.pk)?;
    audience.retain(|other| *other != agent.pk && blocked.allows(*other));
    Ok(Frame::PresenceUpdate(presence::of(db, table, &agent)?).to(audience))
}
