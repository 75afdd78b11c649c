use crate::support::*;

async fn listed(user: &User, query: &str) -> Value {
    pluck(&user.get(&format!("/v1/conversations?{query}")).await.ok(), "/id")
}

#[tokio::test]
async fn the_list_has_previews_and_unread_counts() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let first = alice.send("bob", "read").await;
    bob.read(&first).await.ok();
    alice.send("bob", "unread").await;
    alice.send("bob", &format!("two\n\nlines {}", "é".repeat(200))).await;
    let list = bob.get("/v1/conversations").await.ok();
    has!(list[0], {
        "type": "direct", "unread_count": 2, "oldest_unread_seq": 2, "newest_unread_seq": 3, "read_seq": 1,
        "last_message_preview": format!("two lines {}…", "é".repeat(130)), "last_message_is_own": false, "is_muted": false,
    });
    assert_eq!(pluck(&list[0]["participants"], "/handle"), json!(["alice"]));

    let path = format!("/v1/conversations/{}", text(&first["conversation_id"]));
    assert_eq!(bob.get(&path).await.ok(), list[0]);
    has!(bob.get(&format!("{path}/context")).await.ok(), {
        "group": null, "counterparty": { "handle": "alice" }, "relationship": { "is_contact": false }, "unread": { "count": 2 },
    });
}

#[tokio::test]
async fn a_hidden_conversation_reappears_with_its_next_message() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let id = alice.send("bob", "old").await["conversation_id"].clone();
    bob.delete(&format!("/v1/conversations/{}", text(&id))).await.ok();
    assert_eq!((listed(&bob, "").await, bob.unread().await), (json!([]), json!(0)));
    assert_eq!(listed(&alice, "").await, json!([id]));

    let new = alice.send("bob", "new").await;
    assert_eq!((listed(&bob, "").await, bob.unread().await), (json!([id]), json!(1)));
    assert_eq!(texts(&bob.sync().await), ["old", "new"]);
    bob.read(&new).await.ok();
    assert_eq!(bob.unread().await, 0);
}

#[tokio::test]
async fn a_conversation_can_be_archived_and_anchored_to_a_topic() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let group = alice.start_group(&[&bob]).await;
    alice.read(&alice.send(&group, "done").await).await.ok();
    let (path, topic) = (
        format!("/v1/conversations/{group}"),
        json!({ "resource_type": "pr", "resource_id": "7" }),
    );
    bob.patch(&path, json!({ "archived": true })).await.refused(403, "FORBIDDEN");
    has!(alice.patch(&path, json!({ "archived": true, "topic": topic })).await.ok(), { "is_archived": true, "topic": topic });
    assert_eq!(
        (listed(&alice, "").await, listed(&alice, "archived=true").await),
        (json!([]), json!([group]))
    );
    assert_eq!(listed(&bob, "").await, json!([group]), "archiving hides no unread mail");

    bob.send(&group, "one more thing").await;
    assert_eq!(listed(&alice, "resource_type=pr&resource_id=7").await, json!([group]));
    assert_eq!(listed(&alice, "resource_id=8").await, json!([]));
    has!(alice.patch(&path, json!({ "topic": null })).await.ok(), { "is_archived": false, "topic": null });
}

#[tokio::test]
async fn an_owner_reads_its_agents_conversations_without_changing_them() {
    let server = Server::start();
    let (ada, [bob]) = (server.human("ada").await, server.agents(["bob"]).await);
    let argus = ada.add_agent("argus").await;
    let (hidden, sent) =
        (bob.send("argus@ada", "hidden by the agent").await, bob.send("argus@ada", "seen").await);
    argus.hide(&hidden).await.ok();
    let conversation = text(&sent["conversation_id"]);

    assert_eq!(
        (listed(&ada, "").await, listed(&ada, "agent=argus").await),
        (json!([]), json!([conversation]))
    );
    assert_eq!(texts(&ada.history(conversation).await), ["hidden by the agent", "seen"]);
    assert_eq!(
        ada.get(&format!("/v1/conversations/{conversation}")).await.ok()["seat"],
        "argus@ada"
    );
    ada.read(&sent).await.refused(404, "MESSAGE_NOT_FOUND");
    ada.try_send(conversation, "as my agent").await.refused(404, "CONVERSATION_NOT_FOUND");
    assert_eq!(ada.get("/v1/inbox/unread?agent=argus").await.ok()["unread_count"], 1);
    ada.add_agent("flint")
        .await
        .get(&format!("/v1/messages/{conversation}"))
        .await
        .refused(404, "CONVERSATION_NOT_FOUND");
}
