//! Handlers that upload and download attachments through signed links.

use actix_web::{
    HttpResponse,
    body::SizedStream,
    get,
    http::header,
    post, put,
    web::{Data, Path, Payload},
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::{
    api::http::{
        extract::{self, Json, Query},
        response::{Binary, Created, SANDBOX_POLICY},
    },
    domain::{
        files::upload::{FileInfo, Upload, UploadRequest},
        identity::key::Caller,
    },
    error::Result,
    service::{
        app::App,
        files::{
            attachments::{self, UploadSlot},
            links::LinkSignature,
        },
    },
};

/// Declare a file, and get a link to upload it to
#[utoipa::path(responses((status = 201, body = UploadSlot)))]
#[post("/v1/uploads")]
pub async fn create_upload(
    app: Data<App>,
    caller: Caller,
    Json(request): Json<UploadRequest>,
) -> Result<Created<UploadSlot>> {
    attachments::create_upload(&app, &caller, request).await.map(Created)
}

/// Upload a file's bytes to its `upload_url`
///
/// The bytes must match the declared size and hash. A failed PUT can be retried.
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
    attachments::put_upload(&app, id.parse()?, &link, extract::body_stream(body)).await.map(Json)
}

/// Get a short-lived link to an attachment
///
/// The caller must be able to see a message that has the attachment.
#[utoipa::path(responses((status = 302, description = "`Location` has the link")))]
#[get("/v1/attachments/{id}")]
pub async fn get_attachment(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<HttpResponse> {
    let link = attachments::download_link(&app, &caller, id.parse()?).await?;
    Ok(HttpResponse::Found().insert_header((header::LOCATION, link)).finish())
}

/// Download an attachment through its signed link
///
/// A PNG, JPEG, GIF or WebP image is served inline. Any other file is served as a download.
#[utoipa::path(security(()), params(LinkSignature), responses((status = 200, body = Binary, content_type = "*/*")))]
#[get("/v1/files/{id}")]
pub async fn download(
    app: Data<App>,
    id: Path<String>,
    Query(link): Query<LinkSignature>,
) -> Result<HttpResponse> {
    let (upload, bytes) = attachments::download(&app, id.parse()?, &link).await?;
    Ok(HttpResponse::Ok()
        .content_type(upload.served_type())
        .insert_header((header::CONTENT_DISPOSITION, disposition(&upload)))
        .insert_header((header::ETAG, format!("\"{}\"", upload.sha256)))
        .insert_header(SANDBOX_POLICY)
        .body(SizedStream::new(upload.size.cast_unsigned(), bytes)))
}

/// Builds `Content-Disposition` (RFC 6266): an ASCII fallback in `filename` for clients that
/// support nothing else, then the exact name in `filename*`.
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
