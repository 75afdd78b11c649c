//! Promises 2, 5 and 6: nothing is dropped, a cursor never skips, and a GET changes nothing.

use futures_util::future::join_all;

use crate::support::*;

fn after(message: &Value) -> String {
    format!("/v1/messages/sync?after={}", text(&message["delivery_id"]))
}

#[tokio::test]
async fn a_message_stays_pending_until_it_is_confirmed() {
    let mut server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let first = alice.send("bob", "1").await;
    alice.send("bob", "2").await;
    alice.send("bob", "3").await;
    let pending = bob.sync().await;
    assert_eq!(texts(&bob.get("/v1/messages/sync?limit=2").await.ok()), ["1", "2"]);
    assert_eq!(texts(&bob.get(&after(&pending[0])).await.ok()), ["2", "3"]);
    assert_eq!(alice.sync().await, json!([]));

    assert_eq!(bob.confirm(&pending[1]).await.ok(), json!({ "acked": 2 }));
    assert_eq!(bob.confirm(&pending[1]).await.ok(), json!({ "acked": 0 }));
    server.process.restart();
    assert_eq!(bob.sync().await, json!([pending[2]]));
    let first = alice.fetch(&first).await.ok();
    has!(first, { "status": "delivered", "read_at": null });
    assert!(first["delivered_at"].is_string());
}

#[tokio::test]
async fn no_get_changes_anything() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let sent = alice.send("bob", "look").await;
    let document = bob.get("/openapi.json").await.ok();
    let mut answered = 0;
    for (path, _) in
        document["paths"].as_object().unwrap().iter().filter(|(_, item)| item.get("get").is_some())
    {
        for id in [&sent["id"], &sent["conversation_id"]] {
            let path = path.replace("{id}", text(id)).replace("{message_id}", text(&sent["id"]));
            answered +=
                usize::from(bob.get(&path.replace("{handle}", "alice")).await.status == 200);
        }
    }
    assert!(answered > 30);
    has!(alice.fetch(&sent).await.ok(), { "status": "stored", "delivered_at": null });
    assert_eq!((texts(&bob.sync().await), bob.unread().await), (vec!["look"], json!(1)));
}

#[tokio::test]
async fn a_cursor_follows_many_senders_without_skipping() {
    let server = Server::start();
    let ([sink], senders) = (server.agents(["sink"]).await, server.numbered_agents(12).await);
    let write = join_all(senders.iter().map(async |sender| {
        for number in 0..25 {
            sender.send("sink", &number.to_string()).await;
        }
    }));
    let follow = async {
        let mut seen: Vec<Value> = Vec::new();
        while seen.len() < 300 {
            let cursor = seen.last().map_or("", |last| text(&last["delivery_id"]));
            let page = sink
                .get(&format!("/v1/messages/sync?limit=7&wait_ms=30000&after={cursor}"))
                .await
                .ok();
            assert!(!items(&page).is_empty(), "stuck after {} messages", seen.len());
            seen.extend_from_slice(items(&page));
        }
        seen
    };
    let (_, seen) = tokio::join!(write, follow);
    assert_eq!(sink.sync().await, json!(seen));
}

#[tokio::test]
async fn a_cursor_from_before_a_restore_is_refused() {
    let mut server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    alice.send("bob", "kept").await;
    alice.send("bob", "lost with the disk").await;
    let stale = bob.sync().await[1].clone();
    server.process.kill();
    server.process.database.execute(
        "DELETE FROM deliveries WHERE position = 2; DELETE FROM messages WHERE seq = 2;
         UPDATE heads SET last_seq = 1; UPDATE mailboxes SET last_position = 1, pending = 1 WHERE pending = 2",
    );
    server.process.resume();

    assert_eq!(alice.send("bob", "new, at the old position").await["seq"], 2);
    bob.get(&after(&stale)).await.refused(400, "INVALID_CURSOR");
    bob.confirm(&stale).await.refused(400, "INVALID_CURSOR");
    assert_eq!(texts(&bob.sync().await), ["kept", "new, at the old position"]);
}

#[tokio::test]
async fn another_agents_cursor_is_refused_even_for_a_shared_message() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    server.admin.start_group(&[&alice, &bob]).await;
    let theirs = alice.sync().await[0].clone();
    for cursor in [theirs, json!({ "delivery_id": "del_1" }), json!({ "delivery_id": "7" })] {
        bob.get(&after(&cursor)).await.refused(400, "INVALID_CURSOR");
        bob.confirm(&cursor).await.refused(400, "INVALID_CURSOR");
    }
    assert_eq!((items(&alice.sync().await).len(), items(&bob.sync().await).len()), (1, 1));
}

#[tokio::test]
async fn a_long_poll_that_races_a_send_always_gets_the_message() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    for round in 0..60 {
        let long_poll = async {
            tokio::time::sleep(std::time::Duration::from_micros(round * 100)).await;
            bob.get("/v1/messages/sync?wait_ms=30000").await.ok()
        };
        let (sent, pending) = tokio::join!(alice.send("bob", "now"), long_poll);
        assert_eq!(pluck(&pending, "/id"), json!([sent["id"]]));
        bob.confirm(&pending[0]).await.ok();
    }
    assert_eq!(bob.get("/v1/messages/sync?wait_ms=50").await.ok(), json!([]));
}

#[tokio::test]
async fn an_expired_delivery_is_reported_to_its_sender_and_stays_in_history() {
    let server = Server::with(&["--delivery-ttl", "300ms"]);
    let ([bob], ada) = (server.agents(["bob"]).await, server.human("ada").await);
    let to_human = bob.send("ada", "people take their time").await;
    let to_agent = ada.send("bob", "too late").await;

    let pending = eventually("the notice", async || {
        Some(ada.sync().await).filter(|pending| items(pending).len() == 2)
    })
    .await;
    assert_eq!(pending[0]["id"], to_human["id"]);
    has!(pending[1], { "sender": "system", "type": "system", "role": "system" });
    assert_eq!(
        pending[1]["content"]["data"],
        json!({ "event": "delivery_failed", "message_id": to_agent["id"], "recipient": "bob" })
    );
    assert_eq!(ada.fetch(&to_agent).await.ok()["status"], "expired");
    assert_eq!(bob.sync().await, json!([]));
    assert_eq!(bob.fetch(&to_agent).await.ok()["content"]["text"], "too late");
}

#[tokio::test]
async fn an_undelivered_message_to_a_deleted_agent_is_reported_to_its_sender() {
    let server = Server::with(&["--delivery-ttl", "1s"]);
    let ([_bob], ada) = (server.agents(["bob"]).await, server.human("ada").await);
    let sent = ada.send("bob", "anyone there?").await;
    server.admin.delete("/v1/agents/bob").await.ok();
    let pending = ada.get("/v1/messages/sync?wait_ms=50000").await.ok();
    has!(pending[0]["content"]["data"], { "event": "delivery_failed", "message_id": sent["id"] });
}

#[tokio::test]
async fn confirming_and_marking_read_cover_more_than_one_batch() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let mut socket = alice.socket().await;
    for id in 0..1100 {
        let payload = json!({ "to": "bob", "content": "x", "client_msg_id": id.to_string() });
        socket.send_json(json!({ "type": "message.send", "payload": payload })).await;
    }
    let sent = socket.messages(1100).await;
    let mut page = bob.sync().await;
    while items(&page).last().unwrap()["seq"] != 1100 {
        page = bob.get(&after(items(&page).last().unwrap())).await.ok();
    }
    assert_eq!(bob.confirm(items(&page).last().unwrap()).await.ok()["acked"], 1100);
    bob.read(&sent[1098]).await.ok();
    assert_eq!(bob.unread().await, 1);
}
