use futures_util::future::join_all;
use reqwest::Method;

use crate::support::*;

fn nested(levels: usize) -> String {
    format!(r#"{{"data":{{"a":{}{}}}}}"#, "[".repeat(levels - 3), "]".repeat(levels - 3))
}

fn with_content(content: &str) -> Vec<u8> {
    format!(r#"{{"to":"bob","client_msg_id":"{}","content":{content}}}"#, uuid::Uuid::new_v4())
        .into()
}

fn with_field(name: &str, value: Value) -> Vec<u8> {
    let mut body = json!({ "to": "bob", "client_msg_id": "bad", "content": "x" });
    body[name] = value;
    body.to_string().into()
}

/// Each entry is a body, the expected status, and text that the error must contain.
fn bad_sends() -> Vec<(Vec<u8>, u16, &'static str)> {
    vec![
        (b"".into(), 400, "`client_msg_id`"),
        (b"{\"to\":".into(), 400, "malformed"),
        (b"[1]".into(), 400, "JSON object"),
        (b"{\"to\":\"\xff\"}".into(), 400, "UTF-8"),
        (b"{\"to\":\"a\0b\"}".into(), 400, "malformed"),
        (vec![b' '; (1 << 20) + 1], 413, "PAYLOAD_TOO_LARGE"),
        (with_content("7"), 400, "`content`"),
        (with_content("{}"), 400, "`content`"),
        (with_content(r#""""#), 400, "`content.text`"),
        (with_content(r#"{"text":7}"#), 400, "`content.text`"),
        (with_content(r#"{"data":[]}"#), 400, "`content.data`"),
        (with_content(r#""\ud800""#), 400, "lone surrogate"),
        (with_content(r#"{"data":{"a":"\udc00"}}"#), 400, "lone surrogate"),
        (with_content(&nested(65)), 400, "nested"),
        (with_content(&nested(100_000)), 400, "nested"),
        (with_field("content", json!("é".repeat(32_001))), 400, "BODY_TOO_LONG"),
        (
            with_field("content", json!({ "data": { "a": "x".repeat(65_536) } })),
            400,
            "`content.data`",
        ),
        (with_field("content", json!({ "attachment_id": "att_\0" })), 404, "ATTACHMENT_NOT_FOUND"),
        (
            with_field("content", json!({ "attachment_id": format!("att_{:032}", 0) })),
            404,
            "ATTACHMENT_NOT_FOUND",
        ),
        (with_field("metadata", json!({ "a": "x".repeat(4096) })), 400, "`metadata`"),
        (with_field("to", json!(7)), 400, "`to`"),
        (with_field("to", json!("b\0b")), 404, "AGENT_NOT_FOUND"),
        (with_field("conversation_id", json!("conv_1")), 400, "not both"),
        (with_field("client_msg_id", json!("a\0b")), 400, "`client_msg_id`"),
        (with_field("type", json!("system")), 400, "`type`"),
        (with_field("category", json!("gossip")), 400, "`category`"),
        (with_field("reply_to", json!(format!("msg_{:032}", 0))), 404, "MESSAGE_NOT_FOUND"),
        (with_field("mentions", json!("bob")), 400, "`mentions`"),
        (
            with_field("attachments", json!([{ "kind": "link", "url": "javascript:alert(1)" }])),
            400,
            "`attachments[0].url`",
        ),
    ]
}

#[tokio::test]
async fn each_bad_send_gets_a_specific_error_and_fails_no_other_send() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let post = |body| Reply::to(alice.request(Method::POST, "/v1/messages").body(body));
    alice.send("bob", "good").await;
    // While the writer is blocked, the sends that reach it collect into one batch.
    let stall = server.process.database.stall();
    let pairs = join_all(bad_sends().into_iter().map(async |(body, status, cause)| {
        let (bad, _) = tokio::join!(post(body), alice.send("bob", "good"));
        assert!(bad.expect(status).to_string().contains(cause), "{} lacks {cause}", bad.text());
    }));
    let (pairs, ()) = tokio::join!(pairs, async {
        server.until_queued(bad_sends().len()).await;
        drop(stall);
    });
    assert_eq!(pluck(&bob.sync().await, "/seq"), (1..=pairs.len() + 1).collect::<Value>());
}

#[tokio::test]
async fn input_exactly_at_the_limits_is_accepted() {
    let server = Server::start();
    let [alice, _bob] = server.agents(["alice", "bob"]).await;
    let data = format!(r#"{{"data":{{"a":"{}"}}}}"#, "x".repeat(65_536 - 8));
    for content in [nested(64), format!("\"{}\"", r"\ud83d\ude00".repeat(32_000)), data] {
        let reply =
            Reply::to(alice.request(Method::POST, "/v1/messages").body(with_content(&content)))
                .await;
        assert_eq!(reply.status, 201, "{}", reply.text());
    }
}

#[tokio::test]
async fn a_wrong_key_route_or_method_gets_a_specific_error() {
    let server = Server::start();
    server.anonymous().post("/v1/messages", json!([])).await.refused(401, "UNAUTHORIZED");
    server
        .admin
        .with_key("wrong")
        .post("/v1/messages", json!([]))
        .await
        .refused(401, "INVALID_API_KEY");
    server
        .anonymous()
        .put("/v1/agents/me/avatar", vec![0; 20 << 20])
        .await
        .refused(401, "UNAUTHORIZED");
    server.admin.get("/v1/nothing").await.refused(404, "NOT_FOUND");
    server.admin.get("/static/%2e%2e%2fCargo.toml").await.refused(404, "NOT_FOUND");
    let wrong_method = server.admin.delete("/v1/messages").await;
    wrong_method.refused(405, "METHOD_NOT_ALLOWED");
    assert_eq!(wrong_method.header("allow"), Some("POST"));
}
