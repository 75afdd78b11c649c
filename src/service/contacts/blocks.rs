//! Blocking, unblocking and listing blocks.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::{agent::Agent, key::Caller},
        primitives::{list::Page, time::Timestamp},
    },
    error::Result,
    ops::contacts::blocking,
    service::{app::App, identity::addresses, params::Paging},
    store::contacts::blocks,
};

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

pub async fn block(app: &App, caller: &Caller, handle: &str) -> Result<()> {
    let other = addresses::resolve_other(app, caller, handle, "block").await?;
    app.write(caller, move |tx, me| blocking::block(tx, me, &other)).await
}

pub async fn unblock(app: &App, caller: &Caller, handle: &str) -> Result<()> {
    let other = addresses::resolve_including_deleted(app, caller, handle).await?.pk;
    app.write(caller, move |tx, me| blocking::unblock(tx, me, other)).await
}

pub async fn list(app: &App, caller: &Caller, paging: Paging) -> Result<Blocks> {
    let page = paging.page(50, 500)?;
    let (listed, total) = app.read(caller, move |db, me| blocks::list(db, me.pk, page)).await?;
    let entry = |(blocked_at, Agent { handle, display_name, .. })| Block {
        handle,
        display_name,
        blocked_at,
    };
    Ok(Blocks { blocks: listed.into_iter().map(entry).collect(), total, page })
}
