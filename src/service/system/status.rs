//! Readiness and metrics.

use crate::{
    actors::registry::actor::GetStats,
    domain::identity::key::Caller,
    error::{Error, Result},
    service::app::App,
    store::db::inspection,
};

pub async fn check_ready(app: &App) -> Result<()> {
    app.health.check_ready(&app.writer).await
}

/// Returns the metrics in the OpenMetrics text format.
pub async fn metrics(app: &App, caller: &Caller) -> Result<String> {
    caller.agent.check_admin("read the metrics")?;
    let stats = app.registry.send(GetStats).await.map_err(Error::internal)?;
    let own = [
        ("writer_queue", "Slots in use in the writer's queue, of 4096", app.writer.slots_taken()),
        ("listeners", "Open sockets and long polls", stats.listeners),
        ("live_conversations", "Conversations that have an actor", stats.conversations),
        ("open_streams", "Messages that are being written", stats.streams),
    ];
    let bus = app
        .bus
        .as_ref()
        .map(|bus| ("bus_connected", "1 while NATS is in reach", bus.is_connected().into()));
    let mut levels: Vec<_> = own
        .into_iter()
        .chain(bus)
        .map(|(name, help, count)| (name, help, count.try_into().unwrap_or(i64::MAX)))
        .collect();
    // Ignore a database error: the other metrics matter most when the database is down.
    levels.extend(app.store.read(inspection::waiting_work).await.unwrap_or_default());
    app.metrics.render(&levels).map_err(Error::internal)
}
