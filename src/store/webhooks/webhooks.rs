//! Webhooks and their queued calls.

use std::time::Duration;

use diesel::{dsl::exists, prelude::*};

use crate::{
    domain::{
        identity::{
            agent::{Agent, AgentStatus, Pause},
            key::ApiKey,
        },
        messages::message::Message,
        primitives::{
            ids::{AgentPk, CallId, ConversationPk, WebhookId},
            json::RawJson,
            list::Page,
            secret::Digest,
            time::Timestamp,
        },
        webhooks::webhook::WebhookCall,
    },
    error::Result,
    store::{
        Db,
        db::{
            records::Record,
            schema::{agents, webhook_calls as calls, webhooks},
        },
    },
};

#[derive(Clone, Queryable, Selectable, Insertable, AsChangeset)]
#[diesel(table_name = webhooks, treat_none_as_default_value = false)]
pub struct Webhook {
    pub id: WebhookId,
    /// The identity whose events the webhook receives.
    pub agent_pk: AgentPk,
    pub url: String,
    pub events: RawJson,
    pub secret: String,
    pub active: bool,
    /// Who last enabled the webhook, and with which key. Revoking that key disables it.
    pub sponsor_pk: AgentPk,
    pub sponsor_key_hash: Digest,
    pub created_at: Timestamp,
}

pub fn insert(db: &mut Db, webhook: &Webhook) -> Result<()> {
    diesel::insert_into(webhooks::table).values(webhook).execute(db)?;
    Ok(())
}

pub fn save(db: &mut Db, webhook: &Webhook) -> Result<()> {
    diesel::update(webhooks::table.find(&webhook.id)).set(webhook).execute(db)?;
    Ok(())
}

pub fn get(db: &mut Db, id: WebhookId) -> Result<Webhook> {
    webhooks::table
        .find(id)
        .select(Webhook::as_select())
        .get_result(db)
        .optional()?
        .ok_or_else(|| id.not_found())
}

pub fn delete(db: &mut Db, id: WebhookId) -> Result<()> {
    diesel::delete(webhooks::table.find(id)).execute(db)?;
    Ok(())
}

pub fn of_agents(db: &mut Db, agents: &[AgentPk]) -> Result<Vec<Webhook>> {
    let mut found: Vec<Webhook> = load_where_in!(
        db,
        webhooks::table.select(Webhook::as_select()),
        webhooks::agent_pk,
        agents
    )?;
    found.sort_by_key(|webhook| webhook.id);
    Ok(found)
}

pub fn any(db: &mut Db) -> Result<bool> {
    Ok(diesel::select(exists(webhooks::table.select(webhooks::id))).get_result(db)?)
}

/// Disables the webhooks that were enabled with `key`, so that someone who stole the key stops
/// receiving messages once it is revoked.
pub fn disable_for_key(db: &mut Db, key: &ApiKey) -> Result<()> {
    diesel::update(webhooks::table)
        .filter(webhooks::sponsor_pk.eq(key.agent_pk).and(webhooks::sponsor_key_hash.eq(key.hash)))
        .set(webhooks::active.eq(false))
        .execute(db)?;
    Ok(())
}

/// Applies a status change. A deleted identity loses its webhooks. For a suspended one, the
/// webhooks that it enabled on other identities are disabled, so that it receives no messages.
pub fn apply_status_change(db: &mut Db, agent: &Agent) -> Result<()> {
    match agent.status {
        AgentStatus::Active => 0,
        AgentStatus::Deleted => {
            diesel::delete(webhooks::table.filter(webhooks::agent_pk.eq(agent.pk))).execute(db)?
        }
        AgentStatus::Suspended => diesel::update(webhooks::table)
            .filter(webhooks::sponsor_pk.eq(agent.pk).and(webhooks::agent_pk.ne(agent.pk)))
            .set(webhooks::active.eq(false))
            .execute(db)?,
    };
    Ok(())
}

/// Deletes the calls about a conversation to the webhooks of an agent that has left it.
pub fn withdraw(db: &mut Db, agent: AgentPk, conversation: ConversationPk) -> Result<()> {
    let own = webhooks::table.filter(webhooks::agent_pk.eq(agent)).select(webhooks::id);
    diesel::delete(
        calls::table
            .filter(calls::webhook_id.eq_any(own).and(calls::conversation_pk.eq(conversation))),
    )
    .execute(db)?;
    Ok(())
}

/// Deletes the calls that contain a copy of the message, whether queued or completed.
pub fn withdraw_message(db: &mut Db, message: &Message) -> Result<()> {
    let since = calls::created_at.ge(message.created_at.minus(Duration::from_mins(1)));
    let own = calls::conversation_pk.eq(message.conversation_pk).and(since);
    diesel::delete(
        calls::table.filter(own.and(calls::body.like(format!("%\"id\":\"{}\"%", message.id)))),
    )
    .execute(db)?;
    Ok(())
}

pub fn enqueue(db: &mut Db, new: &[WebhookCall]) -> Result<()> {
    insert_each!(db, new.iter().map(WebhookCall::row), |rows| diesel::insert_into(calls::table)
        .values(rows))?;
    Ok(())
}

/// Returns the webhooks that have a call due and may be called now, limited to `only` if given.
pub fn ready(db: &mut Db, only: Option<WebhookId>) -> Result<Vec<Webhook>> {
    let due = calls::table
        .filter(calls::webhook_id.eq(webhooks::id))
        .filter(calls::due_at.le(Timestamp::now()));
    let mut query = webhooks::table
        .inner_join(agents::table.on(agents::pk.eq(webhooks::agent_pk)))
        .filter(webhooks::active.and(webhooks::taken_until.le(Timestamp::now())).and(exists(due)))
        .filter(agents::status.eq(AgentStatus::Active).and(agents::paused.ne(Pause::Full)))
        .into_boxed();
    if let Some(id) = only {
        query = query.filter(webhooks::id.eq(id));
    }
    Ok(query.select(Webhook::as_select()).load(db)?)
}

pub fn next_due(db: &mut Db, webhook: WebhookId) -> Result<Option<WebhookCall>> {
    let due =
        calls::table.filter(calls::webhook_id.eq(webhook).and(calls::due_at.le(Timestamp::now())));
    Ok(due
        .order((calls::due_at, calls::id))
        .select(WebhookCall::as_select())
        .first(db)
        .optional()?)
}

/// Locks the webhook against other nodes until `until`, and returns its next due call. Returns
/// `None` if it is already locked or has no call due.
pub fn take(db: &mut Db, id: WebhookId, until: Timestamp) -> Result<Option<WebhookCall>> {
    let free = webhooks::table.find(id).filter(webhooks::taken_until.le(Timestamp::now()));
    if diesel::update(free).set(webhooks::taken_until.eq(until)).execute(db)? == 0 {
        return Ok(None);
    }
    let call = next_due(db, id)?;
    if call.is_none() {
        release(db, id)?;
    }
    Ok(call)
}

pub fn release(db: &mut Db, id: WebhookId) -> Result<()> {
    diesel::update(webhooks::table.find(id)).set(webhooks::taken_until.eq(0)).execute(db)?;
    Ok(())
}

pub fn reschedule(
    db: &mut Db,
    webhook: WebhookId,
    id: CallId,
    due_at: Option<Timestamp>,
) -> Result<Option<WebhookCall>> {
    let row = calls::table.find(id).filter(calls::webhook_id.eq(webhook));
    Ok(diesel::update(row)
        .set(calls::due_at.eq(due_at))
        .returning(calls::all_columns)
        .get_result(db)
        .optional()?)
}

pub fn set_attempts(db: &mut Db, id: CallId, attempts: &RawJson) -> Result<()> {
    diesel::update(calls::table.find(id)).set(calls::attempts.eq(attempts)).execute(db)?;
    Ok(())
}

/// Newest first.
pub fn list_calls(db: &mut Db, webhook: WebhookId, page: Page) -> Result<Vec<WebhookCall>> {
    let own = calls::table.filter(calls::webhook_id.eq(webhook)).order(calls::id.desc());
    Ok(own.limit(page.limit).offset(page.offset).select(WebhookCall::as_select()).load(db)?)
}

/// Returns each webhook that has more than `most` calls, with the newest of its excess calls.
pub fn overfull(db: &mut Db, most: i64) -> Result<Vec<(WebhookId, CallId)>> {
    let mut found = Vec::new();
    for webhook in webhooks::table.select(webhooks::id).load::<WebhookId>(db)? {
        let newest_first =
            calls::table.filter(calls::webhook_id.eq(webhook)).order(calls::id.desc());
        found.extend(
            newest_first
                .offset(most)
                .select((calls::webhook_id, calls::id))
                .first::<(WebhookId, CallId)>(db)
                .optional()?,
        );
    }
    Ok(found)
}

pub fn trim(db: &mut Db, webhook: WebhookId, through: CallId) -> Result<()> {
    diesel::delete(calls::table.filter(calls::webhook_id.eq(webhook).and(calls::id.le(through))))
        .execute(db)?;
    Ok(())
}

pub fn sweep(db: &mut Db, made_before: Timestamp) -> Result<()> {
    diesel::delete(calls::table.filter(calls::created_at.lt(made_before))).execute(db)?;
    Ok(())
}
