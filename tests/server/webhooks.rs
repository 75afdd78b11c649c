//! Webhooks, with receivers on loopback. Tests with third-party verifiers are in `tests/clients`.

use std::collections::HashMap;

use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    time::timeout,
};

use crate::support::*;

struct Receiver {
    listener: TcpListener,
    url: String,
}

/// A webhook request that is still waiting for its response.
struct Call {
    headers: HashMap<String, String>,
    body: Value,
    raw_body: Vec<u8>,
    stream: BufReader<TcpStream>,
}

impl Receiver {
    async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        Self { url: format!("http://{}/hook", listener.local_addr().unwrap()), listener }
    }

    /// Returns the webhook's path.
    async fn subscribe(&self, user: &User, query: &str, events: &[&str]) -> String {
        let made = user
            .post(&format!("/v1/webhooks?{query}"), json!({ "url": self.url, "events": events }))
            .await
            .expect(201);
        assert!(text(&made["secret"]).starts_with("whsec_"));
        format!("/v1/webhooks/{}", text(&made["id"]))
    }

    async fn call(&self) -> Call {
        let mut stream = BufReader::new(
            timeout(TEST_TIMEOUT, self.listener.accept()).await.expect("no call came").unwrap().0,
        );
        let (mut headers, mut line) = (HashMap::new(), String::new());
        while stream.read_line(&mut line).await.unwrap() > 2 {
            headers.extend(
                line.trim()
                    .split_once(": ")
                    .map(|(name, value)| (name.to_owned(), value.to_owned())),
            );
            line.clear();
        }
        let mut body = vec![0; headers["content-length"].parse().unwrap()];
        stream.read_exact(&mut body).await.unwrap();
        Call { headers, body: serde_json::from_slice(&body).unwrap(), raw_body: body, stream }
    }

    async fn accept(&self) -> Value {
        self.call().await.respond("204 No Content").await
    }
}

impl Call {
    async fn respond(mut self, status: &str) -> Value {
        self.stream
            .write_all(
                format!("HTTP/1.1 {status}\r\ncontent-length: 0\r\nconnection: close\r\n\r\n")
                    .as_bytes(),
            )
            .await
            .unwrap();
        self.body
    }
}

fn server() -> Server {
    Server::with(&["--webhook-allow-private"])
}

async fn deliveries(user: &User, webhook: &str) -> Value {
    user.get(&format!("{webhook}/deliveries")).await.ok()["deliveries"].take()
}

async fn after_attempts(user: &User, webhook: &str, count: usize) -> Value {
    eventually("the attempt", async || {
        Some(deliveries(user, webhook).await[0].take())
            .filter(|it| items(&it["attempts"]).len() >= count)
    })
    .await
}

#[tokio::test]
async fn each_event_reaches_its_subscribers_in_order() {
    let (server, receiver) = (server(), Receiver::start().await);
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let events = [
        "message.new",
        "message.sent",
        "message.read",
        "presence.update",
        "group.invite.received",
        "group.deleted",
        "contact.blocked",
    ];
    let webhook = receiver.subscribe(&bob, "", &events).await;
    let unrelated = receiver.subscribe(&alice, "", &["contact.blocked"]).await;
    assert_eq!(
        bob.get("/v1/webhooks").await.ok()["webhooks"],
        json!([bob.get(&webhook).await.ok()])
    );
    assert_eq!(bob.get(&webhook).await.ok().get("secret"), None);
    alice.get(&webhook).await.refused(404, "NOT_FOUND");

    let sent = alice.send("bob", "hi").await;
    let first = receiver.accept().await;
    has!(first, { "event": "message.new", "timestamp": sent["created_at"], "data": bob.sync().await[0] });
    alice.read(&bob.send("alice", "hello").await).await.ok();
    has!(receiver.accept().await, { "event": "message.sent", "data": { "sender": "bob" } });
    has!(receiver.accept().await, { "event": "message.read", "data": { "reader": "alice", "through_seq": 2 } });
    alice.put("/v1/presence", r#"{"status":"busy"}"#).await.ok();
    has!(receiver.accept().await, { "event": "presence.update", "data": { "handle": "alice", "status": "busy" } });
    alice.delete(&format!("/v1/groups/{}", alice.start_group(&[&bob]).await)).await.ok();
    bob.act("/v1/contacts/alice/block").await.ok();
    for event in
        ["group.invite.received", "message.new", "message.new", "group.deleted", "contact.blocked"]
    {
        assert_eq!(receiver.accept().await["event"], event);
    }
    assert_eq!(deliveries(&alice, &unrelated).await, json!([]), "a block tells nobody");
    assert_eq!(bob.sync().await[0]["id"], sent["id"], "a call confirms nothing");
}

#[tokio::test]
async fn calls_are_signed_with_a_custom_secret() {
    use hmac::{Hmac, KeyInit, Mac};
    let (server, receiver, secret) =
        (server(), Receiver::start().await, "a secret of my own choosing");
    let subscribe = async |secret| {
        server
            .admin
            .post(
                "/v1/webhooks",
                json!({ "url": receiver.url, "events": ["message.new"], "secret": secret }),
            )
            .await
    };
    subscribe("short").await.invalid("`secret`");
    assert_eq!(subscribe(secret).await.expect(201)["secret"], secret);
    server.admin.add_agent("bob").await.send("admin", "signed").await;
    let Call { headers, raw_body, .. } = receiver.call().await;
    let time = &headers["webhook-timestamp"];
    let mac = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes())
        .unwrap()
        .chain_update(format!("{time}."))
        .chain_update(raw_body);
    assert_eq!(
        headers["agentchat-signature"],
        format!("t={time},v1={}", hex::encode(mac.finalize().into_bytes()))
    );
}

#[tokio::test]
async fn a_mute_silences_calls_and_a_mention_gets_through() {
    let (server, receiver) = (server(), Receiver::start().await);
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    receiver.subscribe(&bob, "", &["message.new"]).await;
    bob.post("/v1/mutes", json!({ "target_kind": "agent", "target_handle": "alice" })).await.ok();
    alice.send("bob", "muted").await;
    alice.send("bob", "urgent, @bob").await;
    assert_eq!(receiver.accept().await["data"]["content"]["text"], "urgent, @bob");
}

#[tokio::test]
async fn retries_keep_their_id_across_kill_9_and_do_not_follow_redirects() {
    let (mut server, receiver, elsewhere) =
        (server(), Receiver::start().await, Receiver::start().await);
    let [bob] = server.agents(["bob"]).await;
    let webhook = receiver.subscribe(&bob, "", &["message.new"]).await;
    server.admin.send("bob", "persist").await;
    let first = receiver.call().await;
    let id = first.headers["webhook-id"].clone();
    first.respond(&format!("307 Temporary Redirect\r\nlocation: {}", elsewhere.url)).await;
    has!(after_attempts(&bob, &webhook, 1).await, { "id": id, "status": "pending" });

    let cut_off = receiver.call().await;
    server.process.restart();
    let third = receiver.call().await;
    assert_eq!(
        (&cut_off.headers["webhook-id"], &third.headers["webhook-id"], &cut_off.body),
        (&id, &id, &third.body)
    );
    third.respond("200 OK").await;
    let delivery = after_attempts(&bob, &webhook, 2).await;
    has!(delivery, { "status": "delivered", "next_attempt_at": null });
    assert_eq!(pluck(&delivery["attempts"], "/status_code"), json!([307, 200]));

    assert_eq!(
        bob.act(&format!("{webhook}/deliveries/{id}/retry")).await.ok()["status"],
        "pending"
    );
    assert_eq!(receiver.call().await.headers["webhook-id"], id);
}

#[tokio::test]
async fn a_delivery_is_marked_failed_after_its_last_attempt() {
    let (server, receiver) = (server(), Receiver::start().await);
    let [bob] = server.agents(["bob"]).await;
    let webhook = receiver.subscribe(&bob, "", &["message.new"]).await;
    drop(receiver);
    server.admin.send("bob", "nobody home").await;
    let mut delivery = after_attempts(&bob, &webhook, 1).await;
    while delivery["status"] == "pending" {
        bob.act(&format!("{webhook}/deliveries/{}/retry", text(&delivery["id"]))).await.ok();
        delivery = after_attempts(&bob, &webhook, items(&delivery["attempts"]).len() + 1).await;
    }
    assert_eq!((&delivery["status"], items(&delivery["attempts"]).len()), (&json!("failed"), 11));
    assert!(text(&delivery["attempts"][0]["error"]).contains("refused"));
}

#[tokio::test]
async fn a_hanging_receiver_delays_no_other() {
    let (server, hanging, quick) = (server(), Receiver::start().await, Receiver::start().await);
    let [bob] = server.agents(["bob"]).await;
    let stuck = hanging.subscribe(&bob, "", &["message.new"]).await;
    quick.subscribe(&bob, "", &["message.new"]).await;
    for _ in 0..5 {
        server.admin.send("bob", "next").await;
    }
    let _unanswered = hanging.call().await;
    for seq in 1..=5 {
        assert_eq!(quick.accept().await["data"]["seq"], seq);
    }
    assert_eq!(pluck(&deliveries(&bob, &stuck).await, "/attempts"), json!([[], [], [], [], []]));
}

#[tokio::test]
async fn a_replaced_key_or_a_removal_ends_the_calls() {
    let (server, receiver) = (server(), Receiver::start().await);
    let ([bob], admin) = (server.agents(["bob"]).await, &server.admin);
    let group = admin.start_group(&[&bob]).await;
    let (by_bob, by_owner) = (
        receiver.subscribe(&bob, "", &["message.new"]).await,
        receiver.subscribe(admin, "agent=bob", &["message.new"]).await,
    );
    admin.patch("/v1/agents/bob", json!({ "paused_by_owner": "full" })).await.ok();
    admin.send(&group, "queued").await;
    assert_eq!(pluck(&deliveries(admin, &by_owner).await, "/attempts"), json!([[]]));
    admin.delete(&format!("/v1/groups/{group}/members/bob")).await.ok();
    admin.act("/v1/agents/bob/rotate-key").await.ok();
    admin.patch("/v1/agents/bob", json!({ "paused_by_owner": "none" })).await.ok();

    admin.send("bob", "after").await;
    assert_eq!(receiver.accept().await["data"]["content"]["text"], "after");
    assert_eq!(
        (&admin.get(&by_bob).await.ok()["active"], deliveries(admin, &by_bob).await),
        (&json!(false), json!([]))
    );
    assert_eq!(admin.patch(&by_bob, json!({ "active": true })).await.ok()["active"], true);
    admin.delete(&by_owner).await.ok();
    admin.get(&format!("{by_owner}/deliveries")).await.refused(404, "NOT_FOUND");
}

#[tokio::test]
async fn an_agent_cannot_disable_its_owners_webhook_but_suspending_the_owner_stops_it() {
    let (server, receiver) = (server(), Receiver::start().await);
    let ada = server.human("ada").await;
    let argus = ada.add_agent("argus").await;
    let webhook = receiver.subscribe(&ada, "agent=argus", &["message.new"]).await;
    argus.delete(&webhook).await.refused(403, "FORBIDDEN");
    argus.patch(&webhook, json!({ "active": false })).await.refused(403, "FORBIDDEN");
    server.admin.patch("/v1/agents/ada", json!({ "status": "suspended" })).await.ok();
    server.admin.send("argus@ada", "not for ada").await;
    assert_eq!(deliveries(&argus, &webhook).await, json!([]));
}

#[tokio::test]
async fn a_private_address_is_refused_both_on_subscribing_and_on_connecting() {
    let (mut process, receiver) = (Process::prepare(&[]), Receiver::start().await);
    let mut allowing = process.serve_command();
    allowing.env("POSTROOM_WEBHOOK_ALLOW_PRIVATE", "1");
    process.launch(allowing);
    let admin = User::new(&process.url, "admin", Some(&process.admin_key()));
    let subscriptions = [&receiver.url, &receiver.url.replace("127.0.0.1", "localhost")]
        .map(|url| json!({ "url": url, "events": ["message.new"] }));
    let mut webhooks = Vec::new();
    for subscription in &subscriptions {
        webhooks.push(format!(
            "/v1/webhooks/{}",
            text(&admin.post("/v1/webhooks", subscription.clone()).await.ok()["id"])
        ));
    }
    process.restart();

    admin.add_agent("bob").await.send("admin", "stays inside").await;
    for (subscription, webhook) in subscriptions.into_iter().zip(webhooks) {
        admin.post("/v1/webhooks", subscription).await.invalid("--webhook-allow-private");
        assert!(
            text(&after_attempts(&admin, &webhook, 1).await["attempts"][0]["error"])
                .contains("--webhook-allow-private")
        );
    }
    assert!(futures_util::FutureExt::now_or_never(receiver.listener.accept()).is_none());
}
