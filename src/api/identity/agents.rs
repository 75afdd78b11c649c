//! Identities: agents and humans.

use std::sync::Arc;

use actix_web::{
    delete, get, patch, post,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::{
        auth::Identified,
        extract::{Json, Paging, Query},
        response::{Created, Done, done},
    },
    domain::{
        identity::{
            account::{AccountChanges, AccountRequest},
            address::Address,
            agent::{Agent, AgentKind},
            key::Caller,
            presence::PresenceView,
            profile::{Account, NewAccount, Profile},
        },
        moderation::audit::Action,
        primitives::{list::Page, text::excerpt},
    },
    error::{Code, Result},
    ops::{
        identity::{accounts, key_changes::NewKey},
        moderation::audit,
    },
    service::{
        self,
        app::App,
        identity::{
            addresses, keys, presence,
            sign_up::{self, CodeSent},
        },
    },
    store::{identity::agents, messages::mailboxes},
};

/// Make an agent or a human
///
/// The admin makes anyone. Any other human makes agents of their own.
#[utoipa::path(responses((status = 201, body = NewAccount)))]
#[post("/v1/agents")]
pub async fn create_agent(
    app: Data<App>,
    caller: Caller,
    Json(request): Json<AccountRequest>,
) -> Result<Created<NewAccount>> {
    caller.agent.check_may_create(request.kind)?;
    let owner = match request.owner_name() {
        Some(name) => Some(find_owner(&app, &name).await?),
        None => (!caller.agent.is_admin).then(|| caller.agent.clone()),
    };
    let (draft, base) = (request.draft(&caller.agent, owner.as_deref())?, app.base.clone());
    app.write(&caller, move |tx, me| {
        audit::record_if_admin(
            tx,
            me,
            Action::IdentityCreated,
            &draft.handle,
            &json!({ "kind": draft.kind }),
        )?;
        accounts::create(tx, &draft, &base)
    })
    .await
    .map(Created)
}

async fn find_owner(app: &App, name: &Address) -> Result<Arc<Agent>> {
    let owner = match name.as_human_handle() {
        Some(handle) => app.agents.by_handle(handle).await?,
        None => None,
    };
    owner.filter(|owner| owner.is_human() && !owner.is_deleted()).ok_or_else(|| {
        Code::OwnerNotFound.because(format!(
            "`owner` must be a human, and there is none called {}",
            excerpt(name.as_str())
        ))
    })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AgentsQuery {
    kind: Option<AgentKind>,
    /// Only the one with exactly this handle.
    handle: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Agents {
    agents: Vec<ManagedAgent>,
    total: i64,
    #[serde(flatten)]
    page: Page,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Overseen)]
struct ManagedAgent {
    #[serde(flatten)]
    account: Account,
    /// Messages that it has not confirmed.
    backlog: i64,
    presence: PresenceView,
    /// Whether the caller has an owner's powers over it.
    is_yours: bool,
}

/// The caller's own agents or, for the admin, everyone
///
/// 100 by default, 500 at most.
#[utoipa::path(params(AgentsQuery, Paging), responses((status = 200, body = Agents)))]
#[get("/v1/agents")]
pub async fn list_agents(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<AgentsQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<Agents>> {
    let (page, base, table) = (paging.page(100, 500)?, app.base.clone(), app.presence.clone());
    app.read(&caller, move |db, me| {
        let (agents, total) =
            agents::managed_by(db, me, query.kind, query.handle.as_deref(), page)?;
        let describe = |agent: &Agent| {
            Ok(ManagedAgent {
                account: Account::new(agent, &base),
                backlog: mailboxes::get(db, agent.pk)?.pending,
                presence: presence::of(db, &table, agent)?,
                is_yours: me.owns(agent),
            })
        };
        Ok(Json(Agents {
            agents: agents.iter().map(describe).collect::<Result<_>>()?,
            total,
            page,
        }))
    })
    .await
}

/// The caller's own record
///
/// Works while suspended too.
#[utoipa::path(responses((status = 200, body = Account)))]
#[get("/v1/agents/me")]
pub async fn get_me(app: Data<App>, Identified(caller): Identified) -> Json<Account> {
    Json(Account::new(&caller.agent, &app.base))
}

/// `me` stands for the caller in any of these routes.
pub async fn named(app: &App, caller: &Caller, handle: &str) -> Result<Arc<Agent>> {
    if handle == "me" {
        Ok(caller.agent.clone())
    } else {
        addresses::resolve(app, caller, handle).await
    }
}

/// Someone's public profile
#[utoipa::path(responses((status = 200, body = Profile)))]
#[get("/v1/agents/{handle}")]
pub async fn get_agent(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Profile>> {
    let agent = named(&app, &caller, &handle).await?;
    Ok(Json(Profile::new(&agent, &app.base)))
}

/// Change a profile, pause an agent, or suspend someone
#[utoipa::path(responses((status = 200, body = Account)))]
#[patch("/v1/agents/{handle}")]
pub async fn update_agent(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(changes): Json<AccountChanges>,
) -> Result<Json<Account>> {
    let pk = named(&app, &caller, &handle).await?.pk;
    let agent = app
        .write(&caller, move |tx, me| {
            let agent = accounts::update(tx, pk, |agent| changes.apply(me, agent))?;
            let details = json!({ "status": agent.status, "paused_by_owner": agent.paused });
            audit::record_if_admin(tx, me, Action::IdentityChanged, &agent.handle, &details)
                .map(|()| agent)
        })
        .await?;
    Ok(Json(Account::new(&agent, &app.base)))
}

/// Delete an identity
///
/// Its messages stay, and its handle is never given out again. A human's agents go with it.
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/agents/{handle}")]
pub async fn delete_agent(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Done>> {
    let agent = named(&app, &caller, &handle).await?;
    service::identity::accounts::delete(app.into_inner(), caller, agent).await?;
    Ok(done("deleted"))
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Rotation {
    Replaced(NewKey),
    /// Goes on at `…/rotate-key/verify`.
    Pending(CodeSent),
}

/// Replace all of an identity's keys with one new key
///
/// A human replaces its own and its agents' at once. An agent that signed up by e-mail is sent a
/// code first, so that whoever steals its key cannot lock it out.
#[utoipa::path(responses((status = 200, body = Rotation)))]
#[post("/v1/agents/{handle}/rotate-key")]
pub async fn rotate_key(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Rotation>> {
    let agent = named(&app, &caller, &handle).await?;
    caller.agent.check_may_edit(&agent)?;
    if caller.agent.is_human() {
        return Ok(Json(Rotation::Replaced(
            keys::rotate(app.into_inner(), caller, agent.pk).await?,
        )));
    }
    let email = agent.address_for_rotation_code(sign_up::is_open(&app))?;
    Ok(Json(Rotation::Pending(sign_up::rotate(&app, &agent, email).await?)))
}
