//! Sends presence updates when an identity's presence changes.

use std::time::Duration;

use crate::{
    domain::{events::frame::Frame, primitives::ids::AgentPk},
    error::Result,
    ops::identity::presence_updates,
    service::{app::App, identity::presence},
    store::{Tx, identity::agents, messages::mailboxes},
};

/// Changes within this interval are merged into one update.
pub const INTERVAL: Duration = Duration::from_millis(200);

const AGENTS_PER_STEP: usize = 50;

pub async fn run(app: &App) -> Result<()> {
    announce(app, &app.presence.take_changed()).await
}

pub(super) async fn announce(app: &App, changed: &[AgentPk]) -> Result<()> {
    for changed in changed.chunks(AGENTS_PER_STEP) {
        let (changed, table) = (changed.to_vec(), app.presence.clone());
        // Runs on the writer, so that the update is ordered with blocks and reaches webhooks.
        let announce = move |tx: &mut Tx<'_>| {
            mailboxes::set_last_seen(tx.db, &changed, tx.now)?;
            for &pk in &changed {
                presence_updates::share(tx, pk, table.get(pk))?;
                let agent = agents::get(tx.db, pk)?;
                let audience = presence_updates::audience(tx.db, &agent)?;
                let view = presence::of(tx.db, &table, &agent)?;
                tx.emit(Frame::PresenceUpdate(view).to(audience));
            }
            Ok(())
        };
        app.writer.run(announce).await?;
    }
    Ok(())
}
