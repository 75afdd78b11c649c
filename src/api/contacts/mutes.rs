//! A mute silences notifications. It never stops delivery.

use actix_web::{
    delete, get, post,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::{
        extract::{Json, Query},
        response::{Created, Done, done},
    },
    domain::{
        identity::{agent::Agent, key::Caller},
        moderation::report::MuteKind,
        primitives::{
            ids::{AgentId, ConversationId},
            time::Timestamp,
        },
    },
    error::{Code, Error, Result},
    ops::conversations::access,
    service::{app::App, identity::addresses},
    store::{
        Db,
        contacts::mutes::{self, Mute},
        identity::agents,
    },
};

const MAX_MUTES: usize = 1000;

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
    /// For an agent.
    target_handle: Option<String>,
    /// For a conversation.
    target_id: Option<String>,
    /// An RFC 3339 time. Without it, the mute lasts until it is lifted.
    muted_until: Option<String>,
}

/// Mute an agent or a conversation
#[utoipa::path(responses((status = 201, body = MuteView)))]
#[post("/v1/mutes")]
pub async fn mute(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewMute>,
) -> Result<Created<MuteView>> {
    let (target_kind, created_at) = (new.target_kind, Timestamp::now());
    let muted_until =
        new.muted_until.map(|text| Timestamp::parse("muted_until", &text)).transpose()?;
    if muted_until.is_some_and(|until| until <= created_at) {
        return Err(Error::invalid("muted_until", "must be in the future"));
    }
    let target_id = match (target_kind, new.target_handle, new.target_id) {
        (MuteKind::Agent, Some(handle), _) => {
            addresses::resolve_other(&app, &caller, &handle, "mute").await?.id.to_string()
        }
        (MuteKind::Agent, None, _) => {
            return Err(Error::invalid("target_handle", "is needed to mute an agent"));
        }
        (MuteKind::Conversation, _, Some(id)) => {
            let parsed = id.parse()?;
            app.read(&caller, move |db, me| access::membership(db, parsed, me.pk).map(|_| id))
                .await?
        }
        (MuteKind::Conversation, _, None) => {
            return Err(Error::invalid("target_id", "is needed to mute a conversation"));
        }
    };
    let entry = Mute { agent_pk: caller.agent.pk, target_id, target_kind, muted_until, created_at };
    app.write(&caller, move |tx, me| {
        mutes::put(tx.db, &entry)?;
        if mutes::active(tx.db, me.pk)?.len() > MAX_MUTES {
            return Err(
                Code::LimitReached.because(format!("you have {MAX_MUTES} mutes; lift one first"))
            );
        }
        view(tx.db, me, entry.clone()).map(Created)
    })
    .await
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

/// The caller's mutes that are in force
#[utoipa::path(params(MutesQuery), responses((status = 200, body = Mutes)))]
#[get("/v1/mutes")]
pub async fn list_mutes(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<MutesQuery>,
) -> Result<Json<Mutes>> {
    app.read(&caller, move |db, me| {
        let wanted = mutes::active(db, me.pk)?
            .into_iter()
            .filter(|entry| query.kind.is_none_or(|kind| kind == entry.target_kind));
        Ok(Json(Mutes { mutes: wanted.map(|entry| view(db, me, entry)).collect::<Result<_>>()? }))
    })
    .await
}

async fn target_id(
    app: &App,
    caller: &Caller,
    (kind, target): &(String, String),
) -> Result<String> {
    match kind.parse().map_err(|_| Error::invalid("kind", "must be `agent` or `conversation`"))? {
        MuteKind::Agent => Ok(addresses::resolve_past(app, caller, target).await?.id.to_string()),
        MuteKind::Conversation => Ok(target.parse::<ConversationId>()?.to_string()),
    }
}

fn find(db: &mut Db, me: &Agent, target_id: &str) -> Result<Mute> {
    let found = mutes::active(db, me.pk)?.into_iter().find(|entry| entry.target_id == target_id);
    found.ok_or_else(|| Code::NotFound.because("this is not muted"))
}

/// One mute
///
/// `kind` is `agent`, with a handle, or `conversation`, with an id.
#[utoipa::path(responses((status = 200, body = MuteView)))]
#[get("/v1/mutes/{kind}/{target}")]
pub async fn get_mute(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<MuteView>> {
    let target_id = target_id(&app, &caller, &path).await?;
    app.read(&caller, move |db, me| find(db, me, &target_id).and_then(|entry| view(db, me, entry)))
        .await
        .map(Json)
}

/// Lift a mute
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/mutes/{kind}/{target}")]
pub async fn unmute(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<Done>> {
    let target_id = target_id(&app, &caller, &path).await?;
    app.write(&caller, move |tx, me| {
        find(tx.db, me, &target_id).and_then(|_| mutes::delete(tx.db, me.pk, &target_id))
    })
    .await?;
    Ok(done("unmuted"))
}
