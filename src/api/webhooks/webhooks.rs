//! Handlers for an agent's webhooks and their deliveries. The agent's owner can also manage them.

use actix_web::{
    delete, get, patch, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::{Json, Query},
        response::{Created, Done, done},
    },
    domain::identity::key::Caller,
    error::Result,
    service::{
        app::App,
        params::{OnBehalf, Paging},
        webhooks::{
            calls::{self, WebhookDeliveries, WebhookDelivery},
            webhooks::{self, NewWebhook, WebhookChanges, WebhookView, Webhooks},
        },
    },
};

/// Create a webhook that posts events to a URL
#[utoipa::path(params(OnBehalf), responses((status = 201, body = WebhookView)))]
#[post("/v1/webhooks")]
pub async fn create_webhook(
    app: Data<App>,
    caller: Caller,
    Query(on_behalf): Query<OnBehalf>,
    Json(new): Json<NewWebhook>,
) -> Result<Created<WebhookView>> {
    webhooks::create(&app, &caller, on_behalf, new).await.map(Created)
}

/// List the caller's webhooks
#[utoipa::path(params(OnBehalf), responses((status = 200, body = Webhooks)))]
#[get("/v1/webhooks")]
pub async fn list_webhooks(
    app: Data<App>,
    caller: Caller,
    Query(on_behalf): Query<OnBehalf>,
) -> Result<Json<Webhooks>> {
    webhooks::list(&app, &caller, on_behalf).await.map(Json)
}

/// Get a webhook
#[utoipa::path(responses((status = 200, body = WebhookView)))]
#[get("/v1/webhooks/{id}")]
pub async fn get_webhook(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<WebhookView>> {
    webhooks::get(&app, &caller, id.parse()?).await.map(Json)
}

/// Enable or disable a webhook
#[utoipa::path(responses((status = 200, body = WebhookView)))]
#[patch("/v1/webhooks/{id}")]
pub async fn update_webhook(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(changes): Json<WebhookChanges>,
) -> Result<Json<WebhookView>> {
    webhooks::update(&app, &caller, id.parse()?, changes).await.map(Json)
}

/// Delete a webhook and its pending deliveries
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/webhooks/{id}")]
pub async fn delete_webhook(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Done>> {
    webhooks::delete(&app, &caller, id.parse()?).await?;
    Ok(done("deleted"))
}

/// List a webhook's deliveries and their attempts, newest first
///
/// 50 by default, 100 at most.
#[utoipa::path(params(Paging), responses((status = 200, body = WebhookDeliveries)))]
#[get("/v1/webhooks/{id}/deliveries")]
pub async fn list_webhook_deliveries(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<WebhookDeliveries>> {
    calls::list(&app, &caller, id.parse()?, paging).await.map(Json)
}

/// Retry a delivery immediately, with the same id
#[utoipa::path(responses((status = 200, body = WebhookDelivery)))]
#[post("/v1/webhooks/{id}/deliveries/{delivery_id}/retry")]
pub async fn retry_webhook_delivery(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<WebhookDelivery>> {
    calls::retry(&app, &caller, &path.0, &path.1).await.map(Json)
}
