//! History, read marks, hiding and the inbox.

use crate::support::*;

#[tokio::test]
async fn history_pages_both_ways_and_filters() {
    let server = Server::start();
    let ([bob], admin) = (server.agents(["bob"]).await, &server.admin);
    let mut sent = Vec::new();
    for seq in 1..=6 {
        sent.push(if seq % 2 == 1 {
            admin.send("bob", "odd").await
        } else {
            bob.send("admin", "even").await
        });
    }
    bob.submit(json!({ "to": "admin", "content": "re", "reply_to": sent[0]["id"] }))
        .await
        .expect(201);
    let path = format!("/v1/messages/{}", text(&sent[0]["conversation_id"]));
    for (query, seqs) in [
        (String::new(), json!([7, 6, 5, 4, 3, 2, 1])),
        ("limit=2&before_seq=5".to_owned(), json!([4, 3])),
        ("limit=2&after_seq=2".to_owned(), json!([3, 4])),
        ("after_seq=2&before_seq=5".to_owned(), json!([3, 4])),
        ("after_seq=9223372036854775807".to_owned(), json!([])),
        (format!("limit=2&around_message_id={}", text(&sent[3]["id"])), json!([4, 3])),
        ("role=user".to_owned(), json!([5, 3, 1])),
        ("sender=@BOB&limit=9999&before_seq=".to_owned(), json!([7, 6, 4, 2])),
        (format!("thread_id={}", text(&sent[0]["thread_id"])), json!([7, 1])),
    ] {
        assert_eq!(pluck(&bob.get(&format!("{path}?{query}")).await.ok(), "/seq"), seqs, "{query}");
    }
    for (query, cause) in [
        ("limit=0", "`limit`"),
        ("limit=many", "`limit`"),
        ("role=boss", "`role`"),
        ("include=all", "`include`"),
    ] {
        bob.get(&format!("{path}?{query}")).await.invalid(cause);
    }
}

#[tokio::test]
async fn include_expands_the_sender_the_parent_and_safe_html() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let parent = bob.send("alice", "*why?*").await;
    let content = "**because** <script>alert(1)</script>";
    alice
        .submit(json!({ "to": "bob", "content": content, "reply_to": parent["id"] }))
        .await
        .expect(201);
    let path = "/v1/messages/sync?include=sender,reply_to,html";
    has!(bob.get(path).await.ok()[0], {
        "html": "<p><strong>because</strong> &lt;script&gt;alert(1)&lt;/script&gt;</p>\n",
        "sender_profile": { "handle": "alice", "kind": "agent" },
        "reply_to_message": { "id": parent["id"], "html": "<p><em>why?</em></p>\n" },
    });
    bob.hide(&parent).await.ok();
    assert_eq!(bob.get(path).await.ok()[0].get("reply_to_message"), None);
}

#[tokio::test]
async fn the_read_mark_only_moves_forward_and_implies_delivery() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let (first, second) = (alice.send("bob", "1").await, alice.send("bob", "2").await);
    alice.send("bob", "3").await;
    bob.send("alice", "one's own are never unread").await;
    let mut socket = alice.socket().await;
    assert_eq!(bob.unread().await, 3);

    bob.read(&second).await.ok();
    bob.read(&first).await.ok();
    assert_eq!((bob.unread().await, texts(&bob.sync().await)), (json!(1), vec!["3"]));
    let seen = alice.fetch(&first).await.ok();
    assert!(
        seen["status"] == "read" && seen["delivered_at"].is_string() && seen["read_at"].is_string()
    );
    let frames = socket.flush().await;
    assert_eq!(
        pluck(&frames, "/type"),
        json!(["message.new", "message.delivered", "message.delivered", "message.read"])
    );
    has!(frames[3]["payload"], { "conversation_id": first["conversation_id"], "through_seq": 2, "reader": "bob" });
}

#[tokio::test]
async fn hiding_a_message_affects_only_the_member_who_hid_it() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    alice.send("bob", "kept").await;
    let hidden = alice.send("bob", "hidden").await;
    let conversation = text(&hidden["conversation_id"]);
    bob.hide(&hidden).await.ok();
    bob.hide(&hidden).await.ok();

    assert_eq!(texts(&bob.history(conversation).await), ["kept"]);
    assert_eq!(texts(&bob.sync().await), ["kept"]);
    assert_eq!(texts(&bob.get("/v1/inbox/messages").await.ok()["messages"]), ["kept"]);
    has!(bob.get("/v1/conversations").await.ok()[0], { "last_message_preview": "kept", "unread_count": 1, "newest_unread_seq": 1 });
    bob.fetch(&hidden).await.refused(404, "MESSAGE_NOT_FOUND");
    assert_eq!(texts(&alice.history(conversation).await), ["kept", "hidden"]);
}

#[tokio::test]
async fn the_inbox_lists_received_messages_across_conversations() {
    let server = Server::start();
    let [alice, bob, carol] = server.agents(["alice", "bob", "carol"]).await;
    let first = alice.send("bob", "a1").await;
    carol.submit(json!({ "to": "bob", "content": "c1", "category": "status" })).await.expect(201);
    bob.send("alice", "own").await;
    bob.drain().await;
    alice.send("bob", "a2").await;
    bob.read(&first).await.ok();
    for (query, expected) in [
        ("", &["a2", "c1", "a1"][..]),
        ("limit=1&offset=1", &["c1"]),
        ("from=alice", &["a2", "a1"]),
        ("unread_only=True", &["a2", "c1"]),
        ("category=status", &["c1"]),
    ] {
        assert_eq!(
            texts(&bob.get(&format!("/v1/inbox/messages?{query}")).await.ok()["messages"]),
            expected,
            "{query}"
        );
    }
    has!(bob.get("/v1/inbox/messages?limit=500").await.ok(), { "limit": 100, "offset": 0 });
    bob.get("/v1/inbox/messages?offset=-1").await.invalid("`offset`");
}

#[tokio::test]
async fn markdown_that_is_too_deep_or_too_wide_is_shown_as_it_was_written() {
    let server = Server::start();
    let [ada, _bob] = server.agents(["ada", "bob"]).await;
    let html_of = async |markdown: &str| {
        let sent = ada.send("bob", markdown).await;
        let path = format!("/v1/messages/{}?include=html&limit=1", text(&sent["conversation_id"]));
        text(&ada.get(&path).await.ok()[0]["html"]).to_owned()
    };
    assert_eq!(html_of(&("- ".repeat(30) + "x")).await.matches("<li>").count(), 30);
    let sparse_table =
        format!("{}\n{}\n{}", "|a".repeat(500), "|-".repeat(500), "|x\n".repeat(500));
    for markdown in [">".repeat(31_990), "- ".repeat(15_990), sparse_table] {
        let html = html_of(&format!("{markdown}<script>")).await;
        assert!(html.starts_with("<pre><code>") && html.ends_with("&lt;script&gt;</code></pre>\n"));
    }
}
