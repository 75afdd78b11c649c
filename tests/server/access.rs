//! Promise 8: access ends at once, by every route.

use crate::support::*;

/// Ends bob's access with `revoke` while he has a socket, a long poll, a ticket and a link.
async fn assert_all_access_ends(status: u16, code: &str, revoke: impl AsyncFnOnce(&User)) {
    let server = Server::start();
    let [bob] = server.agents(["bob"]).await;
    let file = server.admin.upload("plan.txt", "text/plain", b"secret").await;
    server
        .admin
        .submit(json!({ "to": "bob", "content": { "attachment_id": file } }))
        .await
        .expect(201);
    bob.drain().await;
    let (link, mut socket) = (bob.download_link(&file).await, bob.socket().await);
    let ticket = bob.act("/v1/ws/ticket").await.ok();

    let (long_poll, ()) = tokio::join!(bob.get("/v1/messages/sync?wait_ms=50000"), async {
        server.until_listeners(2).await;
        revoke(&server.admin).await;
        server.admin.try_send("bob", "after").await;
    });
    long_poll.refused(status, code);
    let (frames, close) = socket.until_closed().await;
    assert_eq!((pluck(&frames, "/type"), close), (json!(["session.expired"]), 4401));
    bob.get("/v1/messages/sync").await.refused(status, code);
    bob.try_send("admin", "still here?").await.refused(status, code);
    assert_eq!(server.anonymous().get(&link).await.status, 403);
    let (frames, close) = Socket::open(&bob.url, &format!("?ticket={}", text(&ticket["ticket"])))
        .await
        .until_closed()
        .await;
    assert_eq!((pluck(&frames, "/type"), close), (json!(["auth.failed"]), 4401));
}

#[tokio::test]
async fn a_replaced_key_loses_all_access() {
    assert_all_access_ends(401, "INVALID_API_KEY", async |admin| {
        drop(admin.act("/v1/agents/bob/rotate-key").await.ok())
    })
    .await;
}

#[tokio::test]
async fn a_deleted_agent_loses_all_access() {
    assert_all_access_ends(401, "INVALID_API_KEY", async |admin| {
        drop(admin.delete("/v1/agents/bob").await.ok())
    })
    .await;
}

#[tokio::test]
async fn a_suspended_agent_loses_all_access() {
    let suspend = async |admin: &User| {
        drop(admin.patch("/v1/agents/bob", json!({ "status": "suspended" })).await.ok())
    };
    assert_all_access_ends(403, "AGENT_SUSPENDED", suspend).await;
}

#[tokio::test]
async fn a_new_key_receives_the_pending_messages() {
    let server = Server::start();
    let [bob] = server.agents(["bob"]).await;
    server.admin.send("bob", "for whoever is bob").await;
    let renewed =
        bob.with_key(text(&server.admin.act("/v1/agents/bob/rotate-key").await.ok()["api_key"]));
    assert_eq!(texts(&renewed.socket().await.messages(1).await), ["for whoever is bob"]);
    assert_eq!(renewed.send("admin", "back").await["seq"], 2);
}

#[tokio::test]
async fn a_removed_member_loses_all_access_to_the_group() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let group = alice.start_group(&[&bob]).await;
    let file = alice.upload("plan.txt", "text/plain", b"secret").await;
    let pending = alice
        .submit(json!({ "to": group, "content": { "attachment_id": file } }))
        .await
        .expect(201);
    let own = bob.send(&group, "mine").await;
    let (link, mut socket, mut typist) =
        (bob.download_link(&file).await, bob.socket().await, alice.socket().await);
    socket.flush().await;
    let cursor = items(&bob.sync().await).last().unwrap()["delivery_id"].clone();

    let long_poll = format!("/v1/messages/sync?wait_ms=50000&after={}", text(&cursor));
    let (long_poll, ()) = tokio::join!(bob.get(&long_poll), async {
        server.until_listeners(3).await;
        alice.delete(&format!("/v1/groups/{group}/members/bob")).await.ok();
        alice.send(&group, "after").await;
        alice.read(&own).await.ok();
        typist
            .send_json(json!({ "type": "typing.start", "payload": { "conversation_id": group } }))
            .await;
        typist.flush().await;
        alice.send("bob", "direct").await;
    });
    assert_eq!(pluck(&long_poll.ok(), "/content/text"), json!(["direct"]));
    assert_eq!(
        pluck(&socket.flush().await, "/type"),
        json!(["conversation.updated", "message.new"])
    );
    assert_eq!(pluck(&bob.sync().await, "/content/text"), json!(["direct"]));
    assert_eq!(
        pluck(&bob.get("/v1/inbox/messages").await.ok()["messages"], "/content/text"),
        json!(["direct"])
    );
    assert_eq!(
        (pluck(&bob.get("/v1/conversations").await.ok(), "/type"), bob.unread().await),
        (json!(["direct"]), json!(1))
    );
    for path in [
        "messages/{}",
        "groups/{}",
        "conversations/{}",
        "conversations/{}/participants",
        "conversations/{}/context",
    ] {
        bob.get(&format!("/v1/{}", path.replace("{}", &group)))
            .await
            .refused(404, "CONVERSATION_NOT_FOUND");
    }
    alice.send(&group, "findable").await;
    alice.send("bob", "findable").await;
    assert_eq!(
        pluck(&bob.search_until_found("findable").await, "/context/conversation/type"),
        json!(["direct"])
    );
    bob.fetch(&pending).await.refused(404, "CONVERSATION_NOT_FOUND");
    bob.read(&pending).await.refused(404, "MESSAGE_NOT_FOUND");
    bob.get(&format!("/v1/messages/{}/receipts", text(&own["id"])))
        .await
        .refused(404, "MESSAGE_NOT_FOUND");
    bob.try_send(&group, "let me in").await.refused(404, "CONVERSATION_NOT_FOUND");
    bob.get(&format!("/v1/attachments/{file}")).await.refused(404, "ATTACHMENT_NOT_FOUND");
    server.anonymous().get(&link).await.refused(404, "ATTACHMENT_NOT_FOUND");

    alice.patch(&format!("/v1/groups/{group}"), json!({ "name": "Secret new name" })).await.ok();
    let replay = bob
        .submit(json!({ "to": group, "content": "mine", "client_msg_id": own["client_msg_id"] }))
        .await
        .expect(200);
    has!(replay, { "id": own["id"], "read_at": null, "context": { "conversation": { "group_name": null } } });
}

#[tokio::test]
async fn messages_queued_for_a_slow_socket_are_dropped_when_the_member_is_removed() {
    let server = Server::with(&["--socket-timeout", "10m", "--safety", "off", "--search", "off"]);
    let [bob] = server.agents(["bob"]).await;
    let (group, mut slow) = (server.admin.start_group(&[&bob]).await, bob.socket().await);
    for _ in 0..500 {
        server.admin.send(&group, &"x".repeat(30_000)).await;
    }
    server.admin.send(&group, "last").await;
    server.admin.delete(&format!("/v1/groups/{group}/members/bob")).await.ok();
    let already_on_the_wire = pluck(&slow.flush().await, "/payload/content/text");
    assert!(!items(&already_on_the_wire).contains(&json!("last")));
}

#[tokio::test]
async fn a_non_member_cannot_access_a_conversation_even_as_the_admin() {
    let server = Server::start();
    let (ada, bea, [eve]) =
        (server.human("ada").await, server.human("bea").await, server.agents(["eve"]).await);
    let sent = ada.send(&bea.handle, "private").await;
    let conversation = text(&sent["conversation_id"]);
    for outsider in [&eve, &server.admin] {
        outsider
            .get(&format!("/v1/messages/{conversation}"))
            .await
            .refused(404, "CONVERSATION_NOT_FOUND");
        outsider.try_send(conversation, "hello").await.refused(404, "CONVERSATION_NOT_FOUND");
        outsider.hide(&sent).await.refused(404, "MESSAGE_NOT_FOUND");
        outsider
            .submit(json!({ "to": "ada", "content": "x", "reply_to": sent["id"] }))
            .await
            .refused(404, "MESSAGE_NOT_FOUND");
        outsider.get("/v1/conversations?agent=ada").await.refused(403, "FORBIDDEN");
    }
}
