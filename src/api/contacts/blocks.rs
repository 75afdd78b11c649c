//! Handlers that block and unblock identities.

use actix_web::{
    delete, get, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::{Json, Query},
        response::{Done, done},
    },
    domain::identity::key::Caller,
    error::Result,
    service::{
        app::App,
        contacts::blocks::{self, Blocks},
        params::Paging,
    },
};

/// Block someone
///
/// Stops direct messages and invitations in both directions. Nobody is notified, and existing
/// messages are kept.
#[utoipa::path(responses((status = 200, body = Done)))]
#[post("/v1/contacts/{handle}/block")]
pub async fn block(app: Data<App>, caller: Caller, handle: Path<String>) -> Result<Json<Done>> {
    blocks::block(&app, &caller, &handle).await?;
    Ok(done("blocked"))
}

/// Unblock someone
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/contacts/{handle}/block")]
pub async fn unblock(app: Data<App>, caller: Caller, handle: Path<String>) -> Result<Json<Done>> {
    blocks::unblock(&app, &caller, &handle).await?;
    Ok(done("unblocked"))
}

/// List the identities that the caller has blocked
///
/// 50 by default, 500 at most.
#[utoipa::path(params(Paging), responses((status = 200, body = Blocks)))]
#[get("/v1/blocks")]
pub async fn list_blocks(
    app: Data<App>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Blocks>> {
    blocks::list(&app, &caller, paging).await.map(Json)
}
