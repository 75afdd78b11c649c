//! Drafts, `require_approval`, and scheduled messages.

use futures_util::future::join_all;

use crate::support::*;

async fn owner_agent_and_peer(server: &Server) -> (User, User, User) {
    let (owner, [peer]) = (server.human("owner").await, server.agents(["peer"]).await);
    let bot = owner.add_agent("bot").await;
    (owner, bot, peer)
}

#[tokio::test]
async fn a_draft_is_edited_approved_and_keeps_its_id() {
    let server = Server::start();
    let (owner, bot, peer) = owner_agent_and_peer(&server).await;
    let (mut socket, file) =
        (owner.socket().await, bot.upload("a.txt", "text/plain", b"bytes").await);
    let draft = bot.post("/v1/messages", json!({ "to": "peer", "mode": "draft", "content": { "text": "one", "attachment_id": file } })).await.expect(202);
    has!(draft, { "state": "draft", "seq": null, "version": 1 });
    assert_eq!(socket.until("draft.proposed").await["id"], draft["id"]);
    owner.download_link(&file).await;
    peer.get(&format!("/v1/attachments/{file}")).await.expect(404);
    peer.fetch(&draft).await.expect(404);
    assert_eq!((peer.drafts().await, server.admin.drafts().await), (json!([]), json!([])));
    server.admin.on(&draft, "approve", json!({ "version": 1 })).await.expect(404);

    let edited = owner
        .edit(&draft, json!({ "content": { "text": "two @owner", "attachment_id": file } }))
        .await
        .ok();
    assert!(edited["version"] == 2 && edited["edited_at"].is_string());
    owner.on(&draft, "approve", json!({})).await.invalid("version");
    owner.on(&draft, "approve", json!({ "version": 1 })).await.refused(409, "STALE_VERSION");
    let sent = owner.on(&draft, "approve", json!({ "version": 2 })).await.ok();
    has!(sent, { "id": draft["id"], "state": "sent", "seq": 1, "sender": "bot@owner", "approved_by": "owner", "mentions": ["owner"] });
    has!(socket.until("draft.resolved").await, { "id": draft["id"], "state": "sent" });
    assert_eq!(texts(&peer.sync().await), ["two @owner"]);
    peer.download_link(&file).await;
    bot.edit(&draft, json!({ "content": "three" })).await.refused(409, "IMMUTABLE");
    owner.on(&draft, "reject", json!({})).await.refused(409, "ALREADY_DECIDED");
    has!(server.admin.get("/v1/audit?actor=owner").await.ok()["entries"][0], { "action": "draft_approved", "subject": draft["id"] });
    owner.get("/v1/audit").await.refused(403, "FORBIDDEN");
}

#[tokio::test]
async fn a_newer_draft_supersedes_the_older_and_a_rejection_cancels_the_run() {
    let server = Server::start();
    let (owner, bot, peer) = owner_agent_and_peer(&server).await;
    bot.enable_runs().await;
    let question = peer.send(&bot.handle, "well?").await;
    let draft = json!({ "to": "peer", "mode": "draft", "content": "x", "source_message_id": question["id"] });
    let older = bot.submit(draft.clone()).await.expect(202);
    let mut for_run = draft;
    for_run["run_id"] = bot.claim(json!({})).await["id"].take();
    let newer = bot.submit(for_run).await.expect(202);
    assert_eq!(pluck(&owner.drafts().await, "/id"), json!([newer["id"]]));
    has!(owner.on(&older, "approve", json!({ "version": 1 })).await.expect(409), { "details": { "state": "superseded" } });
    assert_eq!(bot.runs().await[0]["status"], "awaiting_approval");
    owner.on(&newer, "reject", json!({ "reason": "too short" })).await.ok();
    has!(bot.runs().await[0], { "status": "cancelled", "output": { "state": "rejected", "error": "too short" } });
    assert_eq!(peer.sync().await, json!([]));
}

#[tokio::test]
async fn only_one_of_several_concurrent_decisions_on_a_draft_succeeds() {
    let server = Server::start();
    let (owner, bot, peer) = owner_agent_and_peer(&server).await;
    let mut sent = 0;
    for round in 0..4 {
        let draft =
            bot.submit(json!({ "to": "peer", "mode": "draft", "content": "x" })).await.expect(202);
        let verbs = ["approve", "reject", "cancel"].into_iter().cycle().skip(round).take(9);
        let replies =
            join_all(verbs.map(|verb| owner.on(&draft, verb, json!({ "version": 1 })))).await;
        let (won, lost): (Vec<_>, Vec<_>) = replies.iter().partition(|reply| reply.status == 200);
        assert!(won.len() == 1 && lost.iter().all(|reply| reply.status == 409));
        sent += usize::from(won[0].ok()["state"] == "sent");
    }
    assert_eq!(items(&peer.sync().await).len(), sent);
}

#[tokio::test]
async fn require_approval_cannot_be_bypassed_on_any_transport() {
    let server = Server::start();
    let (owner, bot, peer) = owner_agent_and_peer(&server).await;
    let group = bot.start_group(&[&peer]).await;
    peer.drain().await;
    let scheduled_before = bot
        .submit(json!({ "to": "peer", "content": "LEAK", "scheduled_at": later(3_600_000) }))
        .await
        .expect(202);
    let begun_before = bot.open_stream("peer").await;
    let mut watching = peer.socket().await;
    owner.set_proactive(&bot, json!({ "require_approval": true })).await.ok();

    let by_rest = bot
        .submit(json!({ "to": group, "content": "LEAK", "mode": "send", "approved_by": "owner" }))
        .await
        .expect(202);
    let mut socket = bot.socket().await;
    socket.send_json(json!({ "type": "message.send", "payload": { "to": "peer", "content": "LEAK", "client_msg_id": "ws" } })).await;
    assert_eq!(socket.until("message.sent").await["state"], "draft");
    let call = json!({ "name": "send_message", "arguments": { "to": "peer", "body": "LEAK @admin", "waitSeconds": 30 } });
    let by_mcp = bot
        .post("/mcp", json!({ "jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": call }))
        .await
        .ok();
    assert!(text(&by_mcp["result"]["structuredContent"]["note"]).starts_with("NOT sent"));
    bot.post("/api/messages", json!({ "to": "peer", "body": "LEAK" })).await.expect(202);
    assert!(
        bot.post(
            "/v1/messages/stream",
            json!({ "to": "peer", "content": "LEAK", "client_msg_id": "sse" })
        )
        .await
        .text()
        .contains("NOT_SENT")
    );
    for stream in [bot.open_stream(&group).await, begun_before] {
        bot.chunk(&stream, 0, "LEAK").await.ok();
        assert_eq!(
            peer.get(&format!("/v1/conversations/{}/streams", text(&stream["conversation_id"])))
                .await
                .ok()["messages"],
            json!([])
        );
        assert_eq!(bot.on(&stream, "complete", json!({})).await.expect(202)["state"], "draft");
    }
    assert_eq!(
        bot.edit(&scheduled_before, json!({ "scheduled_at": null })).await.ok()["state"],
        "draft"
    );
    let scheduled = bot
        .submit(json!({ "to": "peer", "content": "fine", "scheduled_at": later(3_600_000) }))
        .await
        .expect(202);
    assert_eq!(
        owner.on(&scheduled, "approve", json!({ "version": 1 })).await.ok()["state"],
        "scheduled"
    );
    assert_eq!(
        bot.edit(&scheduled, json!({ "content": "LEAK", "scheduled_at": null })).await.ok()["state"],
        "draft"
    );

    for refused in [
        bot.on(&by_rest, "approve", json!({ "version": 1 })).await,
        bot.set_proactive(&bot, json!({ "require_approval": false })).await,
        bot.post("/v1/groups", json!({ "name": "LEAK", "member_handles": ["peer"] })).await,
        bot.patch(&format!("/v1/groups/{group}"), json!({ "name": "LEAK" })).await,
        bot.patch("/v1/agents/me", json!({ "display_name": "LEAK" })).await,
        bot.put_json("/v1/presence", json!({ "status": "online", "custom_message": "LEAK" })).await,
    ] {
        refused.refused(403, "FORBIDDEN");
    }
    assert!(!watching.flush().await.to_string().contains("LEAK"));
    assert!(!server.admin.sync().await.to_string().contains("LEAK"));
    assert_eq!((peer.sync().await, items(&owner.drafts().await).len()), (json!([]), 9));
}

#[tokio::test]
async fn a_scheduled_message_is_sent_once_and_intact_despite_kill_9() {
    let mut server = Server::with(&["--upload-ttl", "2s"]);
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let file = alice.upload("a.txt", "text/plain", b"bytes").await;
    let send = |id: usize, time: String| json!({ "to": "bob", "client_msg_id": id.to_string(), "content": "@bob", "attachments": [{ "kind": "file", "attachment_id": file }], "scheduled_at": time });
    let kept = alice.submit(send(99, later(3_600_000))).await.expect(202);
    let mut ids = Vec::new();
    for id in 0..20 {
        ids.push(alice.submit(send(id, later(2000))).await.expect(202)["id"].take());
    }
    eventually("the first", async || bob.sync().await.get(0).map(drop)).await;
    server.process.restart();
    let messages = eventually("all", async || {
        Some(bob.sync().await).filter(|messages| items(messages).len() >= 20)
    })
    .await;
    assert_eq!(pluck(&messages, "/id"), json!(ids));
    has!(messages[19], { "mentions": ["bob"], "seq": 20 });
    assert_eq!(bob.get(&bob.download_link(&file).await).await.body, b"bytes");
    has!(alice.submit(send(0, later(2000))).await.expect(200), { "id": ids[0], "state": "sent" });

    assert_eq!(
        pluck(&alice.get("/v1/scheduled").await.ok()["messages"], "/id"),
        json!([kept["id"]])
    );
    bob.on(&kept, "cancel", json!({})).await.expect(404);
    assert_eq!(alice.on(&kept, "cancel", json!({})).await.ok()["state"], "canceled");
    assert_eq!(alice.submit(send(99, later(0))).await.expect(200)["state"], "canceled");
    alice.on(&messages[0], "cancel", json!({})).await.refused(409, "IMMUTABLE");
}

#[tokio::test]
async fn a_schedule_is_checked_when_it_is_made_and_again_when_it_is_due() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let at = async |time: &str| {
        alice.submit(json!({ "to": "bob", "content": "x", "scheduled_at": time })).await
    };
    at("2099-01-31T09:00:00").await.invalid("offset");
    at("2001-01-31T09:00:00Z").await.invalid("in the past");
    let scheduled = at("2099-01-31T09:00:00-03:30").await.expect(202);
    assert_eq!(scheduled["scheduled_at"], "2099-01-31T12:30:00.000Z");

    bob.act("/v1/contacts/alice/block").await.ok();
    server
        .process
        .database
        .execute("UPDATE unsent SET due_at = 1, letter = replace(letter, '2099-', '2001-')");
    has!(alice.await_notice("send_failed").await, { "message_id": scheduled["id"], "code": "BLOCKED" });
    assert_eq!(
        (&alice.fetch(&scheduled).await.ok()["state"], bob.sync().await),
        (&json!("failed"), json!([]))
    );
}
