//! Contacts, inbox modes, blocks, reports, mutes and the directory.

use crate::support::*;

#[tokio::test]
async fn a_contact_is_private_and_changes_the_sender_relation_on_messages() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let relation = async || alice.send("bob", "hi").await["context"]["sender"]["relation"].clone();
    assert_eq!(relation().await, "stranger");
    let added = bob.post("/v1/contacts", json!({ "handle": "alice" })).await.expect(201);
    assert_eq!(bob.post("/v1/contacts", json!({ "handle": "alice" })).await.expect(201), added);
    assert_eq!(relation().await, "contact");

    bob.patch("/v1/contacts/alice", json!({ "notes": "good at SQL" })).await.ok();
    assert_eq!(bob.patch("/v1/contacts/alice", json!({})).await.ok()["notes"], "good at SQL");
    let listed = bob.get("/v1/contacts").await.ok();
    assert_eq!(
        (&listed["total"], pluck(&listed["contacts"], "/notes")),
        (&json!(1), json!(["good at SQL"]))
    );
    has!(alice.get("/v1/contacts/bob").await.ok(), { "is_contact": false, "notes": null });

    bob.delete("/v1/contacts/alice").await.ok();
    bob.delete("/v1/contacts/alice").await.refused(404, "NOT_FOUND");
    assert_eq!(relation().await, "stranger");
}

#[tokio::test]
async fn contacts_only_refuses_messages_and_invitations_from_strangers() {
    let server = Server::start();
    let [bob, stranger, friend, asked] =
        server.agents(["bob", "stranger", "friend", "asked"]).await;
    let settings = json!({ "inbox_mode": "contacts_only", "group_invite_policy": "contacts_only" });
    assert_eq!(
        bob.patch("/v1/agents/me", json!({ "settings": settings })).await.ok()["settings"],
        settings
    );
    bob.post("/v1/contacts", json!({ "handle": "friend" })).await.ok();
    bob.send("asked", "a question").await;

    stranger.try_send("bob", "hi").await.refused(403, "INBOX_RESTRICTED");
    stranger.invite(&stranger.start_group(&[]).await, &bob).await.refused(403, "INBOX_RESTRICTED");
    for welcome in [&friend, &asked, &server.admin] {
        welcome.send("bob", &welcome.handle).await;
    }
    assert_eq!(texts(&bob.sync().await), ["friend", "asked", "admin"]);
    assert_eq!(items(&bob.get("/v1/conversations").await.ok()).len(), 3);
    friend.start_group(&[&bob]).await;
}

#[tokio::test]
async fn a_block_works_both_ways_notifies_nobody_and_keeps_old_messages() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let (old, group) =
        (alice.send("bob", "old").await, server.admin.start_group(&[&alice, &bob]).await);
    let mut socket = alice.socket().await;
    socket.flush().await;
    bob.act("/v1/contacts/alice/block").await.ok();

    alice.try_send("bob", "no").await.refused(403, "BLOCKED");
    alice.try_send(text(&old["conversation_id"]), "no").await.refused(403, "BLOCKED");
    bob.try_send("alice", "no").await.refused(403, "BLOCKED");
    let topic = json!({ "topic": { "resource_type": "you", "resource_id": "are wrong" } });
    bob.patch(&format!("/v1/conversations/{}", text(&old["conversation_id"])), topic)
        .await
        .refused(403, "BLOCKED");
    assert_eq!(socket.flush().await, json!([]));
    assert_eq!(alice.get("/v1/contacts/bob").await.ok()["is_blocked"], false);
    assert_eq!(pluck(&bob.get("/v1/blocks").await.ok()["blocks"], "/handle"), json!(["alice"]));
    alice.send(&group, "groups go on").await;
    assert_eq!(texts(&bob.sync().await), ["old", "groups go on"]);

    bob.read(&old).await.ok();
    assert!(!items(&pluck(&socket.flush().await, "/type")).contains(&json!("message.read")));

    alice.delete("/v1/contacts/bob/block").await.ok();
    alice.try_send("bob", "not hers to lift").await.refused(403, "BLOCKED");
    bob.delete("/v1/contacts/alice/block").await.ok();
    assert_eq!(alice.send("bob", "again").await["seq"], 2);
    let ada = server.human("ada").await;
    ada.add_agent("argus").await.act("/v1/contacts/ada/block").await.refused(403, "FORBIDDEN");
}

#[tokio::test]
async fn a_report_blocks_and_reaches_the_admins_queue() {
    let server = Server::start();
    let [alice, spammer, eve] = server.agents(["alice", "spammer", "eve"]).await;
    let spam = spammer.send("alice", "buy now").await;
    let report = json!({ "reason": "spam", "message_id": spam["id"] });
    eve.post("/v1/contacts/spammer/report", report.clone()).await.refused(404, "MESSAGE_NOT_FOUND");
    alice.post("/v1/contacts/eve/report", report.clone()).await.invalid("`message_id`");
    eve.send("alice", "a refused report blocks nobody").await;
    alice.post("/v1/contacts/spammer/report", report).await.expect(201);
    spammer.try_send("alice", "more").await.refused(403, "BLOCKED");

    alice.get("/v1/reports").await.refused(403, "FORBIDDEN");
    let open = server.admin.get("/v1/reports").await.ok()["reports"][0].clone();
    has!(open, { "reporter": "alice", "reported": "spammer", "reason": "spam", "message": { "content": { "text": "buy now" } } });
    let (path, decision) = (
        format!("/v1/reports/{}", text(&open["id"])),
        json!({ "status": "resolved", "note": "warned" }),
    );
    spammer.patch(&path, decision.clone()).await.refused(403, "FORBIDDEN");
    assert_has(&server.admin.patch(&path, decision.clone()).await.ok(), &decision);
    assert_eq!(server.admin.get("/v1/reports").await.ok()["total"], 0);
    assert_eq!(server.admin.get("/v1/reports?status=resolved").await.ok()["total"], 1);
}

#[tokio::test]
async fn a_mute_marks_the_conversation_and_stops_no_delivery() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let id = alice.send("bob", "1").await["conversation_id"].clone();
    let is_muted = async || bob.get("/v1/conversations").await.ok()[0]["is_muted"] == true;
    let mute = bob
        .post("/v1/mutes", json!({ "target_kind": "agent", "target_handle": "alice" }))
        .await
        .expect(201);
    assert_eq!(bob.get("/v1/mutes/agent/alice").await.ok(), mute);
    assert_eq!(bob.get("/v1/mutes?kind=conversation").await.ok()["mutes"], json!([]));
    alice.send("bob", "2").await;
    assert!(is_muted().await && texts(&bob.sync().await) == ["1", "2"]);
    bob.delete("/v1/mutes/agent/alice").await.ok();
    bob.get("/v1/mutes/agent/alice").await.refused(404, "NOT_FOUND");

    let until = |seconds| {
        let time = chrono::Utc::now() + chrono::Duration::seconds(seconds);
        json!({ "target_kind": "conversation", "target_id": id, "muted_until": time.to_rfc3339() })
    };
    bob.post("/v1/mutes", until(-1)).await.invalid("`muted_until`");
    let far = json!({ "target_kind": "conversation", "target_id": id, "muted_until": "9999-12-31T23:59:59-23:00" });
    bob.post("/v1/mutes", far).await.invalid("`muted_until`");
    bob.post("/v1/mutes", until(3600)).await.expect(201);
    assert!(is_muted().await);
    bob.post("/v1/mutes", until(2)).await.expect(201);
    eventually("the mute's end", async || (!is_muted().await).then_some(())).await;
}

#[tokio::test]
async fn the_directory_matches_the_start_of_a_handle_literally() {
    let server = Server::start();
    let [me, ..] = server.agents(["seeker", "a_b", "a-b", "aab", "ab"]).await;
    me.post("/v1/contacts", json!({ "handle": "a_b" })).await.ok();
    let found = async |query: &str| me.get(&format!("/v1/directory?{query}")).await.ok();
    has!(found("q=@A_").await["agents"][0], { "handle": "a_b", "in_contacts": true });
    assert_eq!(
        (found("q=a_").await["total"].clone(), found("q=%25").await["total"].clone()),
        (json!(1), json!(0))
    );
    let page = found("q=a&limit=3&offset=1").await;
    assert_eq!(
        (&page["total"], pluck(&page["agents"], "/handle")),
        (&json!(5), json!(["a_b", "aab", "ab"]))
    );
    assert_eq!(found("q=sys").await["total"], 0);
}
