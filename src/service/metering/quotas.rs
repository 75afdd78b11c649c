//! Reports an account's quota limits and how much of each is used.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::{agent::Agent, key::Caller},
        metering::quota::Quota,
    },
    error::Result,
    service::app::App,
    store::{Db, identity::agents, metering::quotas},
};

#[derive(Serialize, ToSchema)]
#[schema(as = QuotaUse)]
pub struct Use {
    used: i64,
    /// Null if there is no limit.
    limit: Option<i64>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Quota)]
pub struct QuotaView {
    agents: Use,
    groups: Use,
    stored_bytes: Use,
}

pub fn view(db: &mut Db, me: &Agent, quota: Quota) -> Result<QuotaView> {
    let used = quotas::get(db, me.quota_owner())?;
    Ok(QuotaView {
        agents: Use { used: agents::count_owned_by(db, me.quota_owner())?, limit: quota.agents },
        groups: Use { used: used.group_count, limit: quota.groups },
        stored_bytes: Use { used: used.stored_bytes.max(0), limit: quota.stored_bytes },
    })
}

pub async fn get(app: &App, caller: &Caller) -> Result<QuotaView> {
    let quota = app.store.settings.quota;
    app.read(caller, move |db, me| view(db, me, quota)).await
}
