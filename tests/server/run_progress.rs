//! Merged runs, steps, what members see of a run, and how they hear of its failure.

use crate::{mcp, support::*};

fn path(run: &Value, action: &str) -> String {
    format!("/v1/runs/{}/{action}", text(&run["id"]))
}

async fn report_step(agent: &User, run: &Value, mut step: Value) -> Reply {
    step["lease_id"] = run["lease_id"].clone();
    agent.post(&path(run, "steps"), step).await
}

async fn progress(user: &User, group: &str) -> Value {
    user.get(&format!("/v1/conversations/{group}/runs")).await.ok()["runs"].take()
}

#[tokio::test]
async fn a_merged_claim_takes_a_conversations_queue_as_one_run() {
    let server = Server::start();
    let (ada, [bot]) = server.team(["bot"], "replies").await;
    let first = ada.send("bot", "deploy it").await;
    server.admin.send("bot@ada", "elsewhere").await;
    ada.submit(json!({ "to": "bot", "content": "wait", "reply_to": first["id"] }))
        .await
        .expect(201);
    let run = bot.claim(json!({ "merge": true })).await;
    assert_eq!(texts(&run["inputs"]), ["deploy it", "wait"]);
    assert_eq!(run["inputs"][1]["reply_to_message"]["id"], first["id"]);
    has!(run, { "input": { "id": run["inputs"][1]["id"] }, "trigger_type": "chat" });
    assert_eq!(texts(&bot.sync().await), ["elsewhere"]);

    // A run that is given back keeps its messages, and takes the new ones too.
    bot.on_run(&run, "release").await.ok();
    ada.send("bot", "to staging").await;
    assert_eq!(texts(&bot.claim(json!({ "merge": true })).await["inputs"]), ["elsewhere"]);
    let run = bot.claim(json!({ "merge": true })).await;
    assert_eq!(texts(&run["inputs"]), ["deploy it", "wait", "to staging"]);
    has!(ada.runs().await[0], { "status": "completed", "merged_into": run["id"] });

    for number in 0..51 {
        ada.send("bot", &number.to_string()).await;
    }
    bot.reply(&run, "Deployed.").await.expect(201);
    assert_eq!(items(&bot.claim(json!({ "merge": true })).await["inputs"]).len(), 50);
}

#[tokio::test]
async fn a_sender_who_waits_gets_the_reply_of_the_run_that_its_message_was_merged_into() {
    let server = Server::start();
    let (ada, [bot]) = server.team(["bot"], "replies").await;
    let question = json!({ "to": "bot", "body": "first", "waitSeconds": 50 });
    let (asked, ()) = tokio::join!(mcp::outcome(&ada, "send_message", question, false), async {
        server.until_listeners(1).await;
        ada.send("bot", "second").await;
        bot.reply(&bot.claim(json!({ "merge": true })).await, "both").await.expect(201);
    });
    assert_eq!(asked["reply"]["body"], "both");
}

#[tokio::test]
async fn a_cancel_with_queued_stops_only_that_conversations_queue() {
    let server = Server::start();
    let (ada, [bot]) = server.team(["bot"], "replies").await;
    for message in ["one", "two", "three"] {
        ada.send("bot", message).await;
    }
    server.admin.send("bot@ada", "elsewhere").await;
    ada.post(&path(&bot.claim(json!({})).await, "cancel"), json!({ "queued": true })).await.ok();
    assert_eq!(
        pluck(&ada.runs().await, "/status"),
        json!(["cancelled", "cancelled", "cancelled", "pending"])
    );
}

#[tokio::test]
async fn members_see_that_an_agent_works_and_see_its_steps_only_if_its_owner_shares_them() {
    let server = Server::start();
    let ((ada, [bot]), bob) = (server.team(["bot"], "replies").await, server.human("bob").await);
    let group = ada.start_group(&[&bot, &bob]).await;
    let (mut owners, mut members) = (ada.socket().await, bob.socket().await);
    bob.send(&group, "@bot one").await;
    let queued = bob.send(&group, "@bot two").await;
    has!(members.until("run.activity").await, { "conversation_id": group });
    let run = bot.claim(json!({})).await;
    let step = json!({ "id": "t", "kind": "tool", "title": "cat secret", "status": "running" });
    report_step(&bot, &run, step).await.ok();
    has!(owners.until("run.step").await, { "run_id": run["id"], "step": { "title": "cat secret" } });

    let seen = progress(&bob, &group).await;
    has!(seen[0], { "agent": "bot@ada", "status": "running", "started_at": run["started_at"], "step": null, "is_yours": false });
    has!(seen[1], { "status": "pending", "message_id": queued["id"] });
    assert!(!members.flush().await.to_string().contains("secret"));
    bob.get(&path(&run, "steps")).await.refused(404, "RUN_NOT_FOUND");
    assert_eq!(progress(&ada, &group).await[0]["step"], "cat secret");

    bot.set_proactive(&bot, json!({ "share_details": true })).await.refused(403, "FORBIDDEN");
    ada.set_proactive(&bot, json!({ "share_details": true })).await.ok();
    report_step(&bot, &run, json!({ "id": "t", "status": "completed", "detail": "ok" })).await.ok();
    has!(members.until("run.step").await["step"], { "title": "cat secret", "status": "completed" });
    assert_eq!(bob.get(&path(&run, "steps")).await.ok()["steps"], ada.get_run(&run).await["steps"]);
    server.admin.get(&path(&run, "steps")).await.refused(404, "RUN_NOT_FOUND");
}

#[tokio::test]
async fn steps_and_output_are_kept_within_their_limits() {
    let server = Server::start();
    let (ada, [bot]) = server.team(["bot"], "replies").await;
    ada.send("bot", "go").await;
    let run = bot.claim(json!({})).await;
    let step = |id: usize| json!({ "id": id.to_string(), "kind": "plan", "title": "Do it" });
    report_step(&bot, &run, json!({ "id": "a", "title": "x" })).await.invalid("`kind`");
    let long = json!({ "id": "a", "kind": "log", "title": "x", "detail": "x".repeat(16_001) });
    report_step(&bot, &run, long).await.invalid("`detail`");
    for id in 0..200 {
        report_step(&bot, &run, step(id)).await.ok();
    }
    report_step(&bot, &run, step(200)).await.refused(409, "LIMIT_REACHED");
    assert_eq!(ada.get_run(&run).await["steps"][10]["id"], "10");

    bot.on_run(&run, "release").await.ok();
    report_step(&bot, &run, step(0)).await.refused(409, "RUN_CONFLICT");
    let run = bot.claim(json!({})).await;
    bot.post(&path(&run, "complete"), json!({ "output": ["x".repeat(65_536)] }))
        .await
        .invalid("`output`");
    bot.post(&path(&run, "complete"), json!({ "output": { "passed": 3 } })).await.ok();
    has!(ada.get_run(&run).await, { "status": "completed", "output": { "passed": 3 }, "steps": [] });
}

#[tokio::test]
async fn a_failure_ends_a_wait_and_only_the_owner_is_told_its_cause() {
    let server = Server::start();
    let ((ada, [bot]), bob) = (server.team(["bot"], "replies").await, server.human("bob").await);
    let group = ada.start_group(&[&bot, &bob]).await;
    for (asker, cause) in [(&bob, Value::Null), (&ada, json!("disk full"))] {
        let question = json!({ "to": group, "body": "@bot go", "waitSeconds": 50 });
        let (asked, run) =
            tokio::join!(mcp::outcome(asker, "send_message", question, false), async {
                let run = bot.claim(json!({ "wait_ms": 50_000 })).await;
                bot.post(&path(&run, "fail"), json!({ "error": "disk full\nmore" })).await.ok()
            });
        assert!(text(&asked["failure"]).starts_with("the run of bot@ada ended as failed"));
        assert_eq!(asked.to_string().contains("disk full"), cause.is_string());
        has!(asker.await_notice("run_failed").await, { "run_id": run["id"], "conversation_id": group, "error": cause });
        has!(progress(asker, &group).await[0], { "status": "failed", "error": cause });
    }
    assert!(!bob.sync().await.to_string().contains("disk full"));
}

#[tokio::test]
async fn a_customer_is_not_told_of_a_failure_but_the_owner_is() {
    let server = Server::start();
    let ([bot], customer) = (server.agents(["bot"]).await, server.customer("cleo").await);
    let case = server.open_case(&customer, &[&bot]).await;
    bot.enable_runs().await;
    let mut socket = customer.socket().await;
    customer.send(&case, "Help").await;
    bot.on_run(&bot.claim(json!({ "allow": [] })).await, "fail").await.ok();
    server.admin.await_notice("run_failed").await;
    assert!(!socket.flush().await.to_string().contains("run"));
}

#[tokio::test]
async fn a_rejection_with_retry_runs_the_agent_again_and_its_answer_is_a_draft() {
    let server = Server::start();
    let (ada, [bot]) = server.team(["bot"], "replies").await;
    ada.send("bot", "write it").await;
    let run = bot.claim(json!({})).await;
    let as_reply = json!({ "to": "ada", "content": "Yo", "mode": "draft", "run_id": run["id"] });
    let unprompted = json!({ "to": "admin", "content": "Yo", "mode": "draft" });
    for body in [as_reply, unprompted] {
        let draft = bot.submit(body).await.expect(202);
        ada.on(&draft, "reject", json!({ "reason": "Be formal", "retry": true })).await.ok();
        let again = bot.claim(json!({})).await;
        has!(again, { "conversation_id": draft["conversation_id"], "rejected_draft": { "id": draft["id"], "error": "Be formal" } });
        let second = bot.reply(&again, "Dear reader").await.expect(202);
        has!(ada.on(&second, "approve", json!({ "version": 1 })).await.ok(), { "state": "sent" });
        assert_eq!(ada.get_run(&again).await["status"], "completed");
    }
    let own = ada.submit(json!({ "to": "bot", "content": "x", "mode": "draft" })).await.expect(202);
    ada.on(&own, "reject", json!({ "retry": true })).await.invalid("`retry`");
    assert_eq!(ada.drafts().await[0]["id"], own["id"]);
}
