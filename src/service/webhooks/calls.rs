//! Listing and retrying a webhook's calls, which the API calls deliveries.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::key::Caller,
        primitives::{
            ids::{CallId, WebhookId},
            list::Page,
            time::Timestamp,
        },
        webhooks::webhook::{Attempt, WebhookCall, WebhookEvent},
    },
    error::Result,
    ops::webhooks::subscriptions,
    service::{app::App, params::Paging},
    store::webhooks::webhooks,
};

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum WebhookDeliveryStatus {
    Pending,
    Delivered,
    /// No attempt succeeded, and no more are scheduled.
    Failed,
}

#[derive(Serialize, ToSchema)]
pub struct WebhookDelivery {
    /// The `webhook-id` header of each attempt.
    id: CallId,
    event: WebhookEvent,
    status: WebhookDeliveryStatus,
    /// Oldest first.
    attempts: Vec<Attempt>,
    next_attempt_at: Option<Timestamp>,
    created_at: Timestamp,
}

fn describe(call: &WebhookCall) -> Result<WebhookDelivery> {
    let attempts = call.attempts()?;
    let status = match call.due_at {
        Some(_) => WebhookDeliveryStatus::Pending,
        None if attempts.last().is_some_and(Attempt::is_success) => {
            WebhookDeliveryStatus::Delivered
        }
        None => WebhookDeliveryStatus::Failed,
    };
    Ok(WebhookDelivery {
        id: call.id,
        event: call.event,
        status,
        attempts,
        next_attempt_at: call.due_at,
        created_at: call.created_at,
    })
}

#[derive(Serialize, ToSchema)]
pub struct WebhookDeliveries {
    deliveries: Vec<WebhookDelivery>,
    #[serde(flatten)]
    page: Page,
}

pub async fn list(
    app: &App,
    caller: &Caller,
    id: WebhookId,
    paging: Paging,
) -> Result<WebhookDeliveries> {
    let page = paging.page(50, 100)?;
    let calls = app
        .read(caller, move |db, me| {
            subscriptions::find(db, id, me).and_then(|_| webhooks::list_calls(db, id, page))
        })
        .await?;
    Ok(WebhookDeliveries { deliveries: calls.iter().map(describe).collect::<Result<_>>()?, page })
}

pub async fn retry(app: &App, caller: &Caller, id: &str, call: &str) -> Result<WebhookDelivery> {
    let (id, call): (WebhookId, CallId) = (id.parse()?, call.parse()?);
    let due =
        app.write_rate_limited(caller, move |tx, me| subscriptions::retry_call(tx, me, id, call));
    let due = due.await?;
    app.webhook_wakeup.notify_one();
    describe(&due)
}
