//! Builds the OpenAPI document from the handlers' annotations, and looks up its routes by path.

use actix_web::dev::ResourceDef;
use bytes::Bytes;
use serde_json::{Value, json};
use utoipa::{OpenApi, openapi};

use crate::{
    domain::{
        messages::message::Role,
        moderation::{
            audit::Action,
            report::{MuteKind, ReportStatus},
        },
        permissions::routes,
    },
    error::Error,
    service::params::Flag,
};

/// Registers the schemas that no request or response body refers to.
#[derive(OpenApi)]
#[openapi(
    info(title = "Postroom"),
    components(schemas(Error, Flag, Role, MuteKind, ReportStatus, Action))
)]
struct Base;

pub struct Route {
    path: ResourceDef,
    pub method: String,
    is_open: bool,
}

pub struct RouteIndex {
    pub document: Bytes,
    routes: Vec<Route>,
}

impl RouteIndex {
    pub fn new(collected: openapi::OpenApi) -> Self {
        let mut document = json!(Base::openapi().merge_from(collected));
        document["info"].as_object_mut().map(|info| info.remove("license"));
        document["security"] = json!([{ "key": [] }]);
        document["components"]["securitySchemes"] =
            json!({ "key": { "type": "http", "scheme": "bearer" } });
        let mut routes = Vec::new();
        for (path, item) in document["paths"].as_object_mut().into_iter().flatten() {
            for (method, operation) in item.as_object_mut().into_iter().flatten() {
                complete(path, method, operation);
                let is_open = operation.get("security").is_some();
                routes.push(Route {
                    path: ResourceDef::new(path),
                    method: method.to_uppercase(),
                    is_open,
                });
            }
        }
        Self { document: document.to_string().into(), routes }
    }

    pub fn at(&self, path: &str) -> impl Iterator<Item = &Route> {
        self.routes.iter().filter(move |route| route.path.is_match(path))
    }

    pub fn is_public_post(&self, path: &str) -> bool {
        self.at(path).any(|route| route.is_open && route.method == "POST")
    }
}

/// Adds the parts common to all operations: tag, error responses, scopes and `Idempotency-Key`.
fn complete(path: &str, method: &str, operation: &mut Value) {
    let resource = path.strip_prefix("/v1/").and_then(|rest| rest.split('/').next());
    operation["tags"] =
        json!([resource.unwrap_or(if method == "post" { "mcp" } else { "server" })]);
    for (status, response) in operation["responses"].as_object_mut().into_iter().flatten() {
        if response["description"].as_str().is_none_or(str::is_empty) {
            response["description"] = json!(if status == "201" { "Created" } else { "Success" });
        }
    }
    operation["responses"]["default"] = json!({
        "description": "An error",
        "content": { "application/json": { "schema": { "$ref": "#/components/schemas/Error" } } },
    });
    if operation.get("security").is_none() {
        let route = format!("{} {path}", method.to_uppercase());
        operation["x-scopes"] = json!(routes::needed_for(&route));
    }
    if path.ends_with("/mcp") {
        operation["responses"]["4XX"] = json!({
            "description": "An error, in JSON-RPC's shape or this API's",
            "content": { "application/json": { "schema": { "type": "object" } } },
        });
    }
    if method == "post" {
        let mut parameters = operation["parameters"].as_array().cloned().unwrap_or_default();
        parameters.push(json!({
            "name": "Idempotency-Key",
            "in": "header",
            "description": "A repeat within 24 hours returns the first outcome.",
            "schema": { "type": "string", "minLength": 1, "maxLength": 255 },
        }));
        operation["parameters"] = parameters.into();
    }
}
