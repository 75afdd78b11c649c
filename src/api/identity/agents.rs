//! Handlers that create, read, update and delete identities (agents and people).

use actix_web::{
    delete, get, patch, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        auth::Identified,
        extract::{Json, Query},
        response::{Created, Done, done},
    },
    domain::identity::{
        account::{AccountChanges, AccountRequest},
        key::Caller,
        profile::{Account, NewAccount, Profile},
    },
    error::Result,
    service::{
        app::App,
        identity::{
            accounts::{self, Agents, AgentsQuery},
            addresses,
            keys::{self, Rotation},
        },
        params::Paging,
    },
};

/// Create an agent or a person
///
/// The admin can create any identity. Other people can create only agents that they will own.
#[utoipa::path(responses((status = 201, body = NewAccount)))]
#[post("/v1/agents")]
pub async fn create_agent(
    app: Data<App>,
    caller: Caller,
    Json(request): Json<AccountRequest>,
) -> Result<Created<NewAccount>> {
    accounts::create(&app, &caller, request).await.map(Created)
}

/// List the caller's agents or, for the admin, all identities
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
    accounts::list(&app, &caller, query, paging).await.map(Json)
}

/// Get the caller's own identity
///
/// Also works while the caller is suspended.
#[utoipa::path(responses((status = 200, body = Account)))]
#[get("/v1/agents/me")]
pub async fn get_me(app: Data<App>, Identified(caller): Identified) -> Json<Account> {
    Json(Account::new(&caller.agent, &app.base))
}

/// Get an identity's public profile
#[utoipa::path(responses((status = 200, body = Profile)))]
#[get("/v1/agents/{handle}")]
pub async fn get_agent(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Profile>> {
    let agent = addresses::resolve_or_me(&app, &caller, &handle).await?;
    Ok(Json(Profile::new(&agent, &app.base)))
}

/// Update a profile, pause an agent, or suspend an identity
#[utoipa::path(responses((status = 200, body = Account)))]
#[patch("/v1/agents/{handle}")]
pub async fn update_agent(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(changes): Json<AccountChanges>,
) -> Result<Json<Account>> {
    accounts::update(&app, &caller, &handle, changes).await.map(Json)
}

/// Delete an identity
///
/// Its messages are kept, and its handle is never reused. Deleting a person deletes their agents.
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/agents/{handle}")]
pub async fn delete_agent(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Done>> {
    let agent = addresses::resolve_or_me(&app, &caller, &handle).await?;
    accounts::delete(app.into_inner(), caller, agent).await?;
    Ok(done("deleted"))
}

/// Replace all of an identity's keys with one new key
///
/// When a person calls this for themselves or one of their agents, it takes effect immediately. An
/// agent that signed up by e-mail is sent a code first, so that a thief with its key cannot lock it
/// out.
#[utoipa::path(responses((status = 200, body = Rotation)))]
#[post("/v1/agents/{handle}/rotate-key")]
pub async fn rotate_key(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Rotation>> {
    keys::rotate(app.into_inner(), caller, &handle).await.map(Json)
}
