use futures_util::future::join_all;
use reqwest::Method;

use crate::support::*;

async fn account(server: &Server, plan: Value) -> (User, Vec<User>) {
    let owner = server.human("owner").await;
    let agents = vec![owner.add_agent("one").await, owner.add_agent("two").await];
    server.admin.put_json("/v1/accounts/owner", plan).await.ok();
    (owner, agents)
}

async fn top_up(server: &Server, centicredits: i64) -> Reply {
    server.admin.post("/v1/accounts/owner/credits", json!({ "centicredits": centicredits })).await
}

async fn balance(owner: &User) -> i64 {
    let ledger = owner.get("/v1/usage/ledger").await.ok();
    let sum =
        items(&ledger["entries"]).iter().map(|entry| entry["centicredits"].as_i64().unwrap()).sum();
    assert_eq!(ledger["balance_centicredits"], sum);
    sum
}

#[tokio::test]
async fn exactly_50_of_100_concurrent_sends_succeed_when_the_allowance_is_50() {
    for (plan, status, code) in [
        (json!({ "plan": "pro", "bundled": 10, "ceiling": 50 }), 429, "CAP_EXHAUSTED"),
        (json!({ "plan": "prepaid" }), 402, "INSUFFICIENT_CREDITS"),
    ] {
        let server = Server::with(&["--metering", "on"]);
        let ((owner, agents), peers) =
            (account(&server, plan).await, server.numbered_agents(10).await);
        top_up(&server, 505).await.ok();
        let replies = join_all(
            (0..100).map(|number| agents[number % 2].try_send(&peers[number / 10].handle, "x")),
        )
        .await;
        let (sent, refused): (Vec<_>, Vec<_>) =
            replies.iter().partition(|reply| reply.status == 201);
        assert_eq!(sent.len(), 50);
        for reply in refused {
            reply.refused(status, code);
        }
        assert_eq!(
            join_all(peers.iter().map(User::sync))
                .await
                .iter()
                .map(|messages| items(messages).len())
                .sum::<usize>(),
            50
        );

        let first = sent[0].ok();
        let sender = agents.iter().find(|agent| first["sender"] == agent.handle).unwrap();
        sender.submit(json!({ "to": first["conversation_id"], "content": "x", "client_msg_id": first["client_msg_id"] })).await.expect(200);
        peers[0].send(&sender.handle, "reading works").await;
        assert_eq!(texts(&sender.sync().await), ["reading works"]);
        assert_eq!(sender.get("/v1/usage").await.ok()["sent"], 50);
        assert_eq!(balance(&owner).await, if status == 402 { 5 } else { 505 });
    }
}

#[tokio::test]
async fn each_threshold_is_announced_once_a_month() {
    let server = Server::with(&["--metering", "on", "--webhook-allow-private"]);
    let ((owner, agents), [_peer]) = (
        account(&server, json!({ "plan": "pro", "bundled": 5, "ceiling": 7 })).await,
        server.agents(["peer"]).await,
    );
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let hook = json!({ "url": format!("http://{}/", closed.local_addr().unwrap()), "events": ["messaging.cap_warning", "messaging.cap_exhausted"] });
    let hook = owner.post("/v1/webhooks", hook).await.expect(201);
    for month in 1..=2 {
        for _ in 0..9 {
            agents[0].try_send("peer", "x").await;
        }
        assert_eq!(pluck(&owner.drain().await, "/content/data/sent"), json!([4, 5, 7]));
        let calls = owner.get(&format!("/v1/webhooks/{}/deliveries", text(&hook["id"]))).await.ok();
        assert_eq!(items(&calls["deliveries"]).len(), 3 * month);
        has!(owner.get("/v1/usage").await.ok(), { "plan": "pro", "sent": 7, "bundled": 5, "ceiling": 7, "statement": { "overage": 2, "total_cents": 1 } });
        server.process.database.execute(&format!("UPDATE meters SET month = 20200{month}"));
        let usage = owner.get("/v1/usage").await.ok();
        assert_eq!(
            (&usage["sent"], &usage["past_statements"][0]["month"]),
            (&json!(0), &json!(format!("2020-0{month}")))
        );
    }
}

#[tokio::test]
async fn the_ledger_sums_to_the_balance_after_kill_9() {
    let mut server = Server::with(&["--metering", "on", "--backlog-limit", "0"]);
    let ((owner, agents), [peer]) =
        (account(&server, json!({ "plan": "prepaid" })).await, server.agents(["peer"]).await);
    top_up(&server, 1_000_000).await.ok();
    let load = async |agent: &User| {
        let send = || {
            agent.request(Method::POST, "/v1/messages").json(&json!({ "to": "peer", "content": "x", "client_msg_id": uuid::Uuid::new_v4().to_string() }))
        };
        while Reply::try_to(send()).await.is_ok() {}
    };
    for round in 1..=2 {
        tokio::join!(join_all(agents.iter().cycle().take(8).map(load)), async {
            eventually("load", async || {
                (balance(&owner).await < 1_000_000 - round * 600).then_some(())
            })
            .await;
            server.process.kill();
        });
        server.process.resume();
    }
    assert_eq!(
        balance(&owner).await,
        1_000_000 - 10 * i64::try_from(items(&peer.drain().await).len()).unwrap()
    );
}

#[tokio::test]
async fn a_prepaid_account_gets_balance_events_and_pays_for_sockets() {
    let server = Server::with(&["--metering", "on"]);
    let (owner, agents) = account(&server, json!({ "plan": "prepaid" })).await;
    top_up(&server, 0).await.invalid("centicredits");
    owner.post("/v1/accounts/owner/credits", json!({ "centicredits": 5 })).await.expect(403);
    server
        .admin
        .put_json("/v1/accounts/one@owner", json!({ "plan": "pro" }))
        .await
        .invalid("owner's account");
    top_up(&server, 1009).await.ok();
    let mut socket = agents[0].socket().await;
    agents[0].send("two", "x").await;
    assert_eq!(socket.until("credit.balance_changed").await["change"], -10);
    assert!(socket.until("credit.low_balance").await["balance_centicredits"].as_i64() <= Some(999));
    let _more = join_all((0..10).map(|_| agents[1].socket())).await;
    eventually("a charge", async || (balance(&owner).await < 999).then_some(())).await;
}

#[tokio::test]
async fn with_metering_off_nothing_is_limited_and_cost_is_still_shown() {
    let server = Server::start();
    let (owner, [other]) = (server.human("owner").await, server.agents(["other"]).await);
    let bot = owner.add_agent("bot").await;
    has!(bot.get("/v1/usage").await.ok(), { "metering": false, "ceiling": null });
    assert!(
        server
            .admin
            .put_json("/v1/accounts/owner", json!({ "ceiling": 0 }))
            .await
            .text()
            .contains("--metering on")
    );
    for _ in 0..2 {
        bot.submit(json!({ "to": "other", "content": "x", "usage": { "token_count": 7, "cost_usd": 0.1 } })).await.expect(201);
    }
    other.send(&bot.handle, "x").await;
    let total = |days: &Value, field: &str| {
        items(days).iter().map(|day| day[field].as_f64().unwrap()).sum::<f64>().to_string()
    };
    let days = eventually("a tally", async || {
        Some(owner.get("/v1/usage/days").await.ok()["days"].take())
            .filter(|days| total(days, "messages") == "2")
    })
    .await;
    assert_eq!([total(&days, "tokens"), total(&days, "cost_usd")], ["14", "0.2"]);
    other.get("/v1/usage/days?account=owner").await.expect(403);
}
