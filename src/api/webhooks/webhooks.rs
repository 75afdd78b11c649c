//! An agent's webhooks. Its owner manages them too.

use actix_web::{
    delete, get, patch, post,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    api::http::{
        extract::{Json, OnBehalf, Paging, Query},
        response::{Created, Done, done},
    },
    domain::{
        identity::{agent::Agent, key::Caller},
        primitives::{
            ids::{CallId, WebhookId},
            json::RawJson,
            list::{Page, distinct},
            text,
            time::Timestamp,
        },
        webhooks::webhook::{self, Attempt, WebhookCall, WebhookEvent},
    },
    error::{Code, Error, Result},
    service::{app::App, identity::addresses},
    store::{
        Db,
        identity::agents,
        webhooks::webhooks::{self, Webhook},
    },
};

const MAX_WEBHOOKS: usize = 10;

#[derive(Serialize, ToSchema)]
#[schema(as = Webhook)]
pub struct WebhookView {
    id: WebhookId,
    url: String,
    events: Vec<WebhookEvent>,
    /// Turns false when the key that made it is replaced.
    active: bool,
    created_at: Timestamp,
    /// Only in the answer that makes it.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
}

fn view(Webhook { id, url, events, active, created_at, .. }: Webhook) -> Result<WebhookView> {
    Ok(WebhookView { id, url, events: events.decode()?, active, created_at, secret: None })
}

fn own(db: &mut Db, id: WebhookId, me: &Agent) -> Result<Webhook> {
    let webhook = webhooks::get(db, id)?;
    let is_own = webhook.agent_pk == me.pk || me.owns(&agents::get(db, webhook.agent_pk)?);
    if is_own { Ok(webhook) } else { Err(id.not_found()) }
}

fn changeable(db: &mut Db, id: WebhookId, me: &Agent) -> Result<Webhook> {
    let webhook = own(db, id, me)?;
    me.check_may_change_webhook(webhook.agent_pk, webhook.sponsor_pk).map(|()| webhook)
}

#[derive(Deserialize, ToSchema)]
pub struct NewWebhook {
    url: String,
    events: Vec<WebhookEvent>,
    /// Your own, of 16 to 255 characters, in place of one that the server makes.
    secret: Option<String>,
}

/// Have events posted to a URL
#[utoipa::path(params(OnBehalf), responses((status = 201, body = WebhookView)))]
#[post("/v1/webhooks")]
pub async fn create_webhook(
    app: Data<App>,
    caller: Caller,
    Query(on_behalf): Query<OnBehalf>,
    Json(new): Json<NewWebhook>,
) -> Result<Created<WebhookView>> {
    caller.agent.check_not_customer()?;
    let url = text::web_url("url", &new.url)?;
    if !app.config.webhook_allow_private {
        webhook::check_target(&url)?;
    }
    let webhook = Webhook {
        id: WebhookId::generate(),
        agent_pk: addresses::subject(&app, &caller, on_behalf.agent.as_deref()).await?.pk,
        url,
        events: RawJson::of_list(&distinct(new.events))
            .ok_or_else(|| Error::invalid("events", "must name at least one event"))?,
        secret: webhook::choose_secret(new.secret)?,
        active: true,
        sponsor_pk: caller.agent.pk,
        sponsor_key_hash: caller.credential.key_hash,
        created_at: Timestamp::now(),
    };
    app.write(&caller, move |tx, me| {
        me.check_not_fully_paused("add webhooks")?;
        if webhooks::of_agents(tx.db, &[webhook.agent_pk])?.len() >= MAX_WEBHOOKS {
            return Err(Code::LimitReached
                .because(format!("an agent can have {MAX_WEBHOOKS} webhooks; delete one first")));
        }
        webhooks::insert(tx.db, &webhook)?;
        Ok(Created(WebhookView { secret: Some(webhook.secret.clone()), ..view(webhook.clone())? }))
    })
    .await
}

#[derive(Serialize, ToSchema)]
pub struct Webhooks {
    webhooks: Vec<WebhookView>,
}

/// The caller's webhooks
#[utoipa::path(params(OnBehalf), responses((status = 200, body = Webhooks)))]
#[get("/v1/webhooks")]
pub async fn list_webhooks(
    app: Data<App>,
    caller: Caller,
    Query(on_behalf): Query<OnBehalf>,
) -> Result<Json<Webhooks>> {
    let subject = addresses::subject(&app, &caller, on_behalf.agent.as_deref()).await?;
    let listed = app.store.read(move |db| webhooks::of_agents(db, &[subject.pk])).await?;
    Ok(Json(Webhooks { webhooks: listed.into_iter().map(view).collect::<Result<_>>()? }))
}

/// One webhook
#[utoipa::path(responses((status = 200, body = WebhookView)))]
#[get("/v1/webhooks/{id}")]
pub async fn get_webhook(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<WebhookView>> {
    let id = id.parse()?;
    view(app.read(&caller, move |db, me| own(db, id, me)).await?).map(Json)
}

#[derive(Deserialize, ToSchema)]
pub struct WebhookChanges {
    /// While it is off, no calls are made and no new ones are owed.
    active: bool,
}

/// Switch a webhook off or on
#[utoipa::path(responses((status = 200, body = WebhookView)))]
#[patch("/v1/webhooks/{id}")]
pub async fn update_webhook(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(WebhookChanges { active }): Json<WebhookChanges>,
) -> Result<Json<WebhookView>> {
    let (id, sponsor_key_hash) = (id.parse()?, caller.credential.key_hash);
    app.write(&caller, move |tx, me| {
        if active {
            me.check_not_fully_paused("switch webhooks on")?;
        }
        let webhook =
            Webhook { active, sponsor_pk: me.pk, sponsor_key_hash, ..changeable(tx.db, id, me)? };
        webhooks::save(tx.db, &webhook)?;
        view(webhook).map(Json)
    })
    .await
}

/// Delete a webhook, and the calls that are owed to it
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/webhooks/{id}")]
pub async fn delete_webhook(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Done>> {
    let id = id.parse()?;
    app.write(&caller, move |tx, me| {
        changeable(tx.db, id, me).and_then(|_| webhooks::delete(tx.db, id))
    })
    .await?;
    Ok(done("deleted"))
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum WebhookDeliveryStatus {
    Pending,
    Delivered,
    /// Given up.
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

/// A webhook's deliveries and their attempts, newest first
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
    let (id, page) = (id.parse()?, paging.page(50, 100)?);
    let calls = app
        .read(&caller, move |db, me| {
            own(db, id, me).and_then(|_| webhooks::list_calls(db, id, page))
        })
        .await?;
    Ok(Json(WebhookDeliveries {
        deliveries: calls.iter().map(describe).collect::<Result<_>>()?,
        page,
    }))
}

/// Try a delivery again now, with the same id
#[utoipa::path(responses((status = 200, body = WebhookDelivery)))]
#[post("/v1/webhooks/{id}/deliveries/{delivery_id}/retry")]
pub async fn retry_webhook_delivery(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<WebhookDelivery>> {
    let (id, call): (WebhookId, CallId) = (path.0.parse()?, path.1.parse()?);
    let due = app.write_rate_limited(&caller, move |tx, me| {
        if !own(tx.db, id, me)?.active {
            return Err(Error::forbidden(
                "this webhook is switched off; set `active` to true first",
            ));
        }
        webhooks::reschedule(tx.db, id, call, Some(tx.now))?.ok_or_else(|| call.not_found())
    });
    let due = due.await?;
    app.webhook_wakeup.notify_one();
    describe(&due).map(Json)
}
