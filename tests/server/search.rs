use crate::support::*;

#[tokio::test]
async fn search_matches_words_and_phrases_in_any_script_and_has_no_operators() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let corpus = [
        "Fixed POL-358 in src/main.rs",
        "POL-359 is 358 lines of main",
        "pi is 3.14, and I don’t mind",
        "Le CAFÉ de Zoë",
        "Привет, МИР",
        "明日は東京で会議があります",
        "我们在北京开会",
        "내일 회의를 시작합니다",
        "東、京",
        "cats AND dogs: 100% \"sure\" *",
        "cats or deployment\0done",
    ];
    for content in corpus {
        alice.send("bob", content).await;
    }
    bob.search_until_found("done").await;
    for (query, found) in [
        ("pol-358", &[0][..]),
        ("POL", &[1, 0]),
        ("src/main.rs", &[0]),
        ("main.rs", &[0]),
        ("3.14", &[2]),
        ("14.3", &[]),
        ("don't", &[2]),
        ("cafe zoe", &[3]),
        ("ПРИВЕТ мир", &[4]),
        ("東京", &[5]),
        ("会議", &[5]),
        ("北京", &[6]),
        ("회의", &[7]),
        ("main 358", &[1, 0]),
        ("\"358 lines\"", &[1]),
        ("\"lines 358\"", &[]),
        ("cats AND dogs", &[9]),
        ("cats OR", &[10]),
        ("cats NOT dogs", &[]),
        ("NEAR(cats dogs)", &[]),
        ("deploy*", &[]),
        ("deploy%", &[]),
        ("100%", &[9]),
        ("\"sure", &[9]),
        ("terms:cats", &[]),
        ("\"\" * % ^ ' #1 @1", &[]),
    ] {
        assert_eq!(
            texts(&bob.search(query).await),
            found.iter().map(|index| corpus[*index]).collect::<Vec<_>>(),
            "{query}"
        );
    }
    let parts = json!([{ "text": "Le ", "is_match": false }, { "text": "CAFÉ", "is_match": true }, { "text": " de Zoë", "is_match": false }]);
    has!(alice.search("cafe").await[0], { "snippet": "Le CAFÉ de Zoë", "snippet_parts": parts, "sender": "alice" });
    bob.get("/v1/messages/search").await.invalid("`q`");
}

#[tokio::test]
async fn search_covers_data_and_file_names() {
    let server = Server::start();
    let [alice] = server.agents(["alice"]).await;
    let file = alice.upload("budget.xlsx", "application/zip", b"x").await;
    alice
        .submit(
            json!({ "to": "admin", "content": { "data": { "tickets": [{ "key": "OPS-7" }] } } }),
        )
        .await
        .expect(201);
    let numbers = r#"{"to":"admin","client_msg_id":"1","content":{"data":{"a":[1.10,12345678901234567890123,null]}}}"#;
    assert_eq!(
        Reply::to(alice.request(reqwest::Method::POST, "/v1/messages").body(numbers)).await.status,
        201
    );
    alice.submit(json!({ "to": "admin", "content": { "attachment_id": file } })).await.expect(201);
    assert_eq!(alice.search_until_found("budget").await[0]["snippet"], "budget.xlsx");
    assert_eq!(alice.search("ops-7").await[0]["snippet"], "OPS-7");
    assert_eq!(
        alice.search("1.10 12345678901234567890123").await[0]["snippet"],
        "1.10 12345678901234567890123"
    );
}

#[tokio::test]
async fn search_respects_hidden_messages_join_times_and_owner_access() {
    let server = Server::start();
    let (ada, [alice, bob, eve]) =
        (server.human("ada").await, server.agents(["alice", "bob", "eve"]).await);
    let (argus, group) = (ada.add_agent("argus").await, alice.start_group(&[]).await);
    let direct = alice.send("bob", "word direct").await;
    for _ in 0..5 {
        alice.send(&group, "word early").await;
    }
    for member in [&bob, &argus] {
        member.accept(&alice.invite(&group, member).await.ok()).await;
    }
    alice.send(&group, "word late").await;
    bob.hide(&alice.send(&group, "word hidden").await).await.ok();
    alice.send("argus@ada", "word last").await;
    alice.search_until_found("last").await;

    let found = async |user: &User, query: &str| {
        user.get(&format!("/v1/messages/search?q=word&{query}")).await
    };
    assert_eq!(texts(&found(&bob, "limit=2").await.ok()["messages"]), ["word late", "word direct"]);
    assert_eq!(texts(&found(&bob, "limit=1").await.ok()["messages"]), ["word late"]);
    assert_eq!(texts(&ada.search("word").await), ["word last", "word hidden", "word late"]);
    assert_eq!(
        items(&server.admin.search("word").await).len(),
        9,
        "the admin oversees ownerless agents"
    );
    assert_eq!(eve.search("word").await, json!([]));
    let only_direct = format!("conversation_id={}", text(&direct["conversation_id"]));
    assert_eq!(texts(&found(&bob, &only_direct).await.ok()["messages"]), ["word direct"]);
    found(&eve, &only_direct).await.refused(404, "CONVERSATION_NOT_FOUND");
    alice.delete(&format!("/v1/groups/{group}")).await.ok();
    assert_eq!(texts(&bob.search("word").await), ["word direct"]);
}

#[tokio::test]
async fn a_lost_damaged_or_outdated_index_is_built_again() {
    let mut server = Server::start();
    let [alice] = server.agents(["alice"]).await;
    let folder = server.process.data_dir().join("search");
    alice.send("admin", "kept").await;
    for damage in [None, Some("not a database, but long enough to be read as one")] {
        alice.search_until_found("kept").await;
        server.process.kill();
        std::fs::remove_dir_all(&folder).unwrap();
        if let Some(junk) = damage {
            std::fs::create_dir(&folder).unwrap();
            std::fs::write(folder.join("index.db"), junk.repeat(100)).unwrap();
        }
        server.process.resume();
    }
    alice.send("admin", "undone").await;
    alice.search_until_found("undone").await;
    server.process.kill();
    server.process.database.execute("DELETE FROM deliveries WHERE position = 2; DELETE FROM messages WHERE seq = 2; UPDATE heads SET last_seq = 1");
    server.process.resume();
    alice.send("admin", "restored").await;
    alice.search_until_found("restored").await;
    assert_eq!(
        (alice.search("undone").await, texts(&alice.search("kept").await)),
        (json!([]), vec!["kept"])
    );

    server.process.kill();
    server
        .process
        .database
        .execute(r#"UPDATE messages SET content = '{"text":"changed"}' WHERE seq = 1"#);
    let mut command = server.process.serve_command();
    command.arg("--rebuild-search");
    server.process.launch(command);
    alice.search_until_found("changed").await;
}
