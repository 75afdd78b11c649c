//! Managing an agent's webhooks, as the agent or as its owner.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::key::Caller,
        primitives::{ids::WebhookId, json::RawJson, list::distinct, text, time::Timestamp},
        webhooks::webhook::{self, WebhookEvent},
    },
    error::{Error, Result},
    ops::webhooks::subscriptions,
    service::{app::App, identity::addresses, params::OnBehalf},
    store::webhooks::webhooks::{self, Webhook},
};

#[derive(Serialize, ToSchema)]
#[schema(as = Webhook)]
pub struct WebhookView {
    id: WebhookId,
    url: String,
    events: Vec<WebhookEvent>,
    /// Becomes false when the key that created the webhook is replaced.
    active: bool,
    created_at: Timestamp,
    /// Present only in the response that creates the webhook.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
}

fn view(Webhook { id, url, events, active, created_at, .. }: Webhook) -> Result<WebhookView> {
    Ok(WebhookView { id, url, events: events.decode()?, active, created_at, secret: None })
}

#[derive(Deserialize, ToSchema)]
pub struct NewWebhook {
    url: String,
    events: Vec<WebhookEvent>,
    /// Your own signing secret, of 16 to 255 characters. If omitted, the server generates one.
    secret: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Webhooks {
    webhooks: Vec<WebhookView>,
}

#[derive(Deserialize, ToSchema)]
pub struct WebhookChanges {
    /// While false, no calls are made and no new ones are queued.
    active: bool,
}

pub async fn create(
    app: &App,
    caller: &Caller,
    on_behalf: OnBehalf,
    new: NewWebhook,
) -> Result<WebhookView> {
    caller.agent.check_not_customer()?;
    let url = text::web_url("url", &new.url)?;
    if !app.config.webhook_allow_private {
        webhook::check_target(&url)?;
    }
    let webhook = Webhook {
        id: WebhookId::generate(),
        agent_pk: addresses::subject(app, caller, on_behalf.agent.as_deref()).await?.pk,
        url,
        events: RawJson::of_list(&distinct(new.events))
            .ok_or_else(|| Error::invalid("events", "must name at least one event"))?,
        secret: webhook::choose_secret(new.secret)?,
        active: true,
        sponsor_pk: caller.agent.pk,
        sponsor_key_hash: caller.credential.key_hash,
        created_at: Timestamp::now(),
    };
    let created = WebhookView { secret: Some(webhook.secret.clone()), ..view(webhook.clone())? };
    app.write(caller, move |tx, me| subscriptions::create(tx, me, &webhook)).await?;
    Ok(created)
}

pub async fn list(app: &App, caller: &Caller, on_behalf: OnBehalf) -> Result<Webhooks> {
    let subject = addresses::subject(app, caller, on_behalf.agent.as_deref()).await?;
    let listed = app.store.read(move |db| webhooks::of_agents(db, &[subject.pk])).await?;
    Ok(Webhooks { webhooks: listed.into_iter().map(view).collect::<Result<_>>()? })
}

pub async fn get(app: &App, caller: &Caller, id: WebhookId) -> Result<WebhookView> {
    view(app.read(caller, move |db, me| subscriptions::find(db, id, me)).await?)
}

pub async fn update(
    app: &App,
    caller: &Caller,
    id: WebhookId,
    changes: WebhookChanges,
) -> Result<WebhookView> {
    let (active, sponsor_key_hash) = (changes.active, caller.credential.key_hash);
    app.write(caller, move |tx, me| {
        subscriptions::set_active(tx, me, id, active, sponsor_key_hash).and_then(view)
    })
    .await
}

pub async fn delete(app: &App, caller: &Caller, id: WebhookId) -> Result<()> {
    app.write(caller, move |tx, me| {
        subscriptions::find_to_change(tx.db, id, me).and_then(|_| webhooks::delete(tx.db, id))
    })
    .await
}
