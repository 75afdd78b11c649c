//! One caller's work, or one faulty row, must not delay others. The benchmarks measure the delays.

use reqwest::Method;

use crate::support::*;

#[tokio::test]
async fn a_change_invalidates_only_the_conversations_that_it_affects() {
    let server = Server::start();
    let [ada, bob, _cy] = server.agents(["ada", "bob", "cy"]).await;
    ada.start_group(&[&bob]).await;
    for _ in 0..3 {
        ada.start_group(&[]).await;
    }
    ada.send("bob", "Hello").await;
    let versions = || server.process.database.number("SELECT sum(version) AS n FROM heads");
    for (method, path, body, outdated) in [
        (Method::PATCH, "/v1/agents/me", json!({ "display_name": "Ada" }), 5),
        (Method::PATCH, "/v1/agents/me", json!({ "display_name": "Ada" }), 0),
        (Method::PATCH, "/v1/agents/me", json!({ "description": "Counts" }), 0),
        (Method::POST, "/v1/contacts", json!({ "handle": "cy" }), 0),
        (Method::POST, "/v1/contacts", json!({ "handle": "bob" }), 2),
        (Method::POST, "/v1/contacts/bob/block", json!({}), 1),
        (Method::DELETE, "/v1/contacts/cy/block", json!({}), 0),
    ] {
        let before = versions();
        Reply::to(ada.request(method, path).json(&body)).await.ok();
        assert_eq!(versions() - before, outdated, "{path} {body}");
    }
}

#[tokio::test]
async fn deleting_a_person_removes_its_agents_from_their_groups_in_batches() {
    let server = Server::start();
    let (ada, bob) = (server.human("ada").await, server.human("bob").await);
    let bot = ada.add_agent("bot").await;
    for _ in 0..150 {
        server.admin.start_group(&[&bot, &bob]).await;
    }
    server.admin.delete("/v1/agents/ada").await.ok();

    let database = &server.process.database;
    let own = "FROM members, agents WHERE agent_pk = pk AND handle = 'bot@ada'";
    assert_eq!(database.number(&format!("SELECT count(left_at) AS n {own}")), 150);
    assert!(database.number(&format!("SELECT count(DISTINCT left_at) AS n {own}")) > 1);
    assert_eq!(bob.notices("member_left").await.len(), 150);
    bot.get("/v1/agents/me").await.refused(401, "INVALID_API_KEY");
    assert_eq!(items(&server.admin.audit("identity_deleted").await).len(), 1);
}

#[tokio::test]
async fn a_group_has_a_limit_on_its_keywords() {
    let server = Server::start();
    let [ada, bob] = server.agents(["ada", "bob"]).await;
    let group = ada.start_group(&[&bob]).await;
    let many = Value::from(vec!["word"; 9999]);
    server
        .process
        .database
        .execute(&format!("UPDATE members SET trigger_keywords = '{many}' WHERE access = 'owner'"));
    let path = format!("/v1/groups/{group}/members/bob");
    bob.patch(&path, json!({ "trigger_keywords": ["a", "b"] })).await.refused(409, "LIMIT_REACHED");
    bob.patch(&path, json!({ "trigger_keywords": ["a"] })).await.ok();
}

#[tokio::test]
async fn readiness_checks_cost_at_most_one_write_a_second() {
    let server = Server::start();
    let commits = async || {
        let metrics = server.admin.get("/metrics").await.text();
        let line = metrics.lines().find(|line| line.contains("commit_seconds_count")).unwrap();
        line.rsplit(' ').next().unwrap().parse::<u64>().unwrap()
    };
    let (before, started) = (commits().await, std::time::Instant::now());
    for _ in 0..200 {
        server.anonymous().get("/readyz").await.ok();
    }
    // Background workers commit too.
    let allowed = 10 + 2 * started.elapsed().as_secs();
    assert!(commits().await - before <= allowed);
}

#[tokio::test]
async fn a_faulty_row_does_not_block_scheduled_sends_lease_expiry_or_indexing() {
    let server = Server::start();
    let [ada, bot] = server.agents(["ada", "bot"]).await;
    bot.enable_runs().await;
    let schedule = async |text: &str| {
        ada.submit(json!({ "to": "admin", "content": text, "scheduled_at": later(600_000) }))
            .await
            .expect(202)
    };
    let (faulty, sound) = (schedule("Faulty").await, schedule("Sound").await);
    ada.send("bot", "Work").await;
    bot.claim(json!({ "lease_seconds": 3600 })).await;
    server.process.database.execute(&format!(
        "UPDATE unsent SET letter = '{{}}', due_at = 1 WHERE id = '{}';
         UPDATE unsent SET letter = replace(letter, 'scheduled_at', 'was_scheduled_at'), due_at = 2 WHERE id = '{}';
         UPDATE runs SET lease_until = 3",
        text(&faulty["id"]),
        text(&sound["id"]),
    ));
    eventually("the sound message", async || {
        (texts(&server.admin.sync().await) == ["Sound"]).then_some(())
    })
    .await;
    eventually("the lease to end", async || {
        (bot.runs().await[0]["status"] == "pending").then_some(())
    })
    .await;
    assert!(server.process.log().contains(text(&faulty["id"])));

    let unreadable = ada.send("bot", "Unreadable").await;
    let id = text(&unreadable["id"]);
    server
        .process
        .database
        .execute(&format!("UPDATE messages SET content = '7' WHERE id = '{id}'"));
    ada.send("admin", "Findable").await;
    ada.search_until_found("findable").await;
}

#[tokio::test]
async fn a_read_that_takes_too_long_is_stopped() {
    let server = Server::with(&["--read-timeout", "2s"]);
    let [ada] = server.agents(["ada"]).await;
    server.process.database.execute(
        "ALTER TABLE rosters RENAME TO real_rosters;
         CREATE VIEW rosters AS
         WITH RECURSIVE endless(n) AS (SELECT 1 UNION ALL SELECT n FROM endless)
         SELECT real_rosters.* FROM real_rosters WHERE NOT EXISTS (SELECT 1 FROM endless WHERE n = 2);
         INSERT INTO real_rosters SELECT 'ros_1', pk, 'x', 0 FROM agents WHERE handle = 'ada'",
    );
    let refusal = ada.get("/v1/rosters").await.refused(503, "STORAGE_UNAVAILABLE");
    assert!(text(&refusal["message"]).contains("longer than 2s"), "{refusal}");
    ada.sync().await;
}

#[tokio::test]
async fn history_by_thread_or_sender_is_paged_and_has_an_index() {
    let server = Server::start();
    let [ada, bob] = server.agents(["ada", "bob"]).await;
    let first = bob.send("ada", "First").await;
    // The sender index only covers messages after a conversation's 10,000th.
    server.process.database.execute("UPDATE heads SET last_seq = 10000");
    bob.submit(json!({ "to": "ada", "content": "Second", "reply_to": first["id"] })).await.ok();
    ada.send("bob", "Other").await;
    let conversation = text(&first["conversation_id"]);
    for (query, expected) in [
        (format!("thread_id={}", text(&first["thread_id"])), ["Second", "First"].as_slice()),
        (format!("thread_id={}&limit=1", text(&first["thread_id"])), &["Second"]),
        (format!("thread_id={}&after_seq=0&limit=1", text(&first["thread_id"])), &["First"]),
        ("sender=bob".to_owned(), &["Second", "First"]),
        ("sender=bob&limit=1".to_owned(), &["Second"]),
        ("sender=bob&after_seq=0&limit=1".to_owned(), &["First"]),
    ] {
        assert_eq!(
            texts(&ada.get(&format!("/v1/messages/{conversation}?{query}")).await.ok()),
            expected
        );
    }
    let catalogue = match server.process.database.url() {
        Some(_) => {
            "(SELECT indexname AS name FROM pg_indexes WHERE schemaname = current_schema()) AS own"
        }
        None => "sqlite_master",
    };
    let indexes = format!(
        "SELECT count(*) AS n FROM {catalogue} WHERE name IN ('messages_by_thread', 'messages_by_sender')"
    );
    assert_eq!(server.process.database.number(&indexes), 2);
}
