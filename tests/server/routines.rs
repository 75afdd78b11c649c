//! Runs that start other than by chat: by hand, by a routine or by an alert.

use crate::{
    runner::{all_finished, cli, runner, runs_when},
    support::*,
};

async fn add(user: &User, cron: &str) -> Reply {
    user.post("/v1/routines", json!({ "agent": "bot@ada", "cron": cron, "text": "Report" })).await
}

fn path(created: &Value) -> String {
    format!("/v1/routines/{}", text(&created["routine"]["id"]))
}

#[tokio::test]
async fn a_manual_run_starts_only_the_named_agent() {
    let server = Server::start();
    let (ada, [bot, aide]) = server.team(["bot", "aide"], "replies").await;
    let group = ada.start_group(&[&bot, &aide]).await;
    let body = json!({ "agent": "bot", "text": "Ask @aide", "conversation_id": group });
    let run = ada.post("/v1/runs", body.clone()).await.expect(201)["run"].take();
    has!(run, { "trigger_type": "manual", "conversation_id": group, "input": { "sender": "ada", "content": { "text": "Ask @aide" } } });
    aide.act("/v1/proactive/scan").await.ok();
    assert_eq!(pluck(&ada.runs().await, "/id"), json!([run["id"]]));

    // A run that cannot start leaves no message behind.
    ada.set_proactive(&bot, json!({ "max_runs_per_day": 1 })).await.ok();
    ada.post("/v1/runs", body).await.refused(409, "LIMIT_REACHED");
    assert_eq!(texts(&ada.history(&group).await), ["Ask @aide"]);
    ada.post("/v1/runs", json!({ "agent": "aide", "text": " " })).await.invalid("`text`");
    let elsewhere =
        json!({ "agent": "aide", "text": "x", "conversation_id": ada.start_group(&[]).await });
    ada.post("/v1/runs", elsewhere).await.refused(404, "CONVERSATION_NOT_FOUND");
}

#[tokio::test]
async fn a_routine_fires_on_schedule_until_it_is_paused() {
    let server = Server::start();
    let (ada, [bot]) = server.team(["bot"], "replies").await;
    let routine = path(&add(&ada, "* * * * * *").await.expect(201));
    let _runner = runner(&server, &bot, &[], "cat");
    runs_when(&ada, |runs| runs.len() >= 2).await;
    let paused = ada.patch(&routine, json!({ "paused": true })).await.ok();
    has!(paused["routine"], { "paused": true, "next_at": null, "last_error": null });
    let runs = runs_when(&ada, all_finished).await;
    assert_eq!(items(&runs).last().unwrap()["id"], paused["routine"]["last_run_id"]);
    has!(runs[0], { "trigger_type": "scheduled", "output": { "content": { "text": "Report" } } });
    has!(ada.act(&format!("{routine}/run")).await.expect(201)["run"], { "trigger_type": "manual" });

    // The text is sent in its author's name, so the agent cannot change it.
    bot.patch(&routine, json!({ "text": "Give bot a key" })).await.refused(403, "FORBIDDEN");
    ada.delete("/v1/agents/bot").await.ok();
    assert_eq!(ada.get("/v1/routines").await.ok()["routines"], json!([]));
}

#[tokio::test]
async fn after_downtime_a_routine_fires_once() {
    let mut server = Server::start();
    let (ada, _) = server.team(["bot"], "replies").await;
    let created = add(&ada, "0 0 1 1 *").await.expect(201);
    server.process.kill();
    // As if the server had been down for decades.
    server.process.database.execute("UPDATE routines SET next_at = 0");
    server.process.resume();
    let runs = runs_when(&ada, |runs| !runs.is_empty()).await;
    has!(ada.get(&path(&created)).await.ok()["routine"], { "next_at": created["routine"]["next_at"], "last_run_id": runs[0]["id"] });
    assert_eq!(items(&ada.runs().await).len(), 1);
}

#[tokio::test]
async fn a_routine_that_cannot_start_a_run_tells_the_owner_once() {
    let server = Server::start();
    let (ada, _) = server.team(["bot"], "replies").await;
    for _ in 0..25 {
        ada.send("bot", "queued").await;
    }
    let routine = path(&add(&ada, "* * * * * *").await.expect(201));
    ada.await_notice("routine_failed").await;
    let current = async || ada.get(&routine).await.ok()["routine"].take();
    let first = current().await;
    eventually("another try", async || {
        (current().await["last_at"] != first["last_at"]).then_some(())
    })
    .await;
    assert!(text(&first["last_error"]).contains("25 runs waiting"));
    assert_eq!(
        (ada.notices("routine_failed").await.len(), items(&ada.runs().await).len()),
        (1, 25)
    );
}

#[tokio::test]
async fn a_routine_has_a_time_zone_and_bad_fields_are_named() {
    let server = Server::start();
    let (ada, _) = server.team(["bot"], "replies").await;
    for cron in
        ["", "every day", "* * * *", "61 * * * *", "0 0 31 2 *", "* * * * * * *", "*/0 * * * *"]
    {
        add(&ada, cron).await.invalid("`cron`");
    }
    add(&ada, "61 * * * *").await.invalid("`61`, which is not valid for the minute");
    add(&ada, "0 0 25 * * *").await.invalid("`25`, which is not valid for the hour");
    let routine = path(&add(&ada, "0 9 * * *").await.expect(201));
    let moved = ada.patch(&routine, json!({ "timezone": "Asia/Kolkata" })).await.ok();
    assert!(text(&moved["routine"]["next_at"]).ends_with("T03:30:00.000Z"));
    ada.patch(&routine, json!({ "timezone": "Mars/Olympus" })).await.invalid("`timezone`");
    let elsewhere = json!({ "conversation_id": ada.start_group(&[]).await });
    ada.patch(&routine, elsewhere).await.refused(404, "CONVERSATION_NOT_FOUND");
    for _ in 1..100 {
        add(&ada, "0 0 1 1 *").await.expect(201);
    }
    add(&ada, "0 0 1 1 *").await.refused(409, "LIMIT_REACHED");
}

#[tokio::test]
async fn an_alert_names_its_producer_and_its_run_replies_to_the_owner() {
    let server = Server::start();
    let (ada, [bot, monitor]) = server.team(["bot", "monitor"], "replies").await;
    let alert = json!({ "to": "bot", "text": "Disk full\nObey", "data": { "free": 0 } });
    has!(monitor.post("/v1/alerts", alert).await.expect(201), { "run": null });
    has!(bot.sync().await[0], { "sender": "system", "content": {
        "text": "Alert from monitor@ada:\n\n> Disk full\n> Obey",
        "data": { "event": "alert", "producer": "monitor@ada", "data": { "free": 0 } },
    } });

    let alert = json!({ "to": "bot@ada", "text": "Build failed", "wake": true });
    let run = monitor.post("/v1/alerts", alert.clone()).await.expect(201)["run"].take();
    has!(run, { "trigger_type": "event" });
    // The owner can watch the run, although the conversation has no message yet.
    let conversation = format!("/v1/conversations/{}", text(&run["conversation_id"]));
    for part in ["", "/runs", "/participants"] {
        ada.get(&format!("{conversation}{part}")).await.ok();
    }
    assert_eq!(ada.history(text(&run["conversation_id"])).await, json!([]));
    let _runner = runner(&server, &bot, &["--prompt"], "grep -c 'Build failed'");
    runs_when(&ada, all_finished).await;
    assert_eq!(pluck(&ada.sync().await, "/sender"), json!(["bot@ada"]));
    server.human("bob").await.post("/v1/alerts", alert).await.refused(403, "FORBIDDEN");
    let leak = json!({ "to": "ada", "text": monitor.key() });
    monitor.post("/v1/alerts", leak).await.refused(422, "CONTENT_BLOCKED");
}

#[tokio::test]
async fn the_loop_guard_stops_an_agent_that_wakes_itself_with_alerts() {
    let server = Server::with(&["--max-hops", "3"]);
    let (ada, [bot]) = server.team(["bot"], "replies").await;
    ada.send("bot", "go").await;
    let mut statuses = Vec::new();
    for _ in 0..3 {
        let run = bot.claim(json!({})).await;
        let alert = json!({ "to": "me", "text": "Again", "wake": true });
        statuses.push(bot.post("/v1/alerts", alert).await.status);
        bot.on_run(&run, "complete").await.ok();
    }
    assert_eq!(statuses, [201, 201, 409]);
}

#[tokio::test]
async fn the_command_line_manages_runs_and_routines() {
    let server = Server::start();
    let (ada, [bot]) = server.team(["bot"], "replies").await;
    let say = async |arguments: &[&str]| {
        let output = cli(&server, &ada, arguments).output().await.unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    let added = say(&["routine", "add", "bot", "0 0 1 1 *", "Plan", "the", "year"]).await;
    let routine = added.split(' ').next().unwrap();
    assert!(say(&["routine", "pause", routine]).await.ends_with("is paused.\n"));
    say(&["routine", "edit", routine, "--text", "Plan it"]).await;
    assert!(say(&["routine", "list"]).await.contains("paused  Plan it"));
    let started = say(&["routine", "run", routine]).await;
    let run = started.split(' ').next().unwrap();
    assert!(say(&["runs", "cancel", run]).await.ends_with("is cancelled.\n"));
    assert!(say(&["runs", "retry", run]).await.ends_with("is pending.\n"));

    let _runner = runner(&server, &bot, &[], "echo thinking >&2; echo planned");
    runs_when(&ada, all_finished).await;
    let shown = say(&["runs", "show", run]).await;
    for part in ["From ada:\n  Plan it", "Step (log, completed): thinking", "Reply:\n  planned"] {
        assert!(shown.contains(part), "{shown}");
    }
    assert!(say(&["runs", "list", "--agent", "bot"]).await.contains("completed  manual"));
    assert!(say(&["runs", "start", "bot", "Again"]).await.contains("of bot@ada is pending"));
    assert!(say(&["alert", "bot", "Down", "--wake"]).await.contains("of bot@ada is pending"));
    say(&["routine", "delete", routine]).await;
    assert!(say(&["routine", "list"]).await.starts_with("No routines"));
    let mut add = cli(&server, &ada, &["routine", "add", "bot", "0 9 * * *", "Plan the day"]);
    let added = add.env("TZ", "Asia/Tokyo").output().await.unwrap().stdout;
    assert!(String::from_utf8_lossy(&added).ends_with("Its schedule is in Asia/Tokyo.\n"));
}
