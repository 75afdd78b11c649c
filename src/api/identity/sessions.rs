//! Signing in to the web inbox.

use actix_web::{
    HttpRequest, HttpResponse,
    cookie::{Cookie, SameSite, time},
    delete, get, post,
    web::Data,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    api::http::{
        auth::{self, Identified},
        extract::Json,
        response::{Created, Done, done},
        status,
    },
    domain::identity::{key::Caller, profile::Account, token::TokenPurpose},
    error::{Error, Result},
    service::{app::App, identity::sessions},
};

#[derive(Serialize, ToSchema)]
pub struct SignInLink {
    url: String,
    /// In seconds.
    expires_in: u64,
}

/// Create a single-use link that signs the caller in to the web inbox
#[utoipa::path(responses((status = 201, body = SignInLink)))]
#[post("/v1/sign-in-links")]
pub async fn create_sign_in_link(app: Data<App>, caller: Caller) -> Result<Created<SignInLink>> {
    let token = sessions::issue(&app, &caller, TokenPurpose::SignInLink).await?;
    let expires_in = TokenPurpose::SignInLink.lifetime().as_secs();
    Ok(Created(SignInLink { url: sessions::sign_in_url(&app, &token), expires_in }))
}

/// Provide either `token` or `api_key`, but not both.
#[derive(Deserialize, ToSchema)]
pub struct SignIn {
    /// The token at the end of a sign-in link.
    token: Option<String>,
    api_key: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Session {
    /// Null when nobody is signed in.
    agent: Option<Account>,
}

fn cookie(app: &App, secret: String) -> Cookie<'static> {
    let lifetime = time::Duration::try_from(TokenPurpose::BrowserSession.lifetime());
    Cookie::build(auth::cookie_name(app), secret)
        .path("/")
        .http_only(true)
        .same_site(SameSite::Strict)
        .secure(app.base.is_https())
        .max_age(lifetime.unwrap_or_default())
        .finish()
}

/// Start a browser session
///
/// Sets an HttpOnly cookie. This call, and every change made with the cookie, needs the header
/// `X-Postroom-Inbox`.
#[utoipa::path(security(()), responses((status = 201, body = Session)))]
#[post("/v1/session")]
pub async fn sign_in(
    app: Data<App>,
    request: HttpRequest,
    Json(proof): Json<SignIn>,
) -> Result<HttpResponse> {
    auth::check_same_origin(&request)?;
    let caller = match (proof.token, proof.api_key) {
        (Some(token), None) => {
            sessions::redeem(&app, TokenPurpose::SignInLink, token.trim()).await?
        }
        (None, Some(key)) => sessions::by_key(&app, key.trim()).await?,
        _ => return Err(Error::invalid("token", "or `api_key` is needed, and not both")),
    };
    let secret = sessions::issue(&app, &caller, TokenPurpose::BrowserSession).await?;
    let session = Session { agent: Some(Account::new(&caller.agent, &app.base)) };
    Ok(HttpResponse::Created().cookie(cookie(&app, secret)).json(session))
}

/// Get the signed-in identity, if any
#[utoipa::path(security(()), responses((status = 200, body = Session)))]
#[get("/v1/session")]
pub async fn get_session(app: Data<App>, request: HttpRequest) -> Result<Json<Session>> {
    let caller = match auth::identified(&request) {
        Err(error) if status::status_of(error.code) == 401 => None,
        found => Some(found?),
    };
    Ok(Json(Session { agent: caller.map(|caller| Account::new(&caller.agent, &app.base)) }))
}

/// End this browser session, and close its sockets
///
/// Sessions that were started by its sign-in links end too.
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/session")]
pub async fn sign_out(app: Data<App>, Identified(caller): Identified) -> Result<HttpResponse> {
    sessions::sign_out(&app, &caller).await?;
    let mut removal = cookie(&app, String::new());
    removal.make_removal();
    Ok(HttpResponse::Ok().cookie(removal).json(done("signed out")))
}
