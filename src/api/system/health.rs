use actix_web::{HttpResponse, get, web::Data};

use crate::{
    actors::registry::actor::GetStats,
    api::http::{
        extract::Json,
        response::{Done, done},
    },
    domain::identity::key::Caller,
    error::{Error, Result},
    service::app::App,
    store::db::inspection,
};

/// Whether the process is alive
#[utoipa::path(security(()), responses((status = 200, body = Done)))]
#[get("/healthz")]
pub async fn healthz() -> Json<Done> {
    done("alive")
}

/// Whether the database takes a write, and the background workers run
///
/// Calls within a second of each other share one write.
#[utoipa::path(security(()), responses((status = 200, body = Done)))]
#[get("/readyz")]
pub async fn readyz(app: Data<App>) -> Result<Json<Done>> {
    app.health.check_ready(&app.writer).await?;
    Ok(done("ready"))
}

/// Figures for Prometheus
///
/// For the admin.
#[utoipa::path(responses((status = 200, body = String, content_type = "application/openmetrics-text")))]
#[get("/metrics")]
pub async fn get_metrics(app: Data<App>, caller: Caller) -> Result<HttpResponse> {
    caller.agent.check_admin("read the metrics")?;
    let stats = app.registry.send(GetStats).await.map_err(Error::internal)?;
    let own = [
        (
            "writer_queue",
            "Places that are taken in the writer's queue, of 4096",
            app.writer.slots_taken(),
        ),
        ("listeners", "Open sockets and held waits", stats.listeners),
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
    // The rest is most wanted when the database is down.
    levels.extend(app.store.read(inspection::waiting_work).await.unwrap_or_default());
    let text = app.metrics.render(&levels).map_err(Error::internal)?;
    Ok(HttpResponse::Ok()
        .content_type("application/openmetrics-text; version=1.0.0; charset=utf-8")
        .body(text))
}
