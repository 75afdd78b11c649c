use futures_util::future::join_all;
use reqwest::Method;

use crate::support::*;

async fn post(user: &User, key: &str, path: &str, body: &Value) -> Reply {
    Reply::to(user.request(Method::POST, path).header("idempotency-key", key).json(body)).await
}

#[tokio::test]
async fn a_repeated_request_gets_the_first_response_across_a_restart() {
    let mut server = Server::start();
    let (admin, body) = (server.admin.clone(), json!({ "handle": "bob" }));
    let first = post(&admin, "k", "/v1/agents", &body).await.expect(201);
    server.process.restart();
    let repeat = post(&admin, "k", "/v1/agents", &body).await;
    assert_eq!(
        (repeat.expect(201), repeat.header("idempotent-replayed")),
        (first.clone(), Some("true"))
    );
    assert_eq!(repeat.header("content-type"), Some("application/json"));
    post(&admin, "k", "/v1/agents", &json!({ "handle": "eve" }))
        .await
        .refused(422, "IDEMPOTENCY_KEY_REUSED");
    post(&admin, "k", "/v1/groups", &body).await.refused(422, "IDEMPOTENCY_KEY_REUSED");

    for file in std::fs::read_dir(server.process.data_dir()).unwrap() {
        let bytes = std::fs::read(file.unwrap().path()).unwrap_or_default();
        assert!(
            !String::from_utf8_lossy(&bytes).contains(text(&first["api_key"])),
            "a key is stored in the clear"
        );
    }
}

#[tokio::test]
async fn concurrent_repeats_run_once_and_idempotency_keys_are_per_caller() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let body = json!({ "name": "Once" });
    let replies = join_all((0..20).map(|_| post(&alice, "k", "/v1/groups", &body))).await;
    assert!(replies.iter().all(|reply| reply.expect(201) == replies[0].expect(201)));
    assert_eq!(items(&alice.get("/v1/conversations").await.ok()).len(), 1);
    assert_eq!(
        post(&bob, "k", "/v1/groups", &body).await.expect(201)["group"]["created_by"],
        "bob"
    );
}

#[tokio::test]
async fn a_send_is_one_message_even_if_each_try_has_a_new_client_msg_id() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let bodies: Vec<_> = (0..10)
        .map(|id| json!({ "to": "bob", "content": "once", "client_msg_id": id.to_string() }))
        .collect();
    let replies = join_all(bodies.iter().map(|body| post(&alice, "k", "/v1/messages", body))).await;
    assert!(replies.iter().all(|reply| reply.ok()["id"] == replies[0].ok()["id"]));
    assert_eq!(texts(&bob.sync().await), ["once"]);
}

#[tokio::test]
async fn without_an_api_key_only_a_successful_response_is_stored() {
    let server = Server::with(&["--registration", "open"]);
    server.agents(["taken"]).await;
    for (handle, replayed) in [("free", Some("true")), ("taken", None)] {
        let (anyone, body) =
            (server.anonymous(), json!({ "email": "ops@example.com", "handle": handle }));
        let (first, second) = (
            post(&anyone, "k", "/v1/register", &body).await,
            post(&anyone, "k", "/v1/register", &body).await,
        );
        assert_eq!((first.text(), second.header("idempotent-replayed")), (second.text(), replayed));
    }
}

#[tokio::test]
async fn a_retryable_error_response_is_not_stored() {
    let server = Server::with(&["--backlog-limit", "1"]);
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    alice.send("bob", "fills it").await;
    let body = json!({ "to": "bob", "content": "later", "client_msg_id": "1" });
    post(&alice, "k", "/v1/messages", &body).await.refused(429, "RECIPIENT_BACKLOGGED");
    bob.drain().await;
    post(&alice, "k", "/v1/messages", &body).await.expect(201);
    post(&alice, &"k".repeat(256), "/v1/messages", &body).await.invalid("Idempotency-Key");
    post(&server.anonymous(), "k", "/v1/messages", &body).await.refused(401, "UNAUTHORIZED");
}
