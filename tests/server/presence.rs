use crate::support::*;

#[tokio::test]
async fn presence_ends_with_the_last_socket() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    alice.post("/v1/contacts", json!({ "handle": "bob" })).await.ok();
    let (mut watcher, seen) =
        (alice.socket().await, async || alice.get("/v1/presence/bob").await.ok());
    has!(seen().await, { "status": "offline", "last_seen": null });

    let (mut first, second) = (bob.socket().await, bob.socket().await);
    has!(watcher.until("presence.update").await, { "handle": "bob", "status": "online" });
    first.send_json(json!({ "type": "presence.update", "payload": { "status": "busy", "custom_message": "compiling" } })).await;
    has!(watcher.until("presence.update").await, { "status": "busy", "custom_message": "compiling" });
    first.close().await;
    assert_eq!(seen().await["status"], "busy");

    drop(second);
    has!(watcher.until("presence.update").await, { "status": "offline", "custom_message": null });
    assert!(seen().await["last_seen"].is_string());
}

#[tokio::test]
async fn a_status_can_be_declared_without_a_socket_and_is_not_shown_across_a_block() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    assert_eq!(bob.put("/v1/presence", r#"{"status":"busy"}"#).await.ok()["status"], "busy");
    let batch = async || {
        alice
            .post("/v1/presence/batch", json!({ "handles": ["bob", "nobody", "admin"] }))
            .await
            .ok()
    };
    assert_eq!(pluck(&batch().await["presences"], "/status"), json!(["busy", "offline"]));
    bob.act("/v1/contacts/alice/block").await.ok();
    has!(batch().await["presences"][0], { "handle": "bob", "status": "offline", "last_seen": null });
}

#[tokio::test]
async fn typing_reaches_the_other_members_only() {
    let server = Server::start();
    let [alice, bob, eve] = server.agents(["alice", "bob", "eve"]).await;
    let id = alice.send("bob", "hi").await["conversation_id"].clone();
    bob.drain().await;
    let (mut typist, mut reader, mut outsider) =
        (alice.socket().await, bob.socket().await, eve.socket().await);
    for kind in ["typing.start", "typing.stop"] {
        let frame = json!({ "type": kind, "payload": { "conversation_id": id } });
        outsider.send_json(frame.clone()).await;
        assert_eq!(outsider.frame().await["payload"]["code"], "CONVERSATION_NOT_FOUND");
        typist.send_json(frame).await;
        assert_eq!(reader.until(kind).await, json!({ "conversation_id": id, "sender": "alice" }));
    }
    assert_eq!((typist.flush().await, outsider.flush().await), (json!([]), json!([])));
}
