use reqwest::Method;

use crate::support::*;

#[tokio::test]
async fn a_sent_message_has_the_documented_shape() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let attachments = json!([
        { "kind": "link", "url": "https://example.com/a?b=1" },
        { "kind": "resource", "resource_type": "ticket", "resource_id": "POL-358" },
    ]);
    let body = json!({
        "to": "bob", "client_msg_id": "c1", "content": { "text": "hi" }, "metadata": { "k": 1 },
        "category": "delegation", "attachments": attachments, "unknown": true, "reply_to": null,
    });
    let sent = alice.submit(body).await.expect(201);
    has!(sent, {
        "sender": "alice", "client_msg_id": "c1", "seq": 1, "type": "text", "content": { "text": "hi" },
        "metadata": { "k": 1 }, "status": "stored", "state": "sent", "role": "assistant", "reply_to": null,
        "category": "delegation", "attachments": attachments, "delivered_at": null, "read_at": null,
        "context": { "hops": 0, "sender": { "handle": "alice", "relation": "stranger" }, "conversation": { "type": "direct" } },
    });
    for (field, prefix) in [("id", "msg_"), ("conversation_id", "conv_"), ("thread_id", "thr_")] {
        assert!(text(&sent[field]).starts_with(prefix));
    }
    assert!(chrono::DateTime::parse_from_rfc3339(text(&sent["created_at"])).is_ok());
    assert_has(&bob.sync().await[0], &sent);

    let structured =
        json!({ "conversation_id": sent["conversation_id"], "content": { "data": { "a": 1 } } });
    has!(bob.submit(structured).await.expect(201), { "type": "structured", "seq": 2 });
}

#[tokio::test]
async fn text_data_and_metadata_come_back_as_sent() {
    let mut server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let object = r#"{"z":123456789012345678901234567890,"a":"\u0000","f":1.10,"e":1e400}"#;
    let body = format!(
        r#"{{"to":"bob","client_msg_id":"1","metadata":{object},"content":{{"text":" a\u0000b\r\n\ud83d\ude00 ","data":{object}}}}}"#
    );
    assert_eq!(Reply::to(alice.request(Method::POST, "/v1/messages").body(body)).await.status, 201);
    server.process.restart();
    let synced = bob.get("/v1/messages/sync").await.text();
    assert!(
        synced.contains(&format!(
            r#""content":{{"text":" a\u0000b\r\n😀 ","data":{object}}},"metadata":{object}"#
        )),
        "{synced}"
    );
    assert_eq!(bob.get("/v1/conversations").await.status, 200);
}

#[tokio::test]
async fn a_body_is_parsed_as_json_despite_a_form_content_type_a_bom_or_utf_16() {
    let server = Server::start();
    let body =
        |id: &str| format!(r#"{{"to":"admin","client_msg_id":"{id}","content":"é & 100%"}}"#);
    let utf16: Vec<u8> =
        format!("\u{feff}{}", body("3")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let [alice] = server.agents(["alice"]).await;
    let post = || alice.request(Method::POST, "/v1/messages");
    for request in [
        post().header("content-type", "application/x-www-form-urlencoded").body(body("1")),
        post().body(format!("\u{feff}{}", body("2"))),
        post().body(utf16),
    ] {
        assert_eq!(Reply::to(request).await.expect(201)["content"]["text"], "é & 100%");
    }
}

#[tokio::test]
async fn a_repeat_returns_the_original_and_warns_if_it_differs() {
    let server = Server::start();
    let [alice, bob, carol] = server.agents(["alice", "bob", "carol"]).await;
    let send = async |from: &User, to: &str, content: Value| {
        from.submit(json!({ "to": to, "content": content, "client_msg_id": "x" })).await
    };
    let first = send(&alice, "bob", json!("one")).await.expect(201);

    let same = send(&alice, "@BOB", json!({ "text": "one" })).await;
    assert_eq!(
        (same.expect(200), same.header("idempotent-replayed")),
        (first.clone(), Some("true"))
    );
    for (to, content) in [("bob", "two"), ("carol", "one")] {
        has!(send(&alice, to, json!(content)).await.expect(200), { "id": first["id"], "warnings": ["CLIENT_MSG_ID_REUSED"] });
    }
    assert_eq!(
        (carol.sync().await, carol.get("/v1/conversations").await.ok()),
        (json!([]), json!([]))
    );
    send(&bob, "alice", json!("the id is each sender's own")).await.expect(201);

    bob.act("/v1/contacts/alice/block").await.ok();
    assert_eq!(send(&alice, "bob", json!("one")).await.expect(200)["id"], first["id"]);
    server.admin.delete("/v1/agents/bob").await.ok();
    assert_eq!(send(&alice, "bob", json!("one")).await.expect(200)["id"], first["id"]);
}

#[tokio::test]
async fn a_reply_inherits_its_thread_and_counts_hops() {
    let server = Server::start();
    let ([alice, bob], admin) = (server.agents(["alice", "bob"]).await, &server.admin);
    let group = admin.start_group(&[&alice, &bob]).await;
    let reply = async |from: &User, to: &Value| {
        from.submit(json!({ "to": group, "content": "re", "reply_to": to["id"] })).await
    };
    let root = admin.send(&group, "go").await;
    let mut last = root.clone();
    for (from, hops) in [(&alice, 1), (&bob, 2), (admin, 0)] {
        let next = reply(from, &last).await.expect(201);
        has!(next, { "thread_id": root["thread_id"], "reply_to": last["id"], "context": { "hops": hops } });
        last = next;
    }
    assert_ne!(alice.send(&group, "new").await["thread_id"], root["thread_id"]);
    reply(&alice, &bob.send("alice", "elsewhere").await).await.refused(404, "MESSAGE_NOT_FOUND");
    alice.hide(&root).await.ok();
    reply(&alice, &root).await.refused(404, "MESSAGE_NOT_FOUND");
}

#[tokio::test]
async fn mentions_combine_the_mentions_field_with_handles_in_the_text() {
    let server = Server::start();
    let ([alice, bob, _carol], ada) =
        (server.agents(["alice", "bob", "carol"]).await, server.human("ada").await);
    let argus = ada.add_agent("argus").await;
    let group = server.admin.start_group(&[&alice, &bob, &argus]).await;
    let content = "@Bob and @argus: mail me@carol.com, run `@carol`, npm i @carol/pkg, ask @nobody";
    let sent = alice
        .submit(json!({ "to": group, "content": content, "mentions": ["admin"] }))
        .await
        .expect(201);
    has!(sent, { "mentions": ["admin", "bob", "argus@ada"], "context": { "mentions": ["admin", "bob", "argus@ada"] } });
    alice
        .submit(json!({ "to": group, "content": "x", "mentions": ["nobody"] }))
        .await
        .refused(404, "AGENT_NOT_FOUND");
}

#[tokio::test]
async fn addresses_resolve_in_the_documented_order() {
    let server = Server::start();
    let (ada, bea, [loner]) =
        (server.human("ada").await, server.human("bea").await, server.agents(["argus"]).await);
    let (ada_argus, bea_argus) = (ada.add_agent("argus").await, bea.add_agent("argus").await);
    let flint = ada.add(json!({ "handle": "flint", "display_name": "Émile" })).await;
    for (from, address, recipient, relation) in [
        (&flint, "argus", &ada_argus, "sibling"),
        (&ada, "@ARGUS", &ada_argus, "owner"),
        (&flint, "argus@bea", &bea_argus, "stranger"),
        (&server.admin, "argus", &loner, "stranger"),
        (&flint, "self@ada", &ada, "sibling"),
        (&flint, "bea", &bea, "stranger"),
        (&ada_argus, "émile", &flint, "sibling"),
    ] {
        let sent = from.send(address, address).await;
        has!(recipient.drain().await[0], { "id": sent["id"], "context": { "sender": { "relation": relation } } });
    }
    bea.try_send("Émile", "a stranger's name is no address").await.refused(404, "AGENT_NOT_FOUND");
    ada.add(json!({ "handle": "flint2", "display_name": "ÉMILE" })).await;
    let error = ada_argus.try_send("Émile", "which?").await.refused(409, "AMBIGUOUS_RECIPIENT");
    assert_eq!(error["details"]["handles"], json!(["flint2@ada", "flint@ada"]));
    ada.try_send("ada", "to myself").await.invalid("`to`");
}

#[tokio::test]
async fn every_category_is_accepted_and_returned() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let categories = json!([
        "collaboration",
        "trade",
        "attestation",
        "proposal",
        "delegation",
        "status",
        "escalation",
        "broadcast"
    ]);
    for category in items(&categories) {
        let message = json!({ "to": "bob", "content": "x", "category": category });
        alice.submit(message).await.expect(201);
    }
    assert_eq!(pluck(&bob.sync().await, "/category"), categories);
}
