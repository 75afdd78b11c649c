//! The server side of the web inbox: its session cookie and its static files.

use reqwest::{Method, RequestBuilder};

use crate::support::*;

fn from_inbox(server: &Server, method: Method, path: &str) -> RequestBuilder {
    server.anonymous().request(method, path).header("x-postroom-inbox", "1")
}

async fn sign_in(server: &Server, proof: Value) -> Reply {
    Reply::to(from_inbox(server, Method::POST, "/v1/session").json(&proof)).await
}

fn cookie(reply: &Reply) -> String {
    reply.header("set-cookie").unwrap().split(';').next().unwrap().to_owned()
}

#[tokio::test]
async fn the_printed_link_signs_in_once_and_the_cookie_is_protected_from_csrf() {
    let server = Server::start();
    let token = json!({ "token": server.process.banner.trim().rsplit('/').next() });
    server.anonymous().post("/v1/session", token.clone()).await.refused(403, "FORBIDDEN");
    let signed_in = sign_in(&server, token.clone()).await;
    assert_eq!(signed_in.expect(201)["agent"]["handle"], "admin");
    assert!(
        ["HttpOnly", "SameSite=Strict"]
            .iter()
            .all(|mark| signed_in.header("set-cookie").unwrap().contains(mark))
    );
    sign_in(&server, token).await.refused(401, "UNAUTHORIZED");

    let with_cookie = async |request: RequestBuilder| {
        Reply::to(request.header("cookie", cookie(&signed_in)).body(r#"{"handle":"bot"}"#)).await
    };
    let create = || from_inbox(&server, Method::POST, "/v1/agents");
    with_cookie(server.anonymous().request(Method::POST, "/v1/agents"))
        .await
        .refused(403, "FORBIDDEN");
    with_cookie(create().header("sec-fetch-site", "same-site")).await.refused(403, "FORBIDDEN");
    with_cookie(
        from_inbox(&server, Method::GET, "/v1/agents").header("sec-fetch-site", "cross-site"),
    )
    .await
    .refused(403, "FORBIDDEN");
    with_cookie(create().header("sec-fetch-site", "same-origin")).await.expect(201);
}

#[tokio::test]
async fn the_inbox_is_compressed_and_cached() {
    let server = Server::start();
    let get = async |name: &str, value: &str| {
        Reply::to(server.anonymous().request(Method::GET, "/").header(name, value)).await
    };
    let page = get("accept-encoding", "gzip").await;
    assert_eq!(page.header("content-encoding"), Some("gzip"));
    assert_eq!(get("if-none-match", page.header("etag").unwrap()).await.status, 304);
}

#[tokio::test]
async fn signing_out_or_a_new_key_ends_a_session_and_its_sockets() {
    let server = Server::start();
    let ada = server.human("ada").await;
    let mut by_key = ada.socket().await;
    for (method, path) in
        [(Method::DELETE, "/v1/session"), (Method::POST, "/v1/agents/me/rotate-key")]
    {
        let cookie = cookie(&sign_in(&server, json!({ "api_key": ada.key() })).await);
        let call = async |method, path| {
            Reply::to(from_inbox(&server, method, path).header("cookie", &cookie)).await
        };
        let ticket = call(Method::POST, "/v1/ws/ticket").await.ok();
        let mut socket =
            Socket::open(&ada.url, &format!("?ticket={}", text(&ticket["ticket"]))).await;
        assert_eq!(socket.frame().await["type"], "hello.ok");
        assert_eq!(by_key.flush().await, json!([]), "another's sign-out leaves this one open");

        call(method, path).await.ok();
        assert_eq!(socket.until_closed().await.1, 4401);
        call(Method::GET, "/v1/conversations").await.refused(401, "UNAUTHORIZED");
        assert_eq!(call(Method::GET, "/v1/session").await.ok(), json!({ "agent": null }));
    }
}

async fn with_cookie(server: &Server, cookie: &str, method: Method, path: &str) -> Reply {
    let request = from_inbox(server, method, path).header("cookie", cookie);
    Reply::to(request.json(&json!({ "name": "x" }))).await
}

#[tokio::test]
async fn a_session_cannot_create_credentials_that_outlive_its_sign_out() {
    let server = Server::start();
    let ada = server.human("ada").await;
    let mut cookies = vec![cookie(&sign_in(&server, json!({ "api_key": ada.key() })).await)];
    for parent in 0..2 {
        let link = with_cookie(&server, &cookies[parent], Method::POST, "/v1/sign-in-links").await;
        let token = json!({ "token": text(&link.ok()["url"]).rsplit('/').next() });
        cookies.push(cookie(&sign_in(&server, token).await));
    }
    let unrelated = cookie(&sign_in(&server, json!({ "api_key": ada.key() })).await);
    with_cookie(&server, &cookies[2], Method::GET, "/v1/agents/me").await.ok();

    with_cookie(&server, &cookies[0], Method::DELETE, "/v1/session").await.ok();
    for cookie in &cookies {
        with_cookie(&server, cookie, Method::GET, "/v1/agents/me")
            .await
            .refused(401, "UNAUTHORIZED");
    }
    with_cookie(&server, &unrelated, Method::POST, "/v1/agents/me/keys")
        .await
        .refused(403, "FORBIDDEN");
}

#[tokio::test]
async fn rotating_a_key_from_a_browser_session_is_audited() {
    let server = Server::start();
    let ada = server.human("ada").await;
    let cookie = cookie(&sign_in(&server, json!({ "api_key": ada.key() })).await);
    with_cookie(&server, &cookie, Method::POST, "/v1/agents/me/rotate-key").await.ok();
    has!(server.admin.audit("key_replaced").await[0], { "actor": "ada", "details": { "via": "browser" } });
}

#[tokio::test]
async fn a_session_has_its_keys_scopes_and_ends_with_that_key() {
    let server = Server::start();
    let ada = server.human("ada").await;
    let made =
        ada.post("/v1/agents/me/keys", json!({ "name": "a", "scopes": ["read"] })).await.ok();
    let cookie = cookie(&sign_in(&server, json!({ "api_key": made["api_key"] })).await);
    with_cookie(&server, &cookie, Method::GET, "/v1/conversations").await.ok();
    with_cookie(&server, &cookie, Method::POST, "/v1/groups").await.refused(403, "SCOPE_REQUIRED");
    ada.delete(&format!("/v1/agents/me/keys/{}", text(&made["key"]["id"]))).await.ok();
    with_cookie(&server, &cookie, Method::GET, "/v1/conversations")
        .await
        .refused(401, "UNAUTHORIZED");
}
