//! Serves the OpenAPI document, and the 404 or 405 for a request that matches no route.

use actix_web::{
    HttpRequest, HttpResponse, get,
    http::header::{self, ContentType, HeaderValue},
    web::Data,
};

use crate::{
    api::http::state::HttpState,
    domain::primitives::{list, text::excerpt},
    error::Code,
};

/// Get this OpenAPI document
#[utoipa::path(security(()), responses((status = 200, body = Object)))]
#[get("/openapi.json")]
pub async fn get_openapi(state: Data<HttpState>) -> HttpResponse {
    HttpResponse::Ok().insert_header(ContentType::json()).body(state.route_index.document.clone())
}

pub async fn no_such_route(state: Data<HttpState>, request: HttpRequest) -> HttpResponse {
    let path = excerpt(request.path());
    let methods =
        list::distinct(state.route_index.at(request.path()).map(|route| route.method.as_str()));
    let allowed = methods.join(", ");
    match HeaderValue::from_str(&allowed) {
        Ok(allow) if !methods.is_empty() => {
            let mut response = HttpResponse::from_error(
                Code::MethodNotAllowed.because(format!("{path} takes {allowed}")),
            );
            response.headers_mut().insert(header::ALLOW, allow);
            response
        }
        _ => HttpResponse::from_error(
            Code::NotFound.because(format!("there is no route {path}; /openapi.json lists them")),
        ),
    }
}
