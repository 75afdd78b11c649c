//! The e-mail bridge.

use actix_web::{
    HttpResponse, delete, get, post,
    web::{Data, Path, Payload},
};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::{
        extract::{Json, Query, read_body},
        response::{Binary, Created, Done, REPLAYED, done},
    },
    domain::{
        email::inbound,
        identity::key::Caller,
        moderation::audit::Action,
        primitives::{ids::RosterId, json::RawJson, text, time::Timestamp},
    },
    error::{Code, Result},
    ops::{email::bridging, moderation::audit},
    service::{
        app::App,
        email::incoming::{self, Filed},
        identity::addresses,
    },
    store::{
        Db,
        email::emails::{self, Inbox},
        identity::agents,
    },
};

#[derive(Deserialize, ToSchema)]
pub struct NewEmailInbox {
    address: String,
    /// One of the caller's rosters. Each case starts with whoever is on it then.
    roster_id: Option<String>,
    member_handles: Option<Vec<String>>,
}

#[derive(Serialize, ToSchema)]
pub struct EmailInbox {
    address: String,
    /// Owns each case that it opens.
    owner: String,
    roster_id: Option<RosterId>,
    member_handles: Vec<String>,
    created_at: Timestamp,
}

fn view(db: &mut Db, inbox: Inbox) -> Result<EmailInbox> {
    Ok(EmailInbox {
        owner: agents::get(db, inbox.owner_pk)?.handle,
        member_handles: RawJson::decode_list(inbox.member_handles.as_ref())?,
        address: inbox.address,
        roster_id: inbox.roster_id,
        created_at: inbox.created_at,
    })
}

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
    caller.agent.check_may_bridge_address()?;
    let staff =
        addresses::resolve_members(&app, &caller, &new.member_handles.unwrap_or_default()).await?;
    staff.iter().try_for_each(|member| member.check_not_customer())?;
    let inbox = Inbox {
        address: text::email("address", &new.address)?,
        owner_pk: caller.agent.pk,
        roster_id: new.roster_id.map(|id| id.parse()).transpose()?,
        member_handles: RawJson::of_list(
            &staff.iter().map(|member| &member.handle).collect::<Vec<_>>(),
        ),
        created_at: Timestamp::now(),
    };
    app.write(&caller, move |tx, me| {
        bridging::create(tx, me, &inbox)?;
        view(tx.db, inbox.clone()).map(Created)
    })
    .await
}

#[derive(Serialize, ToSchema)]
pub struct EmailInboxes {
    inboxes: Vec<EmailInbox>,
}

/// The caller's bridged addresses or, for the admin, all
#[utoipa::path(responses((status = 200, body = EmailInboxes)))]
#[get("/v1/email/inboxes")]
pub async fn list_email_inboxes(app: Data<App>, caller: Caller) -> Result<Json<EmailInboxes>> {
    app.read(&caller, |db, me| {
        let own =
            emails::inboxes(db)?.into_iter().filter(|inbox| me.manages_inbox_of(inbox.owner_pk));
        Ok(Json(EmailInboxes { inboxes: own.map(|inbox| view(db, inbox)).collect::<Result<_>>()? }))
    })
    .await
}

/// Stop bridging an address. Its cases stay
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/email/inboxes/{address}")]
pub async fn delete_email_inbox(
    app: Data<App>,
    caller: Caller,
    address: Path<String>,
) -> Result<Json<Done>> {
    let address = text::email("address", &address)?;
    app.write(&caller, move |tx, me| {
        let own =
            emails::inbox(tx.db, &address)?.filter(|inbox| me.manages_inbox_of(inbox.owner_pk));
        own.ok_or_else(|| Code::NotFound.because(format!("you do not bridge {address}")))?;
        emails::delete_inbox(tx.db, &address)?;
        audit::record(tx, me, Action::EmailInboxDeleted, &address, &json!({}))
    })
    .await?;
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
