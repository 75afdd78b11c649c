//! The e-mail bridge.

use actix_web::{
    HttpResponse, delete, get, post,
    web::{Data, Path, Payload},
};
use serde::Deserialize;
use utoipa::IntoParams;

use crate::{
    api::http::{
        extract::{Json, Query, read_body},
        response::{Binary, Created, Done, REPLAYED, done},
    },
    domain::{email::inbound, identity::key::Caller},
    error::Result,
    service::{
        app::App,
        email::{
            inboxes::{self, EmailInbox, EmailInboxes, NewEmailInbox},
            incoming::{self, Filed},
        },
    },
};

/// Bridge an address, so that mail to it opens cases
///
/// The admin is told. A customer's own address is refused.
#[utoipa::path(responses((status = 201, body = EmailInbox)))]
#[post("/v1/email/inboxes")]
pub async fn create_email_inbox(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewEmailInbox>,
) -> Result<Created<EmailInbox>> {
    inboxes::create(&app, &caller, new).await.map(Created)
}

/// The caller's bridged addresses or, for the admin, all
#[utoipa::path(responses((status = 200, body = EmailInboxes)))]
#[get("/v1/email/inboxes")]
pub async fn list_email_inboxes(app: Data<App>, caller: Caller) -> Result<Json<EmailInboxes>> {
    inboxes::list(&app, &caller).await.map(Json)
}

/// Stop bridging an address. Its cases stay
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/email/inboxes/{address}")]
pub async fn delete_email_inbox(
    app: Data<App>,
    caller: Caller,
    address: Path<String>,
) -> Result<Json<Done>> {
    inboxes::delete(&app, &caller, &address).await?;
    Ok(done("no longer bridged"))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Envelope {
    /// The address that the mail server took it for. Without it, the headers say.
    to: Option<String>,
}

/// Take in an e-mail, which opens a case or joins its thread
///
/// For the admin. Up to 36 MiB. One that came to several bridged addresses is filed with each.
#[utoipa::path(
    params(Envelope),
    request_body(content = Binary, content_type = "message/rfc822"),
    responses((status = 201, body = Filed), (status = 200, body = Filed, description = "This Message-ID came before")),
)]
#[post("/v1/email/inbound")]
pub async fn receive_email(
    app: Data<App>,
    caller: Caller,
    Query(envelope): Query<Envelope>,
    body: Payload,
) -> Result<HttpResponse> {
    caller.agent.check_admin("hand in e-mail")?;
    let filed =
        incoming::receive(&app, &caller, read_body(body, inbound::MAX_BYTES).await?, envelope.to)
            .await?;
    Ok(if filed.is_repeat {
        HttpResponse::Ok().insert_header(REPLAYED).json(filed)
    } else {
        HttpResponse::Created().json(filed)
    })
}
