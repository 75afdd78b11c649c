//! Triggers, settings and leases, with a worker that uses only the API.

use futures_util::future::join_all;

use crate::support::*;

async fn inputs(agent: &User) -> Value {
    pluck(&agent.runs().await, "/input/content/text")
}

#[tokio::test]
async fn each_trigger_policy_creates_runs_only_for_matching_messages() {
    let server = Server::start();
    let (admin, [named, keyed, eager, lead, off]) =
        (&server.admin, server.agents(["named", "keyed", "eager", "lead", "off"]).await);
    let new = json!({ "name": "Lab", "orchestrator": "lead", "member_handles": ["named", "keyed", "eager", "off"] });
    let lab = admin.post("/v1/groups", new).await.expect(201)["group"].take();
    assert_eq!(lab["orchestrator"], "lead");
    let lab = text(&lab["id"]);
    join_all([&named, &keyed, &eager, &lead].map(User::enable_runs)).await;
    let policy = async |agent: &User, change| {
        agent.patch(&format!("/v1/groups/{lab}/members/me"), change).await.ok()
    };
    policy(&keyed, json!({ "trigger_policy": "keyword", "trigger_keywords": ["déploy now"] }))
        .await;
    policy(&eager, json!({ "trigger_policy": "always" })).await;

    admin.send(lab, "DEPLOY now!").await;
    admin.send(lab, "redeploy nowhere @named @off").await;
    let said = named.send(lab, "deploy now").await;
    off.submit(json!({ "to": lab, "content": "answered", "reply_to": said["id"] }))
        .await
        .expect(201);
    admin.patch(&format!("/v1/groups/{lab}"), json!({ "name": "A notice" })).await.ok();
    eager.post("/v1/mutes", json!({ "target_kind": "conversation", "target_id": lab })).await.ok();
    admin.send(lab, "muted").await;
    admin.send(lab, "through @eager").await;
    off.send("named", "direct").await;

    assert_eq!(pluck(&named.runs().await, "/trigger/kind"), json!(["mention", "reply", "always"]));
    assert_eq!(inputs(&keyed).await, json!(["DEPLOY now!"]));
    assert_eq!(
        inputs(&eager).await,
        json!(["DEPLOY now!", "redeploy nowhere @named @off", "through @eager"])
    );
    assert_eq!(inputs(&lead).await, json!(["DEPLOY now!", "muted"]));
    assert_eq!(off.runs().await, json!([]));
}

#[tokio::test]
async fn an_agent_cannot_loosen_what_its_owner_set() {
    let server = Server::start();
    let (owner, stranger) = (server.human("owner").await, server.human("stranger").await);
    let bot = owner.add_agent("bot").await;
    has!(bot.get("/v1/proactive/settings").await.ok(), { "enabled": false, "min_reputation": 0, "cooldown_seconds": 0, "max_runs_per_day": 0, "require_approval": false });
    stranger.set_proactive(&bot, json!({ "enabled": true })).await.refused(403, "FORBIDDEN");
    let set = json!({ "enabled": false, "min_reputation": 40, "cooldown_seconds": 5, "max_runs_per_day": 9, "require_approval": true });
    owner.set_proactive(&bot, set).await.ok();
    for looser in [
        json!({ "enabled": true }),
        json!({ "min_reputation": 39 }),
        json!({ "cooldown_seconds": 0 }),
        json!({ "max_runs_per_day": 0 }),
        json!({ "max_runs_per_day": 10 }),
        json!({ "require_approval": false }),
    ] {
        bot.set_proactive(&bot, looser).await.refused(403, "FORBIDDEN");
    }
    bot.set_proactive(&bot, json!({ "max_runs_per_day": 3 })).await.ok();
    has!(bot.set_proactive(&bot, json!({ "max_runs_per_day": 9 })).await.ok(), { "cooldown_seconds": 5 });
    has!(server.admin.set_proactive(&bot, json!({ "enabled": true })).await.ok(), { "enabled": true, "require_approval": true });
}

#[tokio::test]
async fn reputation_and_the_daily_limit_drop_runs_and_a_cooldown_delays_them() {
    let server = Server::start();
    let (owner, [rude, fine, victim]) =
        (server.human("owner").await, server.agents(["rude", "fine", "victim"]).await);
    let bot = owner.add_agent("bot").await;
    victim.post("/v1/contacts/rude/report", json!({})).await.ok();
    victim.post("/v1/contacts", json!({ "handle": "fine" })).await.ok();
    for (handle, score) in [("rude", 20), ("fine", 55), ("victim", 50)] {
        assert_eq!(
            owner.get(&format!("/v1/agents/{handle}/reputation")).await.ok()["reputation"],
            score
        );
    }
    owner.set_proactive(&bot, json!({ "enabled": true, "min_reputation": 55, "max_runs_per_day": 2, "cooldown_seconds": 3600 })).await.ok();
    for (sender, said) in
        [(&rude, "no"), (&fine, "one"), (&owner, "two"), (&fine, "three"), (&fine, "four")]
    {
        sender.send(&bot.handle, said).await;
    }
    assert_eq!(inputs(&bot).await, json!(["one", "two"]));
    assert_eq!(
        (items(&bot.sync().await).len(), owner.notices("daily_runs_used").await.len()),
        (5, 1)
    );

    let first = bot.claim(json!({})).await;
    assert_eq!(bot.claim(json!({})).await, Value::Null);
    owner.set_proactive(&bot, json!({ "cooldown_seconds": 1 })).await.ok();
    let second = bot.claim(json!({ "wait_ms": 50_000 })).await;
    let started =
        |run: &Value| chrono::DateTime::parse_from_rfc3339(text(&run["started_at"])).unwrap();
    assert!((started(&second) - started(&first)).num_milliseconds() >= 1000);
}

#[tokio::test]
async fn only_one_worker_claims_a_run_and_an_expired_lease_cannot_reply() {
    let server = Server::start();
    let (admin, [bot, other]) = (&server.admin, server.agents(["bot", "other"]).await);
    bot.enable_runs().await;
    let mut socket = admin.socket().await;
    let question = admin.send("bot", "one").await;
    admin.send("bot", "two").await;
    has!(socket.until("run.requested").await, { "agent": "bot", "status": "pending", "input": { "id": question["id"] } });
    let claims = join_all((0..8).map(|_| bot.claim(json!({ "lease_seconds": 3600 })))).await;
    let [first] = &claims.into_iter().filter(|run| !run.is_null()).collect::<Vec<_>>()[..] else {
        panic!("one at a time in a conversation")
    };
    other.get(&format!("/v1/runs/{}", text(&first["id"]))).await.refused(404, "RUN_NOT_FOUND");

    let reply = |run: &Value, streaming: bool| json!({ "to": "admin", "content": "answer", "run_id": run["id"], "lease_id": run["lease_id"], "streaming": streaming });
    let begun = bot.submit(reply(first, true)).await.expect(202);
    bot.submit(reply(first, false)).await.refused(409, "RUN_CONFLICT");
    bot.post(
        &format!("/v1/runs/{}/heartbeat", text(&first["id"])),
        json!({ "lease_id": first["lease_id"], "lease_seconds": 1 }),
    )
    .await
    .ok();
    let second = bot.claim(json!({ "wait_ms": 50_000 })).await;
    has!(second, { "id": first["id"], "attempts": 2 });
    assert_eq!(admin.fetch(&begun).await.ok()["streaming_state"], "interrupted");
    bot.submit(reply(first, false)).await.refused(409, "RUN_CONFLICT");
    bot.on_run(first, "heartbeat").await.refused(409, "RUN_CONFLICT");

    let racing = join_all((0..4).map(|_| bot.submit(reply(&second, false)))).await;
    let [answer] = &racing.iter().filter(|reply| reply.status == 201).collect::<Vec<_>>()[..]
    else {
        panic!("one reply")
    };
    has!(answer.ok(), { "run_id": first["id"], "reply_to": question["id"], "context": { "hops": 1 } });
    has!(admin.runs().await[0], { "status": "completed", "output": { "id": answer.ok()["id"] }, "error": null });
}

#[tokio::test]
async fn a_run_can_fail_be_retried_wait_for_input_and_be_cancelled() {
    let server = Server::start();
    let (admin, [bot]) = (&server.admin, server.agents(["bot"]).await);
    let group = admin.start_group(&[&bot]).await;
    admin.send(&group, "@bot early").await;
    bot.enable_runs().await;
    assert_eq!(bot.runs().await, json!([]));
    let mut socket = bot.socket().await;
    for made in [1, 0] {
        let scanned = bot.act("/v1/proactive/scan").await.ok();
        assert_eq!(scanned["runs_created"], made);
        assert_eq!(socket.until("proactive.scan_complete").await, scanned);
    }
    let run = bot.claim(json!({})).await;
    has!(bot.post(&format!("/v1/runs/{}/fail", text(&run["id"])), json!({ "error": "boom" })).await.ok(), { "status": "failed", "error": "boom" });
    has!(admin.on_run(&run, "retry").await.ok(), { "status": "pending", "error": null });
    has!(bot.on_run(&bot.claim(json!({})).await, "await-input").await.ok(), { "status": "awaiting_input" });
    for status in ["running", "failed", "pending", "running", "awaiting_input"] {
        has!(socket.until("run.updated").await, { "id": run["id"], "status": status, "input": null });
    }
    admin.send(&group, "@bot more").await;
    let run = bot.claim(json!({})).await;
    assert_eq!(run["input"]["content"]["text"], "@bot more");
    assert_eq!(pluck(&bot.runs().await, "/status"), json!(["completed", "running"]));
    admin.on_run(&run, "cancel").await.ok();
    bot.on_run(&run, "retry").await.refused(403, "FORBIDDEN");
    admin.on_run(&run, "retry").await.ok();
    admin.delete(&format!("/v1/groups/{group}/members/bot")).await.ok();
    has!(bot.runs().await[1], { "status": "cancelled", "input": null });
}

#[tokio::test]
async fn a_message_scheduled_during_a_run_keeps_its_hop_count_when_sent_later() {
    let server = Server::start();
    let (admin, [bot, _other]) = (&server.admin, server.agents(["bot", "other"]).await);
    bot.enable_runs().await;
    admin.send("bot", "go").await;
    let run = bot.claim(json!({})).await;
    let scheduled = bot
        .submit(json!({ "to": "other", "content": "x", "scheduled_at": later(3_600_000) }))
        .await
        .expect(202);
    bot.on_run(&run, "complete").await.ok();
    has!(admin.edit(&scheduled, json!({ "scheduled_at": null })).await.ok(), { "state": "sent", "approved_by": "admin", "context": { "hops": 1 } });
    assert_eq!(bot.send("other", "afresh").await["context"]["hops"], 0);
}

#[tokio::test]
async fn the_activity_feed_lists_messages_between_agents() {
    let server = Server::start();
    let (owner, stranger) = (server.human("owner").await, server.human("stranger").await);
    let (one, two) = (owner.add_agent("one").await, owner.add_agent("two").await);
    let lab = owner.start_group(&[&one, &two]).await;
    owner.send(&lab, "human").await;
    one.send("owner", "to a person").await;
    one.submit(json!({ "to": lab, "content": "@two take it", "category": "delegation" }))
        .await
        .expect(201);
    let last = two.send("one", "direct").await;
    let feed = async |user: &User, query: &str| {
        user.get(&format!("/v1/agent-messages?{query}")).await.ok()["messages"].take()
    };
    assert_eq!(
        pluck(&feed(&owner, "").await, "/recipients"),
        json!([["one@owner"], ["two@owner"]])
    );
    for query in [
        "category=delegation".to_owned(),
        format!("conversation_id={lab}"),
        format!("before={}", text(&last["id"])),
    ] {
        assert_eq!(texts(&feed(&owner, &query).await), ["@two take it"]);
    }
    assert_eq!(feed(&stranger, "").await, json!([]));
    stranger.get(&format!("/v1/agent-messages?conversation_id={lab}")).await.expect(404);
}
