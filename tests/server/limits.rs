//! Promise 9: everything is bounded, and one slow or bad client delays nobody else.

use futures_util::{StreamExt, future::join_all, stream::FuturesUnordered};

use crate::support::*;

async fn flood(sender: &User, to: &str, count: usize) {
    let large = "x".repeat(30_000);
    for _ in 0..count / 10 {
        join_all((0..10).map(|_| sender.send(to, &large))).await;
    }
}

#[tokio::test]
async fn a_socket_that_stops_reading_is_dropped_and_later_gets_everything() {
    let server = Server::with(&["--socket-timeout", "2s", "--safety", "off", "--search", "off"]);
    let [alice, bob, carol] = server.agents(["alice", "bob", "carol"]).await;
    let (mut stalled, mut bystander) = (bob.socket().await, carol.socket().await);
    flood(&alice, "bob", 500).await;
    assert_eq!(
        alice.send("carol", "unhindered").await["id"],
        bystander.until("message.new").await["id"]
    );

    eventually("the drop", async || {
        (alice.get("/v1/presence/bob").await.ok()["status"] == "offline").then_some(())
    })
    .await;
    let (frames, code) = stalled.until_closed().await;
    assert!(items(&frames).len() < 500 && [1013, 1006].contains(&code), "closed with {code}");
    assert_eq!(
        pluck(&bob.socket().await.messages(500).await, "/seq"),
        (1..=500).collect::<Value>()
    );
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_socket_that_stops_reading_uses_bounded_memory_and_can_catch_up() {
    let server = Server::with(&[
        "--socket-timeout",
        "10m",
        "--ping-interval",
        "10m",
        "--safety",
        "off",
        "--search",
        "off",
    ]);
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let mut stalled = bob.socket().await;
    // Enough to fill the kernel's buffers and the database's cache.
    flood(&alice, "bob", 600).await;
    let before = server.process.memory_kib("VmRSS");
    flood(&alice, "bob", 1000).await;
    let growth = server.process.memory_kib("VmRSS") - before;
    assert!(growth < 12_000, "30,000 KiB of unread mail took {growth} KiB");
    assert_eq!(pluck(&stalled.messages(1600).await, "/seq"), (1..=1600).collect::<Value>());
}

#[tokio::test]
async fn the_rate_limit_counts_new_sends_only_and_warns_first() {
    let server = Server::with(&["--rate-limit", "2"]);
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let mut socket = alice.socket().await;
    let body = json!({ "to": "bob", "content": "1", "client_msg_id": "first" });
    alice.submit(body.clone()).await.expect(201);
    alice.submit(body.clone()).await.expect(200);
    alice.try_send("system", "refused, so free").await.refused(409, "SYSTEM_AGENT_PROTECTED");
    alice.send("bob", "2").await;
    assert_eq!(socket.until("rate_limit.warning").await, json!({ "limit": 2, "remaining": 0 }));

    let refusal = alice.try_send("bob", "3").await;
    refusal.refused(429, "RATE_LIMITED");
    assert!((1..=30).contains(&refusal.header("retry-after").unwrap().parse::<u32>().unwrap()));
    alice.submit(body).await.expect(200);
    assert_eq!(bob.send("alice", "others are not limited").await["seq"], 3);
}

#[tokio::test]
async fn a_full_mailbox_warns_then_refuses_then_recovers() {
    let server = Server::with(&["--backlog-limit", "4"]);
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    for expected in [None, Some("bob=2"), Some("bob=3"), Some("bob=4")] {
        assert_eq!(alice.try_send("bob", "more").await.header("x-backlog-warning"), expected);
    }
    let error = alice.try_send("bob", "too much").await.refused(429, "RECIPIENT_BACKLOGGED");
    assert_eq!(error["details"], json!({ "recipient_handle": "bob", "undelivered_count": 4 }));
    for _ in 0..6 {
        assert_eq!(
            alice.try_send("admin", "a human has no limit").await.header("x-backlog-warning"),
            None
        );
    }
    bob.drain().await;
    assert_eq!(alice.send("bob", "room again").await["seq"], 5);
}

#[tokio::test]
async fn racing_senders_cannot_overfill_a_mailbox() {
    let server = Server::with(&["--backlog-limit", "5"]);
    let ([sink], senders) = (server.agents(["sink"]).await, server.numbered_agents(20).await);
    let replies = join_all(senders.iter().map(|sender| sender.try_send("sink", "me too"))).await;
    assert_eq!(replies.iter().filter(|reply| reply.status == 201).count(), 5);
    assert_eq!(items(&sink.sync().await).len(), 5);
}

#[tokio::test]
async fn one_full_mailbox_does_not_stop_a_group_and_the_sender_is_told() {
    let server = Server::with(&["--backlog-limit", "2"]);
    let [idle, busy] = server.agents(["idle", "busy"]).await;
    let group = server.admin.start_group(&[&idle, &busy]).await;
    server.admin.send(&group, "fits").await;
    busy.drain().await;
    has!(server.admin.send(&group, "skips one").await, { "skipped_recipients": ["idle"], "status": "expired" });
    assert_eq!(texts(&busy.sync().await), ["skips one"]);
    assert_eq!(texts(&idle.sync().await), ["fits"]);
    assert_eq!(texts(&idle.history(&group).await), ["fits", "skips one"]);
}

#[tokio::test]
async fn an_agent_has_at_most_16_sockets() {
    let server = Server::start();
    let [alice] = server.agents(["alice"]).await;
    let mut sockets = join_all((0..16).map(|_| alice.socket())).await;
    let mut extra = Socket::open(&alice.url, "").await;
    extra.send_json(json!({ "type": "hello", "api_key": alice.key() })).await;
    let (frames, code) = extra.until_closed().await;
    assert_eq!((pluck(&frames, "/payload/code"), code), (json!(["TOO_MANY_SOCKETS"]), 4429));
    sockets.pop().unwrap().close().await;
    assert_eq!(alice.socket().await.flush().await, json!([]));
}

#[tokio::test]
async fn an_agents_long_polls_are_limited_and_end_when_it_disconnects() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let mut long_polls: FuturesUnordered<_> =
        (0..257).map(|_| alice.get("/v1/messages/sync?wait_ms=50000")).collect();
    long_polls.next().await.unwrap().refused(429, "RATE_LIMITED");
    bob.send("admin", "others go on").await;
    drop(long_polls);
    let hung_up = tokio::time::Instant::now();
    eventually("a free turn", async || {
        (alice.get("/v1/agents/me").await.status == 200).then_some(())
    })
    .await;
    assert!(hung_up.elapsed().as_secs() < 40, "the waits ran to their own end");
}
