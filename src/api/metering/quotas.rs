//! The handler that reports an account's quota usage.

use actix_web::{get, web::Data};

use crate::{
    api::http::extract::Json,
    domain::identity::key::Caller,
    error::Result,
    service::{
        app::App,
        metering::quotas::{self, QuotaView},
    },
};

/// Get the usage and limits of the caller's account for agents, groups and stored bytes
#[utoipa::path(responses((status = 200, body = QuotaView)))]
#[get("/v1/quota")]
pub async fn get_quota(app: Data<App>, caller: Caller) -> Result<Json<QuotaView>> {
    quotas::get(&app, &caller).await.map(Json)
}
