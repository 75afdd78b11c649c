//! How many agents and groups, and how many stored bytes, one owner can have.

use crate::support::*;

async fn used(user: &User, name: &str) -> i64 {
    user.get("/v1/quota").await.ok()[name]["used"].as_i64().unwrap()
}

#[tokio::test]
async fn the_number_of_agents_per_person_is_limited() {
    let server = Server::with(&["--agent-limit", "2"]);
    let ada = server.human("ada").await;
    for handle in ["one", "two"] {
        ada.add_agent(handle).await;
    }
    for maker in [&ada, &server.admin] {
        let refusal = maker.post("/v1/agents", json!({ "handle": "three@ada" })).await;
        has!(refusal.refused(409, "LIMIT_REACHED"), { "details": { "quota": "agent", "limit": 2 } });
    }
    server.agents(["ownerless1", "ownerless2", "ownerless3"]).await;
    ada.delete("/v1/agents/one").await.ok();
    ada.add_agent("three").await;
    has!(ada.get("/v1/quota").await.ok(), { "agents": { "used": 2, "limit": 2 } });
}

#[tokio::test]
async fn a_person_and_its_agents_share_one_limit_on_groups_and_cases() {
    let server = Server::with(&["--group-limit", "2"]);
    let (ada, _cleo) = (server.human("ada").await, server.customer("cleo").await);
    let bot = ada.add_agent("bot").await;
    let (deleted, left) = (ada.start_group(&[]).await, bot.start_group(&[]).await);
    bot.post("/v1/groups", json!({ "name": "x" })).await.refused(409, "LIMIT_REACHED");
    ada.post("/v1/cases", json!({ "title": "x", "customer": "cleo" }))
        .await
        .refused(409, "LIMIT_REACHED");
    server.admin.start_group(&[&ada]).await;
    ada.bridge("help@example.com").await.expect(201);
    server.mail_in(&mail("", "A customer's mail is never refused"), "").await.expect(201);

    ada.delete(&format!("/v1/groups/{deleted}")).await.ok();
    bot.act(&format!("/v1/groups/{left}/leave")).await.ok();
    assert_eq!(used(&ada, "groups").await, 0);
    bot.start_group(&[]).await;
}

#[tokio::test]
async fn messages_and_files_count_towards_one_storage_limit() {
    let server = Server::with(&["--storage-limit", "20kB"]);
    let (ada, bob) = (server.human("ada").await, server.human("bob").await);
    let bot = ada.add_agent("bot").await;
    bot.upload("a.bin", "application/octet-stream", &[0; 12_000]).await;
    let refusal = ada.request_upload("b.bin", "application/octet-stream", &[0; 12_000]).await;
    assert!(text(&refusal.refused(409, "LIMIT_REACHED")["message"]).contains("--storage-limit"));
    assert_eq!(used(&ada, "stored_bytes").await, 12_000);

    let long = json!({ "to": "bob", "content": "x".repeat(9000), "client_msg_id": "1" });
    ada.submit(long.clone()).await.expect(201);
    eventually("a refusal", async || (bot.try_send("bob", "x").await.status == 409).then_some(()))
        .await;
    ada.submit(long).await.expect(200);
    bob.send("ada", "It can still receive").await;
}

#[tokio::test]
async fn storage_freed_by_retention_and_upload_expiry_returns_to_the_quota() {
    let mut server = Server::start();
    let [ada, _bob] = server.agents(["ada", "bob"]).await;
    ada.upload("a.bin", "application/octet-stream", &[0; 1000]).await;
    ada.submit(json!({ "to": "bob", "content": "é".repeat(500), "metadata": { "a": 1 } }))
        .await
        .ok();
    eventually("the tally", async || (used(&ada, "stored_bytes").await > 2000).then_some(())).await;

    server.process.kill();
    let mut command = server.process.serve_command();
    command.args(["--retention", "1ms", "--upload-ttl", "1ms"]);
    server.process.launch(command);
    let counted = "SELECT stored_bytes AS n FROM quotas, agents WHERE quotas.owner_pk = pk AND handle = 'ada'";
    eventually("no bytes", async || (server.process.database.number(counted) == 0).then_some(()))
        .await;
}
