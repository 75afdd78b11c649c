//! Promises 1, 3 and 4: a 201 is on disk, a retry never duplicates, and there is one order.

use std::sync::atomic::{AtomicUsize, Ordering};

use futures_util::future::join_all;
use reqwest::Method;

use crate::support::*;

/// Sends until the server is killed. Returns the responses, and the request that got none.
async fn send_until_cut_off(
    sender: &User,
    round: usize,
    answered: &AtomicUsize,
) -> (Vec<Value>, Value) {
    let mut sent = Vec::new();
    loop {
        let id = format!("{}-{round}-{}", sender.handle, sent.len());
        let body = json!({ "to": "sink", "content": id, "client_msg_id": id });
        match Reply::try_to(sender.request(Method::POST, "/v1/messages").json(&body)).await {
            Ok(reply) => sent.push(reply.expect(201)),
            Err(_) => return (sent, body),
        }
        answered.fetch_add(1, Ordering::Relaxed);
    }
}

#[tokio::test]
async fn every_201_is_there_exactly_once_after_kill_9_under_load() {
    let mut server = Server::start();
    let ([sink], senders) = (server.agents(["sink"]).await, server.numbered_agents(16).await);
    let mut acknowledged = Vec::new();
    for round in 0..3 {
        let answered = AtomicUsize::new(0);
        let load =
            join_all(senders.iter().map(|sender| send_until_cut_off(sender, round, &answered)));
        let (outcomes, ()) = tokio::join!(load, async {
            eventually("load", async || (answered.load(Ordering::Relaxed) > 150).then_some(()))
                .await;
            server.process.kill();
        });
        server.process.resume();
        for (sender, (sent, unanswered)) in senders.iter().zip(outcomes) {
            let last = sent.last().unwrap();
            let again = json!({ "to": "sink", "content": last["content"], "client_msg_id": last["client_msg_id"] });
            assert_eq!(sender.submit(again).await.expect(200)["id"], last["id"]);
            acknowledged.extend(sent);
            acknowledged.push(sender.submit(unanswered).await.ok());
        }
    }
    let received = sink.drain().await;
    assert_eq!(items(&received).len(), acknowledged.len());
    for sender in &senders {
        let from = |messages: &[Value]| -> Value {
            messages.iter().filter(|it| it["sender"] == sender.handle).cloned().collect()
        };
        let (got, told) = (from(items(&received)), from(&acknowledged));
        assert_eq!(pluck(&got, "/id"), pluck(&told, "/id"));
        assert_eq!(pluck(&got, "/seq"), (1..=items(&got).len()).collect::<Value>());
    }
}

#[tokio::test]
async fn a_message_is_neither_acknowledged_nor_pushed_before_its_commit() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let mut socket = bob.socket().await;
    let stall = server.process.database.stall();
    // This text takes three slots in the writer's queue, which background jobs would not.
    let long_text = "界".repeat(32_000);
    let mut send = Box::pin(alice.send("bob", &long_text));
    tokio::select! {
    response = &mut send => panic!("answered before the commit: {response}"),
    pushed = socket.until("message.new") => panic!("pushed before the commit: {pushed}"),
    () = server.until_queued(3) => drop(stall), }
    assert_eq!(send.await["id"], socket.until("message.new").await["id"]);
}

#[tokio::test]
async fn a_committed_message_is_pushed_even_if_its_sender_disconnects() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let mut socket = bob.socket().await;
    let body = json!({ "to": "bob", "content": "orphan", "client_msg_id": "1" });
    let stall = server.process.database.stall();
    tokio::select! {
        _ = alice.submit(body.clone()) => unreachable!(),
        () = server.until_queued(1) => {}
    }
    // A round trip, so that the server sees the disconnect before the commit.
    server.anonymous().get("/healthz").await.ok();
    drop(stall);
    alice.submit(body).await.ok();
    assert_eq!(pluck(&socket.flush().await, "/payload/content/text"), json!(["orphan"]));
}

#[tokio::test]
async fn twenty_racing_retries_make_one_message() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let body = json!({ "to": "bob", "content": "once", "client_msg_id": "same" });
    let replies = join_all((0..20).map(|_| alice.submit(body.clone()))).await;
    assert_eq!(replies.iter().filter(|reply| reply.status == 201).count(), 1);
    let id = &replies[0].ok()["id"];
    assert!(replies.iter().all(|reply| reply.ok()["id"] == *id));

    let mut socket = alice.socket().await;
    socket.send_json(json!({ "type": "message.send", "payload": body })).await;
    assert_eq!(socket.until("message.sent").await["id"], *id);
    assert_eq!(texts(&bob.sync().await), ["once"]);
}

#[tokio::test]
async fn every_reader_sees_one_order_without_gaps() {
    let server = Server::start();
    let members = server.numbered_agents(5).await;
    let group = server.admin.start_group(&members.iter().collect::<Vec<_>>()).await;
    let mut sockets = join_all(members.iter().map(User::socket)).await;
    join_all(members.iter().flat_map(|member| (0..20).map(|_| member.send(&group, "hello")))).await;

    let history = server.admin.history(&group).await;
    assert_eq!(pluck(&history, "/seq"), (1..=101).collect::<Value>());
    assert_eq!(pluck(&server.admin.sync().await, "/id"), pluck(&history, "/id"));
    for socket in &mut sockets {
        assert_eq!(pluck(&socket.messages(101).await, "/id"), pluck(&history, "/id"));
    }
}

#[tokio::test]
async fn simultaneous_first_messages_share_one_conversation() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let (one, other) = tokio::join!(alice.send("bob", "hi"), bob.send("alice", "hi"));
    assert_eq!(one["conversation_id"], other["conversation_id"]);
    assert_eq!(pluck(&alice.history(text(&one["conversation_id"])).await, "/seq"), json!([1, 2]));
}

#[tokio::test]
async fn a_sent_message_is_immutable_and_its_sender_comes_from_the_key() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let forged = json!({ "to": "bob", "content": "mine", "sender": "admin", "role": "user", "seq": 9, "context": { "hops": 5 } });
    let sent = alice.submit(forged).await.expect(201);
    has!(sent, { "sender": "alice", "role": "assistant", "seq": 1, "context": { "hops": 0 } });

    let path = format!("/v1/messages/{}", text(&sent["id"]));
    alice.patch(&path, json!({ "content": "edited" })).await.refused(409, "IMMUTABLE");
    alice
        .submit(json!({ "to": "bob", "content": "edited", "client_msg_id": sent["client_msg_id"] }))
        .await
        .expect(200);
    alice.delete(&path).await.ok();
    assert_eq!(texts(&bob.sync().await), ["mine"]);
}

#[tokio::test]
async fn a_send_that_the_database_rejects_does_not_fail_the_rest_of_its_batch() {
    let server = Server::start();
    let ([alice, bob], crowd) =
        (server.agents(["alice", "bob"]).await, server.numbered_agents(8).await);
    let database = &server.process.database;
    database.execute(
        "CREATE UNIQUE INDEX trap ON messages (client_msg_id) WHERE client_msg_id = 'trap'",
    );
    bob.submit(json!({ "to": "alice", "content": "bait", "client_msg_id": "trap" }))
        .await
        .expect(201);

    let stall = database.stall();
    let good = join_all(crowd.iter().map(|sender| sender.send("bob", "good")));
    let bad = async {
        server.until_queued(crowd.len()).await;
        alice.submit(json!({ "to": "bob", "content": "bad", "client_msg_id": "trap" })).await
    };
    let (_, bad, ()) = tokio::join!(good, bad, async {
        server.until_queued(crowd.len() + 1).await;
        drop(stall);
    });
    let error = bad.refused(500, "INTERNAL_ERROR");
    assert!(!error.to_string().contains("client_msg_id"), "the cause is for the log alone");
    assert!(server.process.log().contains(bad.header("x-request-id").unwrap()));
    assert_eq!(texts(&bob.sync().await), ["good"; 8]);
    assert_eq!(alice.send("bob", "next").await["seq"], 2);
}
