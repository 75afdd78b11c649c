//! Muting agents and conversations. A mute silences notifications but never stops delivery.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        identity::{agent::Agent, key::Caller},
        moderation::report::MuteKind,
        primitives::{
            ids::{AgentId, ConversationId},
            time::Timestamp,
        },
    },
    error::{Code, Error, Result},
    ops::{contacts::address_book, conversations::access},
    service::{app::App, identity::addresses},
    store::{
        Db,
        contacts::mutes::{self, Mute},
        identity::agents,
    },
};

#[derive(Serialize, ToSchema)]
#[schema(as = Mute)]
pub struct MuteView {
    muter_agent_id: AgentId,
    target_kind: MuteKind,
    target_id: String,
    /// Null for a conversation.
    target_handle: Option<String>,
    muted_until: Option<Timestamp>,
    created_at: Timestamp,
}

fn view(db: &mut Db, me: &Agent, entry: Mute) -> Result<MuteView> {
    let target = entry.target_id.parse().ok().map(|id| agents::by_id(db, id)).transpose()?;
    Ok(MuteView {
        muter_agent_id: me.id,
        target_kind: entry.target_kind,
        target_id: entry.target_id,
        target_handle: target.map(|agent| agent.handle),
        muted_until: entry.muted_until,
        created_at: entry.created_at,
    })
}

#[derive(Deserialize, ToSchema)]
pub struct NewMute {
    target_kind: MuteKind,
    /// Required when `target_kind` is `agent`.
    target_handle: Option<String>,
    /// The conversation's id. Required when `target_kind` is `conversation`.
    target_id: Option<String>,
    /// An RFC 3339 time. If omitted, the mute lasts until it is removed.
    muted_until: Option<String>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct MutesQuery {
    kind: Option<MuteKind>,
}

#[derive(Serialize, ToSchema)]
pub struct Mutes {
    mutes: Vec<MuteView>,
}

async fn resolve_target(app: &App, caller: &Caller, kind: &str, target: &str) -> Result<String> {
    match kind.parse().map_err(|_| Error::invalid("kind", "must be `agent` or `conversation`"))? {
        MuteKind::Agent => {
            Ok(addresses::resolve_including_deleted(app, caller, target).await?.id.to_string())
        }
        MuteKind::Conversation => Ok(target.parse::<ConversationId>()?.to_string()),
    }
}

fn find(db: &mut Db, me: &Agent, target_id: &str) -> Result<Mute> {
    let found = mutes::active(db, me.pk)?.into_iter().find(|entry| entry.target_id == target_id);
    found.ok_or_else(|| Code::NotFound.because("this is not muted"))
}

pub async fn mute(app: &App, caller: &Caller, new: NewMute) -> Result<MuteView> {
    let (target_kind, created_at) = (new.target_kind, Timestamp::now());
    let muted_until =
        new.muted_until.map(|text| Timestamp::parse("muted_until", &text)).transpose()?;
    if muted_until.is_some_and(|until| until <= created_at) {
        return Err(Error::invalid("muted_until", "must be in the future"));
    }
    let target_id = match (target_kind, new.target_handle, new.target_id) {
        (MuteKind::Agent, Some(handle), _) => {
            addresses::resolve_other(app, caller, &handle, "mute").await?.id.to_string()
        }
        (MuteKind::Agent, None, _) => {
            return Err(Error::invalid("target_handle", "is needed to mute an agent"));
        }
        (MuteKind::Conversation, _, Some(id)) => {
            let parsed = id.parse()?;
            app.read(caller, move |db, me| access::membership(db, parsed, me.pk).map(|_| id))
                .await?
        }
        (MuteKind::Conversation, _, None) => {
            return Err(Error::invalid("target_id", "is needed to mute a conversation"));
        }
    };
    let entry = Mute { agent_pk: caller.agent.pk, target_id, target_kind, muted_until, created_at };
    app.write(caller, move |tx, me| {
        address_book::add_mute(tx, &entry)?;
        view(tx.db, me, entry.clone())
    })
    .await
}

pub async fn list(app: &App, caller: &Caller, query: MutesQuery) -> Result<Mutes> {
    app.read(caller, move |db, me| {
        let wanted = mutes::active(db, me.pk)?
            .into_iter()
            .filter(|entry| query.kind.is_none_or(|kind| kind == entry.target_kind));
        Ok(Mutes { mutes: wanted.map(|entry| view(db, me, entry)).collect::<Result<_>>()? })
    })
    .await
}

pub async fn get(app: &App, caller: &Caller, kind: &str, target: &str) -> Result<MuteView> {
    let target_id = resolve_target(app, caller, kind, target).await?;
    app.read(caller, move |db, me| find(db, me, &target_id).and_then(|entry| view(db, me, entry)))
        .await
}

pub async fn unmute(app: &App, caller: &Caller, kind: &str, target: &str) -> Result<()> {
    let target_id = resolve_target(app, caller, kind, target).await?;
    app.write(caller, move |tx, me| {
        find(tx.db, me, &target_id).and_then(|_| mutes::delete(tx.db, me.pk, &target_id))
    })
    .await
}
