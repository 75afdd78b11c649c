use futures_util::{SinkExt, StreamExt, future::join_all};
use tokio_tungstenite::tungstenite::{
    Message,
    protocol::frame::{
        Frame,
        coding::{Data, OpCode},
    },
};

use crate::support::*;

fn send_frame(id: usize, to: &str, content: &str) -> Value {
    json!({ "type": "message.send", "id": id, "payload": { "to": to, "content": content, "client_msg_id": id.to_string() } })
}

#[tokio::test]
async fn a_socket_gets_pending_then_live_messages_with_no_gap_or_repeat() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let write = async {
        for _ in 0..200 {
            alice.send("bob", "next").await;
        }
    };
    let read = join_all((0..6).map(async |late| {
        eventually("mail", async || (bob.unread().await.as_u64() >= Some(late * 30)).then_some(()))
            .await;
        let mut socket = bob.socket().await;
        assert_eq!(pluck(&socket.messages(200).await, "/seq"), (1..=200).collect::<Value>());
        assert_eq!(socket.flush().await, json!([]));
    }));
    tokio::join!(write, read);
}

#[tokio::test]
async fn an_ack_confirms_one_message_and_the_rest_are_redelivered() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let (mut sender, mut socket) = (alice.socket().await, bob.socket().await);
    for content in ["1", "2", "3"] {
        alice.send("bob", content).await;
    }
    let messages = socket.messages(3).await;
    socket.ack(&messages[1]).await;
    socket.close().await;
    assert_eq!(texts(&bob.socket().await.messages(2).await), ["1", "3"]);

    assert_eq!(texts(&sender.messages(3).await), ["1", "2", "3"], "the sender gets copies");
    has!(sender.until("message.delivered").await, { "message_id": messages[1]["id"] });
    sender.ack(&messages[0]).await;
    sender.flush().await;
    assert_eq!(texts(&bob.sync().await), ["1", "3"], "a copy is no delivery");
}

#[tokio::test]
async fn an_ack_just_before_the_connection_ends_still_counts() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    for _ in 0..10 {
        alice.send("bob", "last words").await;
        let mut socket = bob.socket().await;
        let messages = socket.messages(1).await;
        socket.ack(&messages[0]).await;
        drop(socket);
        eventually("the ack", async || (bob.sync().await == json!([])).then_some(())).await;
    }
}

#[tokio::test]
async fn without_the_ack_capability_a_pong_confirms_what_came_before_its_ping() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let mut socket = Socket::sign_in(&bob, &[]).await;
    alice.send("bob", "1").await;
    socket.messages(1).await;
    assert!(matches!(socket.0.next().await, Some(Ok(Message::Ping(_)))));
    assert_eq!(texts(&bob.sync().await), ["1"], "written is not yet confirmed");

    alice.send("bob", "2").await;
    socket.0.flush().await.unwrap();
    socket.0.send(Message::Pong("unasked".into())).await.unwrap();
    let messages = eventually("the pong", async || {
        Some(bob.sync().await).filter(|messages| items(messages).len() < 2)
    })
    .await;
    assert_eq!(texts(&messages), ["2"]);
}

#[tokio::test]
async fn pipelined_sends_keep_their_order_and_their_ids() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let mut socket = alice.socket().await;
    for id in 1..=100 {
        socket.send_json(send_frame(id, "bob", "next")).await;
    }
    let mut answered = 0;
    while answered < 100 {
        let frame = socket.frame().await;
        if frame["type"] == "message.sent" {
            assert_eq!(frame["id"], frame["payload"]["seq"]);
            answered += 1;
        }
    }
    let conversation = bob.sync().await[0]["conversation_id"].clone();
    let mut reader = bob.socket().await;
    reader.send_json(json!({ "type": "message.read_ack", "payload": { "conversation_id": conversation, "through_seq": 5000 } })).await;
    assert_eq!(socket.until("message.read").await["through_seq"], 100);
    alice.send("bob", "not read in advance").await;
    assert_eq!(bob.unread().await, 1);
}

#[tokio::test]
async fn a_ticket_opens_one_socket() {
    let server = Server::start();
    let ticket = server.admin.act("/v1/ws/ticket").await.ok();
    assert_eq!(ticket["expires_in"], 300);
    let query = format!("?ticket={}", text(&ticket["ticket"]));
    let mut first = Socket::open(&server.admin.url, &query).await;
    assert_eq!(first.frame().await, json!({ "type": "hello.ok", "capabilities": ["ack"] }));
    assert_eq!(Socket::open(&server.admin.url, &query).await.until_closed().await.1, 4401);
    server
        .admin
        .with_key(text(&ticket["ticket"]))
        .get("/v1/agents/me")
        .await
        .refused(401, "INVALID_API_KEY");
    assert!(!server.process.log().contains(text(&ticket["ticket"])));
}

#[tokio::test]
async fn a_bad_or_missing_hello_is_refused() {
    let server = Server::start();
    let openings = [
        Some(json!({ "type": "hello", "api_key": "wrong" })),
        Some(json!({ "type": "ping" })),
        Some(json!([])),
        None,
    ];
    join_all(openings.map(async |opening| {
        let mut socket = Socket::open(&server.admin.url, "").await;
        if let Some(frame) = opening {
            socket.send_json(frame).await;
        }
        let (frames, code) = socket.until_closed().await;
        assert_eq!((pluck(&frames, "/type"), code), (json!(["auth.failed"]), 4401));
    }))
    .await;
    server.anonymous().get("/v1/ws").await.invalid("WebSocket");
}

#[tokio::test]
async fn a_bad_frame_gets_an_error_and_the_socket_stays_open() {
    let server = Server::start();
    let [alice] = server.agents(["alice"]).await;
    let mut socket = alice.socket().await;
    let send = |content: &str| {
        format!(
            r#"{{"type":"message.send","id":"q","payload":{{"to":"admin","client_msg_id":"1","content":{content}}}}}"#
        )
    };
    let deep = format!(r#"{{"data":{{"a":{}{}}}}}"#, "[".repeat(5000), "]".repeat(5000));
    for (frame, id, cause) in [
        ("{nope".to_owned(), json!(null), "malformed"),
        ("[]".to_owned(), json!(null), "JSON object"),
        (r#"{"id":1}"#.to_owned(), json!(1), "`type`"),
        (r#"{"type":"dance","id":"q"}"#.to_owned(), json!("q"), "`dance`"),
        (r#"{"type":"ack"}"#.to_owned(), json!(null), "message_id"),
        (
            r#"{"type":"message.read_ack","payload":{"conversation_id":"x","through_seq":"1"}}"#
                .to_owned(),
            json!(null),
            "through_seq",
        ),
        (send("7"), json!("q"), "`content`"),
        (send(r#""\ud800""#), json!("q"), "surrogate"),
        (send(&deep), json!("q"), "nested"),
    ] {
        socket.0.send(Message::text(frame)).await.unwrap();
        let answer = socket.frame().await;
        assert_eq!((&answer["type"], &answer["id"]), (&json!("error"), &id), "{answer}");
        assert!(text(&answer["payload"]["message"]).contains(cause), "{answer}");
    }
    socket.0.send(Message::binary(vec![b'{', 0xff])).await.unwrap();
    assert!(text(&socket.until("error").await["message"]).contains("UTF-8"));
    socket.send_json(json!({ "type": "ping", "id": "p" })).await;
    assert_eq!(socket.frame().await, json!({ "type": "pong", "payload": {}, "id": "p" }));
}

async fn send_in_fragments(socket: &mut Socket, bytes: &[u8], size: usize) {
    let last = bytes.len().div_ceil(size) - 1;
    for (index, part) in bytes.chunks(size).enumerate() {
        let kind = if index == 0 { Data::Text } else { Data::Continue };
        socket
            .0
            .send(Message::Frame(Frame::message(part.to_vec(), OpCode::Data(kind), index == last)))
            .await
            .unwrap();
        socket.0.send(Message::Ping("between".into())).await.unwrap();
    }
}

#[tokio::test]
async fn fragments_are_joined_even_inside_a_character() {
    let server = Server::start();
    let [alice] = server.agents(["alice"]).await;
    let (mut socket, content) = (alice.socket().await, "😀".repeat(32_000));
    send_in_fragments(&mut socket, send_frame(1, "admin", &content).to_string().as_bytes(), 4099)
        .await;
    assert_eq!(socket.until("message.sent").await["content"]["text"], content);
    socket.send_json(send_frame(2, "admin", &content)).await;
    assert_eq!(socket.until("message.sent").await["seq"], 2);
}

#[tokio::test]
async fn a_frame_over_one_mebibyte_closes_with_1009() {
    let server = Server::start();
    let mut whole = server.admin.socket().await;
    whole.0.send(Message::text(" ".repeat(3 << 20))).await.unwrap();
    assert_eq!(whole.until_closed().await.1, 1009);
    let mut fragmented = server.admin.socket().await;
    send_in_fragments(&mut fragmented, &vec![b' '; (1 << 20) + 1], 300_000).await;
    assert_eq!(fragmented.until_closed().await.1, 1009);
}

#[tokio::test]
async fn a_socket_is_closed_only_if_it_does_not_answer_pings() {
    let server = Server::with(&["--ping-interval", "100ms", "--socket-timeout", "2s"]);
    let [alive, dead] = server.agents(["alive", "dead"]).await;
    let (mut answering, _silent) = (alive.socket().await, dead.socket().await);
    tokio::select! {
        ending = answering.until_closed() => panic!("closed although it answered: {ending:?}"),
        () = eventually("the close", async || (alive.get("/v1/presence/dead").await.ok()["status"] == "offline").then_some(())) => {}
    }
    assert_eq!(answering.flush().await, json!([]));
}
