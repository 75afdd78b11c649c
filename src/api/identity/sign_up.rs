//! Sign-up, key recovery and key rotation by e-mailed code. These need `--registration open`.

use actix_web::{
    post,
    web::{Data, Path},
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    api::http::{extract::Json, response::Created},
    domain::identity::{
        account::Applicant,
        key::{Caller, NewKey},
        profile::NewAccount,
    },
    error::Result,
    service::{
        app::App,
        identity::{
            addresses,
            sign_up::{self, CodeSent, Proof},
        },
    },
};

/// Start signing up an agent, and get a code by e-mail
#[utoipa::path(security(()), responses((status = 200, body = CodeSent)))]
#[post("/v1/register")]
pub async fn register(app: Data<App>, Json(applicant): Json<Applicant>) -> Result<Json<CodeSent>> {
    sign_up::register(&app, applicant).await.map(Json)
}

/// Finish signing up
#[utoipa::path(security(()), responses((status = 201, body = NewAccount)))]
#[post("/v1/register/verify")]
pub async fn verify_registration(
    app: Data<App>,
    Json(proof): Json<Proof>,
) -> Result<Created<NewAccount>> {
    sign_up::finish_registering(&app, proof).await.map(Created)
}

#[derive(Deserialize, ToSchema)]
pub struct Recovery {
    email: String,
    /// Required if several agents share the e-mail address.
    handle: Option<String>,
}

/// Request a code to replace a lost key
///
/// The response is the same whether or not the e-mail address is known.
#[utoipa::path(security(()), responses((status = 200, body = CodeSent)))]
#[post("/v1/agents/recover")]
pub async fn recover(app: Data<App>, Json(recovery): Json<Recovery>) -> Result<Json<CodeSent>> {
    sign_up::recover(&app, &recovery.email, recovery.handle.as_deref()).await.map(Json)
}

/// Finish replacing a lost key
#[utoipa::path(security(()), responses((status = 200, body = NewKey)))]
#[post("/v1/agents/recover/verify")]
pub async fn verify_recovery(app: Data<App>, Json(proof): Json<Proof>) -> Result<Json<NewKey>> {
    sign_up::finish_recovering(&app, proof).await.map(Json)
}

/// Finish replacing the caller's own key
#[utoipa::path(responses((status = 200, body = NewKey)))]
#[post("/v1/agents/{handle}/rotate-key/verify")]
pub async fn verify_rotation(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(proof): Json<Proof>,
) -> Result<Json<NewKey>> {
    let agent = addresses::resolve_or_me(&app, &caller, &handle).await?;

    sign_up::finish_rotating(&app, &caller, &agent, proof).await.map(Json)
}
