//! Handlers for the liveness and readiness checks, and for metrics.

use actix_web::{HttpResponse, get, web::Data};

use crate::{
    api::http::{
        extract::Json,
        response::{Done, done},
    },
    domain::identity::key::Caller,
    error::Result,
    service::{app::App, system::status},
};

/// Check that the process is alive
#[utoipa::path(security(()), responses((status = 200, body = Done)))]
#[get("/healthz")]
pub async fn healthz() -> Json<Done> {
    done("alive")
}

/// Check that the database accepts writes and the background workers are running
///
/// Calls within a second of each other share one write.
#[utoipa::path(security(()), responses((status = 200, body = Done)))]
#[get("/readyz")]
pub async fn readyz(app: Data<App>) -> Result<Json<Done>> {
    status::check_ready(&app).await?;
    Ok(done("ready"))
}

/// Get Prometheus metrics
///
/// For the admin.
#[utoipa::path(responses((status = 200, body = String, content_type = "application/openmetrics-text")))]
#[get("/metrics")]
pub async fn get_metrics(app: Data<App>, caller: Caller) -> Result<HttpResponse> {
    let text = status::metrics(&app, &caller).await?;
    Ok(HttpResponse::Ok()
        .content_type("application/openmetrics-text; version=1.0.0; charset=utf-8")
        .body(text))
}
