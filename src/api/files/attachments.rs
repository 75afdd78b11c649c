//! Attachments: announce, upload, fetch.

use actix_web::{
    HttpResponse,
    body::SizedStream,
    get,
    http::header,
    post, put,
    web::{Data, Path, Payload},
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    api::http::{
        extract::{Json, Query, body_stream},
        response::{Binary, Created, SANDBOX_POLICY},
    },
    domain::{
        files::upload::{FileInfo, Upload, UploadRequest, UploadStage},
        identity::key::Caller,
        primitives::ids::UploadId,
    },
    error::{Code, Result},
    ops,
    service::{
        app::App,
        files::{
            attachments,
            links::{LinkPurpose, LinkSignature},
        },
    },
    store::{files::uploads, metering::quotas},
};

/// With the size limit, this bounds the disk that one agent can fill without sending.
const MAX_UNSENT: i64 = 100;

#[derive(Serialize, ToSchema)]
pub struct UploadSlot {
    attachment_id: UploadId,
    /// PUT the bytes here, with no key.
    upload_url: String,
    /// In seconds.
    expires_in: u64,
}

/// Announce a file, and get a link to upload it to
#[utoipa::path(responses((status = 201, body = UploadSlot)))]
#[post("/v1/uploads")]
pub async fn create_upload(
    app: Data<App>,
    caller: Caller,
    Json(request): Json<UploadRequest>,
) -> Result<Created<UploadSlot>> {
    let upload = request.check(caller.agent.pk)?;
    let attachment_id = upload.id;
    app.write(&caller, move |tx, me| {
        me.check_may_send()?;
        if uploads::count_unsent(tx.db, me.pk)? >= MAX_UNSENT {
            return Err(Code::LimitReached.because(format!(
                "you have {MAX_UNSENT} uploads that are in no message; send them first"
            )));
        }
        uploads::insert(tx.db, &upload)?;
        tx.settings.quota.check_stored_bytes(quotas::get(tx.db, me.quota_owner())?.stored_bytes)
    })
    .await?;
    let upload_url = app.base.join(&app.signer.sign(LinkPurpose::Upload, attachment_id, &caller));
    Ok(Created(UploadSlot {
        attachment_id,
        upload_url,
        expires_in: LinkPurpose::Upload.lifetime().as_secs(),
    }))
}

/// Upload a file's bytes, by its `upload_url`
///
/// They must have the announced size and hash. A PUT that fails can be tried again.
#[utoipa::path(
    security(()),
    params(LinkSignature),
    request_body(content = Binary, content_type = "application/octet-stream"),
    responses((status = 200, body = FileInfo)),
)]
#[put("/v1/uploads/{id}")]
pub async fn put_upload(
    app: Data<App>,
    id: Path<String>,
    Query(link): Query<LinkSignature>,
    body: Payload,
) -> Result<Json<FileInfo>> {
    let id = id.parse()?;
    let holder = attachments::link_holder(&app, LinkPurpose::Upload, id, &link).await?;
    let upload = app.store.read(move |db| uploads::get(db, id)).await?;
    let is_image = app.blobs.receive(&upload, body_stream(body)).await?;
    let stored = app.write(&holder, move |tx, me| {
        me.check_may_send()?;
        uploads::mark_stored(tx.db, id, is_image)?;
        Some(uploads::get(tx.db, id)?)
            .filter(|upload| upload.stage != UploadStage::Swept)
            .ok_or_else(|| id.not_found())
    });
    match stored.await {
        // The sweeper came by while the bytes were on their way.
        Err(gone) if gone.code == Code::AttachmentNotFound => {
            app.blobs.delete_attachment(id).await.and(Err(gone))
        }
        stored => Ok(Json(stored?.info())),
    }
}

/// Get a short-lived link to an attachment
///
/// For those who can see a message that carries it.
#[utoipa::path(responses((status = 302, description = "`Location` has the link")))]
#[get("/v1/attachments/{id}")]
pub async fn get_attachment(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<HttpResponse> {
    let id = id.parse()?;
    app.read(&caller, move |db, me| ops::files::attachments::readable(db, id, me)).await?;
    let path = app.signer.sign(LinkPurpose::Download, id, &caller);
    // The inbox may load only from its own origin, which need not be the public URL's.
    let link = if caller.credential.session.is_some() { path } else { app.base.join(&path) };
    Ok(HttpResponse::Found().insert_header((header::LOCATION, link)).finish())
}

/// Download an attachment, by its link
///
/// A PNG, JPEG, GIF or WebP is served inline, and all else as a download.
#[utoipa::path(security(()), params(LinkSignature), responses((status = 200, body = Binary, content_type = "*/*")))]
#[get("/v1/files/{id}")]
pub async fn download(
    app: Data<App>,
    id: Path<String>,
    Query(link): Query<LinkSignature>,
) -> Result<HttpResponse> {
    let id = id.parse()?;
    let holder = attachments::link_holder(&app, LinkPurpose::Download, id, &link).await?;
    let upload =
        app.read(&holder, move |db, me| ops::files::attachments::readable(db, id, me)).await?;
    Ok(HttpResponse::Ok()
        .content_type(upload.served_type())
        .insert_header((header::CONTENT_DISPOSITION, disposition(&upload)))
        .insert_header((header::ETAG, format!("\"{}\"", upload.sha256)))
        .insert_header(SANDBOX_POLICY)
        .body(SizedStream::new(upload.size.cast_unsigned(), app.blobs.attachment(id).await?)))
}

/// RFC 6266: the exact name in `filename*`, after a plain one for programs that know only that.
fn disposition(upload: &Upload) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');
    let is_plain = |c: char| c.is_ascii_alphanumeric() || " .-_()+,".contains(c);
    let plain = upload.filename.replace(|c| !is_plain(c), "_");
    let kind = if upload.is_image { "inline" } else { "attachment" };
    format!(
        "{kind}; filename=\"{plain}\"; filename*=UTF-8''{}",
        utf8_percent_encode(&upload.filename, ESCAPED)
    )
}
