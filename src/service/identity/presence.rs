//! Reading and setting presence, and sending typing indicators.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    actors::{presence::PresenceTable, registry::actor::IsListening},
    domain::{
        identity::{
            address::Address,
            agent::Agent,
            key::{Caller, Scope},
            presence::{CurrentPresence, PresenceStatus, PresenceView},
        },
        primitives::{
            ids::{AgentPk, ConversationId},
            text,
            time::Timestamp,
        },
    },
    error::{Error, Result},
    ops::{conversations::typing, identity::presence_updates},
    service::{app::App, identity::addresses},
    store::{
        Db,
        contacts::blocks,
        identity::{agent_cache::Freshness, agents, presences},
        messages::mailboxes,
    },
};

const MAX_BATCH: usize = 100;

#[derive(Deserialize, ToSchema)]
pub struct PresenceUpdate {
    status: PresenceStatus,
    custom_message: Option<String>,
}

pub async fn declare(app: &App, caller: &Caller, update: PresenceUpdate) -> Result<PresenceView> {
    caller.credential.scopes().require(Scope::Send, "set its presence")?;
    let custom_message =
        text::optional_line("custom_message", update.custom_message.as_deref(), 200)?;
    if custom_message.is_some() {
        // Reload the agent: a WebSocket's `Caller` dates from when it connected.
        let me = app.read(caller, |db, me| agents::get(db, me.pk)).await?;
        me.check_may_send()?;
        me.check_needs_no_approval("set a status message")?;
    }
    let current = CurrentPresence { status: update.status, custom_message };
    app.presence.declare(caller.agent.pk, current.clone());
    if app.bus.is_some() {
        let table = app.presence.clone();
        app.write(caller, move |tx, me| presence_updates::share(tx, me.pk, table.get(me.pk)))
            .await?;
    }
    Ok(view(&caller.agent, current, Some(Timestamp::now())))
}

fn view(
    agent: &Agent,
    CurrentPresence { status, custom_message }: CurrentPresence,
    last_seen: Option<Timestamp>,
) -> PresenceView {
    PresenceView { handle: agent.handle.clone(), status, custom_message, last_seen }
}

/// Returns whether any of `agents` has a WebSocket on any node, or a long poll on this one.
pub async fn is_any_listening(app: &App, agents: Vec<AgentPk>) -> Result<bool> {
    let is_here = app.registry.send(IsListening(agents.clone())).await.map_err(Error::internal)?;
    Ok(is_here
        || app.bus.is_some()
            && app.store.read(move |db| presences::any_has_socket(db, &agents)).await?)
}

pub fn of(db: &mut Db, table: &PresenceTable, agent: &Agent) -> Result<PresenceView> {
    let current = if table.is_shared {
        let latest = presences::of_agent(db, agent.pk)?.into_iter().next();
        latest.map_or(CurrentPresence::OFFLINE, |row| CurrentPresence {
            status: row.status,
            custom_message: row.custom_message,
        })
    } else {
        table.get(agent.pk).map_or(CurrentPresence::OFFLINE, |(current, _)| current)
    };
    let is_here = current.status != PresenceStatus::Offline;
    let last_seen =
        if is_here { Some(Timestamp::now()) } else { mailboxes::last_seen(db, agent.pk)? };
    Ok(view(agent, current, last_seen))
}

/// Returns each agent's presence. With a block in either direction, it is offline and never seen.
pub async fn look_up(
    app: &App,
    caller: &Caller,
    agents: Vec<Arc<Agent>>,
) -> Result<Vec<PresenceView>> {
    let table = app.presence.clone();
    app.read(caller, move |db, me| {
        let blocked = blocks::involving(db, me.pk)?;
        let presence_of = |agent: &Arc<Agent>| {
            if blocked.allows(agent.pk) {
                of(db, &table, agent)
            } else {
                Ok(view(agent, CurrentPresence::OFFLINE, None))
            }
        };
        agents.iter().map(presence_of).collect()
    })
    .await
}

/// Like [`look_up`], but by handle. Unknown handles are omitted.
pub async fn look_up_handles(
    app: &App,
    caller: &Caller,
    handles: &[String],
) -> Result<Vec<PresenceView>> {
    if handles.len() > MAX_BATCH {
        return Err(Error::invalid("handles", format!("can have at most {MAX_BATCH} items")));
    }
    let mut agents = Vec::new();
    for handle in handles {
        agents.extend(
            addresses::by_handle(app, caller, &Address::new(handle), Freshness::Current).await?,
        );
    }
    look_up(app, caller, agents).await
}

/// Sends a typing indicator. It stores nothing, but goes through the writer so that it is ordered
/// after any earlier removal or block.
pub async fn typing(
    app: &App,
    caller: &Caller,
    conversation_id: ConversationId,
    is_typing: bool,
) -> Result<()> {
    caller.credential.scopes().require(Scope::Send, "show that it is typing")?;
    app.write(caller, move |tx, me| typing::announce(tx, me, conversation_id, is_typing)).await
}
