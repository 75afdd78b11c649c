//! Checks that hold for every route, driven by the OpenAPI document.

use reqwest::Method;

use crate::support::*;

pub fn operations(document: &Value) -> Vec<(Method, &str, &Value)> {
    let paths = document["paths"].as_object().unwrap().iter();
    let methods = paths
        .flat_map(|(path, item)| item.as_object().unwrap().iter().map(move |entry| (path, entry)));
    methods
        .map(|(path, (method, operation))| {
            (method.to_uppercase().parse().unwrap(), path.as_str(), operation)
        })
        .collect()
}

fn resolve<'a>(document: &'a Value, schema: &'a Value) -> &'a Value {
    schema["$ref"].as_str().map_or(schema, |name| {
        document.pointer(&name[1..]).unwrap_or_else(|| panic!("{name} is missing"))
    })
}

pub fn fill(path: &str, value: impl Fn(&str) -> String) -> String {
    let segment =
        |segment: &str| if segment.starts_with('{') { value(segment) } else { segment.to_owned() };
    path.split('/').map(segment).collect::<Vec<_>>().join("/")
}

#[tokio::test]
async fn the_document_has_valid_references_summaries_ids_and_path_parameters() {
    let document = Server::start().anonymous().get("/openapi.json").await.ok();
    for reference in document.to_string().split("\"$ref\":\"").skip(1) {
        resolve(&document, &json!({ "$ref": reference.split('"').next() }));
    }
    let mut ids = std::collections::HashSet::new();
    for (method, path, operation) in operations(&document) {
        assert!(
            operation["summary"].is_string() && ids.insert(text(&operation["operationId"])),
            "{method} {path}"
        );
        let declared = operation["parameters"]
            .as_array()
            .into_iter()
            .flatten()
            .filter(|parameter| parameter["in"] == "path");
        assert_eq!(declared.count(), path.matches('{').count(), "{method} {path}");
    }
}

#[tokio::test]
async fn every_route_requires_a_key_unless_the_document_says_otherwise() {
    let server = Server::start();
    let document = server.anonymous().get("/openapi.json").await.ok();
    for (method, path, operation) in operations(&document) {
        let reply =
            Reply::to(server.anonymous().request(method.clone(), &fill(path, |_| "x".to_owned())))
                .await;
        assert_eq!(
            reply.status == 401,
            operation.get("security").is_none(),
            "{method} {path}: {}",
            reply.text()
        );
    }
}

#[tokio::test]
async fn hostile_values_in_any_parameter_or_field_never_cause_a_5xx() {
    let server =
        Server::with(&["--registration", "open", "--webhook-allow-private", "--metering", "on"]);
    let ([bob], admin) = (server.agents(["bob"]).await, &server.admin);
    let group = admin.start_group(&[&bob]).await;
    admin.post("/v1/contacts", json!({ "handle": "bob" })).await.ok();
    let document = admin.get("/openapi.json").await.ok();
    let hostile = [
        json!("a\0b"),
        json!("%_'\"\\;--"),
        json!("x".repeat(9000)),
        json!(-1),
        json!(u64::MAX),
        json!(["a\0b"]),
        json!({}),
    ];
    let plausible = json!({
        "name": "n", "handle": "bob", "email": "a@example.com", "status": "online", "filename": "f", "size": 1,
        "sha256": "0".repeat(64), "target_kind": "agent", "target_handle": "bob", "pending_id": "p", "code": "1",
        "to": "bob", "content": "x", "client_msg_id": "1", "holder": "bob", "expires": 1, "signature": "00",
        "body": "x", "url": "http://127.0.0.1:9/hook", "events": ["run.requested"], "timeout_ms": 1, "index": 0, "text": "x",
        "title": "t", "customer": "bob", "address": "a@example.com", "centicredits": 1,
    });
    let mut requests = Vec::new();
    for (method, path, operation) in operations(&document) {
        let real =
            fill(path, |name| if name == "{handle}" { "bob".to_owned() } else { group.clone() });
        for odd in ["%00", "%ff", "%F0%9F%98%80"].iter().filter(|_| path.contains('{')) {
            requests.push(
                admin.request(method.clone(), &fill(path, |_| (*odd).to_owned())).json(&plausible),
            );
        }
        let body =
            resolve(&document, &operation["requestBody"]["content"]["application/json"]["schema"]);
        let parameters = operation["parameters"]
            .as_array()
            .into_iter()
            .flatten()
            .filter(|parameter| parameter["in"] == "query");
        let parameters: Vec<&str> = parameters.map(|parameter| text(&parameter["name"])).collect();
        for value in &hostile {
            let fields =
                body["properties"].as_object().into_iter().flat_map(|fields| fields.keys());
            for name in fields
                .filter(|name| !["waitSeconds", "wait_ms", "timeout_ms"].contains(&name.as_str()))
            {
                let mut body = plausible.clone();
                body[name] = value.clone();
                requests.push(admin.request(method.clone(), &real).json(&body));
            }
            let written = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            for name in parameters.iter().filter(|name| **name != "wait_ms") {
                let mut query =
                    json!({ "holder": "bob", "expires": 1, "signature": "00", "q": "x" });
                query[name] = json!(written);
                requests.push(admin.request(method.clone(), &real).query(&query));
            }
        }
    }
    assert!(requests.len() > 500);
    for request in requests {
        let reply = Reply::to(request).await;
        assert!(
            reply.status < 400
                || reply.status < 500 && reply.expect(reply.status)["code"].is_string(),
            "{}",
            reply.text()
        );
    }
}
