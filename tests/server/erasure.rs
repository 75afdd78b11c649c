//! Redaction, legal hold and retention.

use crate::support::*;

#[tokio::test]
async fn a_groups_owner_redacts_for_all_and_the_report_queue_keeps_the_original() {
    let server = Server::start();
    let [owner, rude, reader] = server.agents(["owner", "rude", "reader"]).await;
    let group = owner.start_group(&[&rude, &reader]).await;
    reader.enable_runs().await;
    let file = rude.upload("slur.txt", "text/plain", b"x").await;
    let bad = rude.submit(json!({ "to": group, "content": { "text": "slur @reader", "attachment_id": file }, "metadata": { "a": "slur" } })).await.expect(201);
    reader.search_until_found("slur").await;
    let mut socket = reader.socket().await;
    reader.on(&bad, "redact", json!({})).await.expect(403);
    owner.on(&owner.send(&group, "own").await, "redact", json!({})).await.expect(403);
    owner.on(&rude.send("owner", "direct").await, "redact", json!({})).await.expect(403);
    let hold = async |user: &User, hold: &str| {
        user.patch(&format!("/v1/conversations/{group}"), json!({ "legal_hold": hold })).await
    };
    hold(&owner, "held").await.expect(403);
    assert_eq!(hold(&server.admin, "held").await.ok()["legal_hold"], "held");
    owner.on(&bad, "redact", json!({})).await.refused(409, "LEGAL_HOLD");
    hold(&server.admin, "released").await.ok();

    assert!(owner.on(&bad, "redact", json!({})).await.ok()["deleted_at"].is_string());
    has!(socket.until("message.updated").await, { "id": bad["id"], "seq": bad["seq"], "files": [] });
    for seen in [
        reader.history(&group).await,
        reader.sync().await,
        reader.runs().await,
        rude.fetch(&bad).await.ok(),
    ] {
        assert!(!seen.to_string().contains("slur"), "{seen}");
    }
    assert_eq!(
        (reader.search("slur").await, &reader.runs().await[0]["status"]),
        (json!([]), &json!("cancelled"))
    );
    reader.get(&format!("/v1/attachments/{file}")).await.expect(404);
    reader.post("/v1/contacts/rude/report", json!({ "message_id": bad["id"] })).await.ok();
    assert_eq!(
        server.admin.get("/v1/reports").await.ok()["reports"][0]["message"]["content"]["text"],
        "slur @reader"
    );
    let log = server.admin.get("/v1/audit?limit=4").await.ok();
    assert_eq!(
        pluck(&log["entries"], "/action"),
        json!(["message_redacted", "legal_hold_changed", "legal_hold_changed", "identity_created"])
    );
}

#[tokio::test]
async fn retention_deletes_old_messages_unless_under_legal_hold_and_reports_undelivered_ones() {
    let mut server = Server::start();
    let [alice, bob, carol] = server.agents(["alice", "bob", "carol"]).await;
    let under_hold = alice.send("carol", "evidence").await;
    server
        .admin
        .patch(
            &format!("/v1/conversations/{}", text(&under_hold["conversation_id"])),
            json!({ "legal_hold": "held" }),
        )
        .await
        .ok();
    let file = alice.upload("a.txt", "text/plain", b"x").await;
    let old = alice
        .submit(json!({ "to": "bob", "content": { "text": "stale", "attachment_id": file } }))
        .await
        .expect(201);
    bob.search_until_found("stale").await;
    server.process.kill();
    server.process.database.execute("UPDATE messages SET created_at = 1");
    let mut command = server.process.serve_command();
    command.args(["--retention", "1d", "--delivery-ttl", "99years", "--upload-ttl", "1s"]);
    server.process.launch(command);

    eventually("its end", async || (alice.fetch(&old).await.status == 404).then_some(())).await;
    assert_eq!(alice.await_notice("delivery_failed").await["message_id"], old["id"]);
    assert_eq!(
        (bob.sync().await, bob.unread().await, bob.search("stale").await),
        (json!([]), json!(0), json!([]))
    );
    assert_eq!(texts(&carol.history(text(&under_hold["conversation_id"])).await), ["evidence"]);
    let stored = server.process.data_dir().join("files/attachments").join(&file);
    eventually("the file's end", async || (!stored.exists()).then_some(())).await;
    assert_eq!(alice.send("bob", "fresh").await["seq"], 2);
    bob.search_until_found("fresh").await;
}
