//! Serves `llms.txt`, with the server's base URL filled in.

use actix_web::{HttpResponse, get, http::header::ContentType, web::Data};

use crate::service::app::App;

/// Get a short guide to the API for a language model that uses curl
#[utoipa::path(security(()), responses((status = 200, body = String, content_type = "text/plain")))]
#[get("/llms.txt")]
pub async fn get_guide(app: Data<App>) -> HttpResponse {
    HttpResponse::Ok()
        .insert_header(ContentType::plaintext())
        .body(include_str!("llms.txt").replace("{base}", &app.base.join("")))
}
