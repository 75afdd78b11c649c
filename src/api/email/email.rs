//! Handlers that manage bridged e-mail addresses and receive inbound e-mail.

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

/// Bridge an e-mail address, so that e-mail sent to it opens cases
///
/// The admin is notified. A customer's own address cannot be bridged.
#[utoipa::path(responses((status = 201, body = EmailInbox)))]
#[post("/v1/email/inboxes")]
pub async fn create_email_inbox(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewEmailInbox>,
) -> Result<Created<EmailInbox>> {
    inboxes::create(&app, &caller, new).await.map(Created)
}

/// List the caller's bridged addresses or, for the admin, all of them
#[utoipa::path(responses((status = 200, body = EmailInboxes)))]
#[get("/v1/email/inboxes")]
pub async fn list_email_inboxes(app: Data<App>, caller: Caller) -> Result<Json<EmailInboxes>> {
    inboxes::list(&app, &caller).await.map(Json)
}

/// Stop bridging an address, keeping its cases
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
    /// The envelope recipient, as given to the mail server. If omitted, the headers are used.
    to: Option<String>,
}

/// Submit an inbound e-mail, which opens a case or is added to the case of its thread
///
/// For the admin. Up to 36 MiB. An e-mail sent to several bridged addresses is filed for each.
#[utoipa::path(
    params(Envelope),
    request_body(content = Binary, content_type = "message/rfc822"),
    responses((status = 201, body = Filed), (status = 200, body = Filed, description = "This Message-ID was received before")),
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
