//! The web inbox, embedded in the binary.

use actix_web::{HttpRequest, HttpResponse, get, http::header, middleware::Compress, web::Path};
use rust_embed::Embed;

use crate::{
    domain::primitives::text::excerpt,
    error::{Code, Result},
};

#[derive(Embed)]
#[folder = "static"]
struct Assets;

/// The Content Security Policy: no inline scripts or styles, and nothing from other origins.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

#[get("/", wrap = "Compress::default()")]
pub async fn inbox(request: HttpRequest) -> Result<HttpResponse> {
    serve(&request, "index.html")
}

#[get("/static/{name:.+}", wrap = "Compress::default()")]
pub async fn asset(request: HttpRequest, name: Path<String>) -> Result<HttpResponse> {
    serve(&request, &name)
}

fn serve(request: &HttpRequest, name: &str) -> Result<HttpResponse> {
    let missing = || Code::NotFound.because(format!("the inbox has no file {}", excerpt(name)));
    let file = Assets::get(name).ok_or_else(missing)?;
    let tag = format!("W/\"{}\"", hex::encode(&file.metadata.sha256_hash()[..12]));
    let is_cached =
        request.headers().get(header::IF_NONE_MATCH).is_some_and(|cached| *cached == *tag);
    let mut response = if is_cached { HttpResponse::NotModified() } else { HttpResponse::Ok() };
    response
        .insert_header((header::ETAG, tag))
        .insert_header((header::CACHE_CONTROL, "no-cache"))
        .insert_header((header::CONTENT_SECURITY_POLICY, POLICY))
        .insert_header((header::REFERRER_POLICY, "no-referrer"));
    if is_cached {
        return Ok(response.finish());
    }
    let charset =
        if file.metadata.mimetype().starts_with("text/") { "; charset=utf-8" } else { "" };
    Ok(response
        .content_type(format!("{}{charset}", file.metadata.mimetype()))
        .body(file.data.into_owned()))
}
