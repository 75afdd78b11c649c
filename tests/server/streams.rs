use reqwest::Method;

use crate::support::*;

async fn open_streams(reader: &User, stream: &Value) -> Value {
    reader
        .get(&format!("/v1/conversations/{}/streams", text(&stream["conversation_id"])))
        .await
        .ok()["messages"]
        .take()
}

async fn events(asker: &User, mut body: Value) -> Vec<Value> {
    body["client_msg_id"] = json!(uuid::Uuid::new_v4().to_string());
    let reply = Reply::to(
        asker
            .request(Method::POST, "/v1/messages/stream")
            .header("idempotency-key", text(&body["client_msg_id"]))
            .json(&body),
    )
    .await;
    assert_eq!(reply.header("content-type"), Some("text/event-stream"));
    reply
        .text()
        .lines()
        .filter_map(|line| line.strip_prefix("data: "))
        .map(|data| serde_json::from_str(data).unwrap())
        .collect()
}

#[tokio::test]
async fn a_stream_is_watched_as_it_grows_and_delivered_once_whole() {
    let server = Server::start();
    let [alice, bob, eve] = server.agents(["alice", "bob", "eve"]).await;
    let mut early = bob.socket().await;
    let opening = json!({ "to": "bob", "streaming": true, "content": "", "client_msg_id": "s" });
    let stream = alice.submit(opening.clone()).await.expect(202);
    has!(stream, { "state": "streaming", "seq": null });
    assert_eq!(early.until("message.started").await["id"], stream["id"]);

    alice.chunk(&stream, 0, "Hé").await.ok();
    alice.chunk(&stream, 0, "ignored").await.ok();
    has!(alice.chunk(&stream, 2, "gap").await.refused(409, "CHUNK_GAP"), { "details": { "next_index": 1 } });
    bob.chunk(&stream, 1, "forged").await.refused(404, "MESSAGE_NOT_FOUND");
    has!(early.until("message.delta").await, { "message_id": stream["id"], "index": 0, "text": "Hé" });
    assert_eq!((bob.sync().await, bob.unread().await), (json!([]), json!(0)));
    eve.get(&format!("/v1/conversations/{}/streams", text(&stream["conversation_id"])))
        .await
        .expect(404);

    let mut late = bob.socket().await;
    has!(open_streams(&bob, &stream).await[0], { "content": { "text": "Hé" }, "next_index": 1 });
    let mut writer = alice.socket().await;
    writer.send_json(json!({ "type": "message.chunk", "payload": { "message_id": stream["id"], "index": 1, "text": "llo\0 @bob" } })).await;
    has!(late.until("message.delta").await, { "index": 1, "text": "llo\0 @bob" });

    let between = bob.send("alice", "first").await;
    let usage = json!({ "model": "m", "token_count": 2, "cost_usd": 0.0015 });
    let sent = alice.on(&stream, "complete", json!({ "usage": usage })).await.expect(200);
    has!(sent, { "id": stream["id"], "state": "sent", "streaming_state": "complete", "usage": usage, "mentions": ["bob"] });
    assert_eq!((&between["seq"], &sent["seq"]), (&json!(1), &json!(2)));
    assert_eq!(alice.on(&stream, "complete", json!({})).await.expect(200)["id"], stream["id"]);
    assert!(alice.submit(opening).await.expect(200).get("warnings").is_none());
    alice.chunk(&stream, 2, "late").await.refused(409, "STREAM_CLOSED");
    assert_eq!(texts(&late.messages(2).await), ["first", "Héllo\0 @bob"]);
    assert_eq!(texts(&bob.sync().await), ["Héllo\0 @bob"]);
    assert_eq!(open_streams(&bob, &stream).await, json!([]));
}

#[tokio::test]
async fn the_text_limit_applies_across_chunks_and_a_stream_can_be_cancelled() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let stream = alice.open_stream("bob").await;
    alice.on(&stream, "complete", json!({})).await.invalid("empty");
    alice.chunk(&stream, 0, &"é".repeat(31_999)).await.ok();
    alice.chunk(&stream, 1, "ab").await.refused(400, "BODY_TOO_LONG");
    alice.chunk(&stream, 1, "a").await.ok();
    assert_eq!(
        text(&alice.on(&stream, "complete", json!({})).await.ok()["content"]["text"])
            .chars()
            .count(),
        32_000
    );

    let (mut socket, dropped) = (bob.socket().await, alice.open_stream("bob").await);
    alice.on(&dropped, "cancel", json!({})).await.ok();
    has!(socket.until("message.updated").await, { "id": dropped["id"], "state": "canceled" });
    alice.chunk(&dropped, 0, "x").await.refused(409, "STREAM_CLOSED");
    assert_eq!(items(&bob.sync().await).len(), 1);
}

#[tokio::test]
async fn an_idle_stream_is_delivered_as_interrupted() {
    let server = Server::with(&["--stream-idle-timeout", "300ms"]);
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    bob.enable_runs().await;
    let stream = alice
        .submit(json!({ "to": "bob", "streaming": true, "content": "half" }))
        .await
        .expect(202);
    has!(bob.socket().await.until("message.new").await, { "id": stream["id"], "seq": 1, "streaming_state": "interrupted", "content": { "text": "half" } });
    alice.on(&stream, "complete", json!({})).await.refused(409, "STREAM_CLOSED");
    assert_eq!(bob.runs().await, json!([]), "half a message triggers nothing");
}

#[tokio::test]
async fn a_streams_saved_text_is_delivered_as_interrupted_after_kill_9() {
    let mut server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let stream = alice.open_stream("bob").await;
    alice.chunk(&stream, 0, "saved").await.ok();
    eventually("a save", async || {
        (alice.fetch(&stream).await.ok()["content"]["text"] == "saved").then_some(())
    })
    .await;
    server.process.restart();
    has!(bob.socket().await.until("message.new").await, { "streaming_state": "interrupted", "content": { "text": "saved" } });
    assert_eq!(open_streams(&bob, &stream).await, json!([]));
}

#[tokio::test]
async fn a_removal_block_or_pause_applies_to_an_open_stream_at_once() {
    let server = Server::start();
    let [alice, bob, carol] = server.agents(["alice", "bob", "carol"]).await;
    let group = server.admin.start_group(&[&alice, &bob]).await;
    let (stream, direct) = (alice.open_stream(&group).await, alice.open_stream("carol").await);
    let (mut bobs, mut carols) = (bob.socket().await, carol.socket().await);
    server.admin.delete(&format!("/v1/groups/{group}/members/bob")).await.ok();
    server.admin.invite(&group, &carol).await.ok();
    alice.chunk(&stream, 0, "secret").await.ok();
    assert_eq!(carols.until("message.delta").await["text"], "secret");
    assert!(!bobs.flush().await.to_string().contains("secret"));

    carol.act("/v1/contacts/alice/block").await.ok();
    alice.chunk(&direct, 0, "blocked").await.refused(403, "BLOCKED");
    server.admin.patch("/v1/agents/alice", json!({ "paused_by_owner": "send" })).await.ok();
    alice.chunk(&stream, 1, "paused").await.refused(403, "AGENT_PAUSED_BY_OWNER");
    alice.on(&stream, "complete", json!({})).await.refused(403, "AGENT_PAUSED_BY_OWNER");
    has!(carols.until("message.updated").await, { "id": stream["id"], "state": "failed", "content": { "text": "" } });
}

#[tokio::test]
async fn server_sent_events_carry_the_first_reply() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let mut socket = bob.socket().await;
    let pieces: Vec<String> = (0..100).map(|number| format!("{number}\n\n界")).collect();
    let answer = async {
        let question = socket.until("message.new").await;
        let unrelated = bob.open_stream("alice").await;
        let stream = bob
            .submit(json!({ "to": "alice", "streaming": true, "reply_to": question["id"] }))
            .await
            .expect(202);
        bob.chunk(&unrelated, 0, "noise").await.ok();
        for (index, piece) in pieces.iter().enumerate() {
            bob.chunk(&stream, index, piece).await.ok();
        }
        bob.on(&stream, "complete", json!({ "usage": { "token_count": 7 } })).await.ok()
    };
    let (mut steps, reply) =
        tokio::join!(events(&alice, json!({ "to": "bob", "content": "count" })), answer);
    assert_eq!(
        steps.pop().unwrap(),
        json!({ "type": "done", "message_id": reply["id"], "token_count": 7 })
    );
    assert_eq!(
        steps.iter().map(|step| text(&step["content"])).collect::<String>(),
        pieces.concat()
    );

    let silence =
        events(&alice, json!({ "to": "bob", "content": "anyone?", "timeout_ms": 100 })).await;
    has!(silence[0], { "type": "error", "code": "TIMEOUT" });
    alice
        .post(
            "/v1/messages/stream",
            json!({ "to": "nobody", "content": "x", "client_msg_id": "1" }),
        )
        .await
        .refused(404, "AGENT_NOT_FOUND");
}
