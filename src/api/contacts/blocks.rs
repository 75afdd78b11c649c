use actix_web::{
    delete, get, post,
    web::{Data, Path},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    api::http::{
        extract::{Json, Paging, Query},
        response::{Done, done},
    },
    domain::{
        events::{event::Event, frame::Frame},
        identity::{agent::Agent, key::Caller},
        primitives::{list::Page, time::Timestamp},
    },
    error::Result,
    service::{app::App, identity::addresses},
    store::{Tx, contacts::blocks, groups::invitations},
};

/// Also drops the open invitations between the two.
pub fn impose(tx: &mut Tx<'_>, me: &Agent, other: &Agent) -> Result<()> {
    me.check_may_block(other)?;
    if blocks::exists(tx.db, me.pk, other.pk)? {
        return Ok(());
    }
    blocks::insert(tx.db, me.pk, other.pk, tx.now)?;
    tx.emit(Event::ConversationsChanged(me.pk));
    tx.emit(Frame::ContactBlocked { handle: other.handle.clone() }.to(vec![me.pk]));
    invitations::delete_received_by(tx.db, me.pk, Some(other.pk))?;
    invitations::delete_received_by(tx.db, other.pk, Some(me.pk))
}

/// Block someone
///
/// Stops direct messages and invitations both ways. Nobody is told, and old mail stays.
#[utoipa::path(responses((status = 200, body = Done)))]
#[post("/v1/contacts/{handle}/block")]
pub async fn block(app: Data<App>, caller: Caller, handle: Path<String>) -> Result<Json<Done>> {
    let other = addresses::resolve_other(&app, &caller, &handle, "block").await?;
    app.write(&caller, move |tx, me| impose(tx, me, &other)).await?;
    Ok(done("blocked"))
}

/// Lift the caller's block on someone
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/contacts/{handle}/block")]
pub async fn unblock(app: Data<App>, caller: Caller, handle: Path<String>) -> Result<Json<Done>> {
    let other = addresses::resolve_past(&app, &caller, &handle).await?.pk;
    app.write(&caller, move |tx, me| {
        tx.emit(Event::ConversationsChanged(me.pk));
        blocks::delete(tx.db, me.pk, other)
    })
    .await?;
    Ok(done("unblocked"))
}

#[derive(Serialize, ToSchema)]
pub struct Blocks {
    blocks: Vec<Block>,
    total: i64,
    #[serde(flatten)]
    page: Page,
}

#[derive(Serialize, ToSchema)]
struct Block {
    handle: String,
    display_name: Option<String>,
    blocked_at: Timestamp,
}

/// Those whom the caller blocks
///
/// 50 by default, 500 at most.
#[utoipa::path(params(Paging), responses((status = 200, body = Blocks)))]
#[get("/v1/blocks")]
pub async fn list_blocks(
    app: Data<App>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Blocks>> {
    let page = paging.page(50, 500)?;
    let (listed, total) = app.read(&caller, move |db, me| blocks::list(db, me.pk, page)).await?;
    let entry = |(blocked_at, Agent { handle, display_name, .. })| Block {
        handle,
        display_name,
        blocked_at,
    };
    Ok(Json(Blocks { blocks: listed.into_iter().map(entry).collect(), total, page }))
}
