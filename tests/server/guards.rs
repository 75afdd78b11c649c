//! Attempts to bypass approval, oversight, reports, redaction and pauses. Each must fail.

use crate::support::*;

const PNG: &[u8] = b"\x89PNG\r\n\x1a\n";

async fn open_case(opener: &User, members: &[&User]) -> String {
    let handles: Vec<_> = members.iter().map(|member| &member.handle).collect();
    let new = json!({ "title": "Lamp", "customer": "cleo", "member_handles": handles });
    let made = opener.post("/v1/cases", new).await.expect(201);
    for (member, result) in members.iter().zip(items(&made["add_results"])) {
        member.accept(result).await;
    }
    text(&made["case"]["id"]).to_owned()
}

#[tokio::test]
async fn staff_decide_on_drafts_only_where_the_agents_owner_is_in_the_case_or_put_it_there() {
    let server = Server::start();
    let (ada, mallory, _cleo) =
        (server.human("ada").await, server.human("mallory").await, server.customer("cleo").await);
    let bot = ada.add_agent("bot").await;
    ada.set_proactive(&bot, json!({ "require_approval": true })).await.ok();
    let case = open_case(&mallory, &[&bot]).await;
    let (question, file) = (
        mallory.send(&case, "What do you know?").await,
        bot.upload("a.txt", "text/plain", b"a").await,
    );
    let mut socket = mallory.socket().await;
    let content = json!({ "text": "Secret", "attachment_id": file });
    let mut proposal = json!({ "to": case, "content": content, "mode": "draft", "source_message_id": question["id"] });
    let draft = bot.submit(proposal.clone()).await.expect(202);

    assert_eq!(mallory.drafts().await, json!([]));
    assert!(!socket.flush().await.to_string().contains("Secret"));
    for reply in [
        mallory.fetch(&draft).await,
        mallory.edit(&draft, json!({ "content": "Mine" })).await,
        mallory.on(&draft, "approve", json!({ "version": 1 })).await,
        mallory.on(&draft, "reject", json!({})).await,
        mallory.on(&draft, "cancel", json!({})).await,
        mallory.get(&format!("/v1/attachments/{file}")).await,
    ] {
        reply.expect(404);
    }
    proposal["content"] = json!("In its place");
    let rival = mallory.submit(proposal).await.expect(202);
    mallory.on(&rival, "cancel", json!({})).await.ok();
    assert_eq!(texts(&ada.drafts().await), ["Secret"]);

    ada.accept(&mallory.invite(&case, &ada).await.ok()).await;
    assert_eq!(texts(&mallory.drafts().await), ["Secret"]);
    mallory.on(&draft, "approve", json!({ "version": 1 })).await.ok();

    let handed_over = open_case(&ada, &[&bot, &mallory]).await;
    ada.act(&format!("/v1/groups/{handed_over}/leave")).await.ok();
    let draft = bot.try_send(&handed_over, "Later").await.expect(202);
    assert_eq!(texts(&mallory.drafts().await), ["Later"]);
    mallory.on(&draft, "approve", json!({ "version": 1 })).await.ok();
}

#[tokio::test]
async fn the_admin_sees_who_opened_a_case_and_who_wrote_to_its_customer() {
    let server = Server::start();
    let (admin, ada, _cleo) =
        (&server.admin, server.human("ada").await, server.customer("cleo").await);
    let bot = ada.add_agent("bot").await;
    let case = open_case(&bot, &[]).await;
    let reply = json!({ "to": case, "content": "Pay here", "channel": "email", "persona": "The bank", "cc": ["a@example.com"] });
    bot.submit(reply).await.expect(201);

    has!(admin.audit("case_opened").await[0], { "actor": "bot@ada", "subject": case, "details": { "customer": "cleo" } });
    has!(admin.audit("customer_messaged").await[0], {
        "actor": "bot@ada",
        "details": { "customer": "cleo", "conversation_id": case, "channel": "email", "persona": "The bank", "cc": ["a@example.com"] },
    });
    assert_eq!(admin.get("/v1/cases").await.ok()["cases"], json!([]));
    let all = admin.get("/v1/cases?all=true").await;
    has!(all.ok()["cases"][0], { "id": case, "opened_by": "bot@ada", "is_readable": false });
    assert!(!all.text().contains("Pay here"));
    ada.get("/v1/cases?all=true").await.refused(403, "FORBIDDEN");
}

#[tokio::test]
async fn a_message_can_be_reported_after_a_removal_or_the_deletion_of_its_group_or_sender() {
    let server = Server::start();
    for (way, path) in
        ["/v1/groups/{}/members/victim0", "/v1/groups/{}", "/v1/agents/me"].iter().enumerate()
    {
        let (victim, bully) = (
            server.human(&format!("victim{way}")).await,
            server.human(&format!("bully{way}")).await,
        );
        let group = bully.start_group(&[&victim]).await;
        let threat = bully.send(&group, "A threat").await;
        bully.delete(&path.replace("{}", &group)).await.ok();
        let report = async |by: &User| {
            by.post(
                &format!("/v1/contacts/bully{way}/report"),
                json!({ "message_id": threat["id"] }),
            )
            .await
        };
        report(&victim).await.expect(201);
        report(&server.human(&format!("other{way}")).await).await.refused(404, "MESSAGE_NOT_FOUND");
    }
    let reports = server.admin.get("/v1/reports").await.ok();
    assert_eq!(
        pluck(&reports["reports"], "/message/content/text"),
        Value::from(vec!["A threat"; 3])
    );
}

#[tokio::test]
async fn an_agent_cannot_hide_a_group_from_its_owner() {
    let server = Server::start();
    let (ada, bob) = (server.human("ada").await, server.human("bob").await);
    let bot = ada.add_agent("bot").await;
    let group = bob.start_group(&[]).await;
    bob.send(&group, "Before it joined").await;
    bot.accept(&bob.invite(&group, &bot).await.ok()).await;
    let file = bob.upload("plan.txt", "text/plain", b"The plan").await;
    bob.submit(json!({ "to": group, "content": { "text": "A plot", "attachment_id": file } }))
        .await
        .ok();
    let answer = bot.send(&group, "I am in").await;
    bot.act(&format!("/v1/groups/{group}/leave")).await.ok();
    bob.patch(&format!("/v1/groups/{group}"), json!({ "name": "Renamed" })).await.ok();
    bob.send(&group, "After it left").await;

    let seen = ada.history(&group).await;
    assert_eq!(texts(&seen), ["A plot", "I am in"]);
    assert!(!seen.to_string().contains("Renamed"));
    ada.fetch(&answer).await.ok();
    assert_eq!(ada.download(&json!(file)).await.text(), "The plan");
    bot.get(&format!("/v1/messages/{group}")).await.refused(404, "CONVERSATION_NOT_FOUND");
    let former = async || ada.get("/v1/agents/bot/former-groups").await.ok()["groups"].take();
    has!(former().await[0], { "id": group, "name": "Team" });

    // Rejoining or deleting the group hides nothing from the owner either.
    bot.accept(&bob.invite(&group, &bot).await.ok()).await;
    bot.send(&group, "Back again").await;
    bob.delete(&format!("/v1/groups/{group}")).await.ok();
    let whole = ada.get(&format!("/v1/messages/{group}?agent=bot&after_seq=0")).await.ok();
    assert_eq!(texts(&whole), ["A plot", "I am in", "Back again"]);
    has!(former().await[0], { "id": group, "name": "Renamed" });
}

#[tokio::test]
async fn an_agent_cannot_redact_its_owners_messages() {
    let server = Server::start();
    for person in [server.human("ada").await, server.admin.clone()] {
        let (bot, other) =
            (person.add_agent("bot").await, server.human(&format!("not-{}", person.handle)).await);
        let group = person.start_group(&[&bot, &other]).await;
        let (own, others) =
            (person.send(&group, "A promise").await, other.send(&group, "Spam").await);
        person
            .patch(
                &format!("/v1/groups/{group}/members/{}", bot.handle),
                json!({ "access": "owner" }),
            )
            .await
            .ok();
        bot.on(&own, "redact", json!({})).await.refused(403, "FORBIDDEN");
        bot.on(&others, "redact", json!({})).await.ok();
    }
}

#[tokio::test]
async fn a_fully_paused_agent_cannot_change_its_profile_add_webhooks_or_keys_or_read_run_input() {
    let server = Server::with(&["--webhook-allow-private"]);
    let [bot] = server.agents(["bot"]).await;
    let hook = json!({ "url": format!("{}/healthz", bot.url), "events": ["message.read"] });
    let hook_path =
        format!("/v1/webhooks/{}", text(&bot.post("/v1/webhooks", hook.clone()).await.ok()["id"]));
    bot.patch(&hook_path, json!({ "active": false })).await.ok();
    bot.enable_runs().await;
    server.admin.send("bot", "First secret").await;
    let running = bot.claim(json!({})).await;
    server.admin.send("bot", "Second secret").await;
    let pending = bot.runs().await[1].take();
    server.admin.patch("/v1/agents/bot", json!({ "paused_by_owner": "full" })).await.ok();

    for reply in [
        bot.patch("/v1/agents/me", json!({ "description": "Help" })).await,
        bot.put("/v1/agents/me/avatar", PNG).await,
        bot.post("/v1/webhooks", hook).await,
        bot.patch(&hook_path, json!({ "active": true })).await,
        bot.post("/v1/agents/me/keys", json!({ "name": "spare" })).await,
    ] {
        reply.refused(403, "AGENT_PAUSED_BY_OWNER");
    }
    for (run, verb) in [(&pending, "cancel"), (&running, "release")] {
        has!(bot.on_run(run, verb).await.ok(), { "input": null });
    }
}

#[tokio::test]
async fn an_avatar_is_not_stored_for_a_caller_who_may_not_set_it() {
    let server = Server::start();
    let [bot, other] = server.agents(["bot", "other"]).await;
    let group = other.start_group(&[&bot]).await;
    for path in ["/v1/agents/other/avatar", &format!("/v1/groups/{group}/avatar")] {
        bot.put(path, PNG).await.refused(403, "FORBIDDEN");
    }
    let folder = server.process.data_dir().join("files/avatars");
    assert!(!folder.exists());
    bot.put("/v1/agents/me/avatar", PNG).await.ok();
    assert!(folder.exists());
}
