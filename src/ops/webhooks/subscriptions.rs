//! Creating and changing webhooks.

use crate::{
    domain::{
        identity::agent::Agent,
        primitives::{
            ids::{CallId, WebhookId},
            secret::Digest,
        },
        webhooks::webhook::WebhookCall,
    },
    error::{Code, Error, Result},
    store::{
        Db, Tx,
        identity::agents,
        webhooks::webhooks::{self, Webhook},
    },
};

const MAX_WEBHOOKS: usize = 10;

pub fn find(db: &mut Db, id: WebhookId, me: &Agent) -> Result<Webhook> {
    let webhook = webhooks::get(db, id)?;
    let is_own = webhook.agent_pk == me.pk || me.owns(&agents::get(db, webhook.agent_pk)?);
    if is_own { Ok(webhook) } else { Err(id.not_found()) }
}

pub fn find_to_change(db: &mut Db, id: WebhookId, me: &Agent) -> Result<Webhook> {
    let webhook = find(db, id, me)?;
    me.check_may_change_webhook(webhook.agent_pk, webhook.sponsor_pk).map(|()| webhook)
}

pub fn create(tx: &mut Tx<'_>, me: &Agent, webhook: &Webhook) -> Result<()> {
    me.check_not_fully_paused("add webhooks")?;
    if webhooks::of_agents(tx.db, &[webhook.agent_pk])?.len() >= MAX_WEBHOOKS {
        return Err(Code::LimitReached
            .because(format!("an agent can have {MAX_WEBHOOKS} webhooks; delete one first")));
    }
    webhooks::insert(tx.db, webhook)
}

/// The caller, with the key that it uses, becomes the webhook's sponsor.
pub fn set_active(
    tx: &mut Tx<'_>,
    me: &Agent,
    id: WebhookId,
    active: bool,
    sponsor_key_hash: Digest,
) -> Result<Webhook> {
    if active {
        me.check_not_fully_paused("switch webhooks on")?;
    }
    let webhook =
        Webhook { active, sponsor_pk: me.pk, sponsor_key_hash, ..find_to_change(tx.db, id, me)? };
    webhooks::save(tx.db, &webhook)?;
    Ok(webhook)
}

pub fn retry_call(tx: &mut Tx<'_>, me: &Agent, id: WebhookId, call: CallId) -> Result<WebhookCall> {
    if !find(tx.db, id, me)?.active {
        return Err(Error::forbidden("this webhook is switched off; set `active` to true first"));
    }
    webhooks::reschedule(tx.db, id, call, Some(tx.now))?.ok_or_else(|| call.not_found())
}
