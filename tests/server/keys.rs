//! Several keys for one identity. `permissions/table.txt` lists the scopes that each route needs.

use reqwest::Method;

use crate::{mcp::outcome, support::*};

const KEYS: &str = "/v1/agents/me/keys";

async fn add_key(user: &User, request: Value) -> (User, Value) {
    let mut made = user.post(KEYS, request).await.expect(201);
    (user.with_key(text(&made["api_key"])), made["key"].take())
}

fn path_of(agent: &User, key: &Value) -> String {
    format!("/v1/agents/{}/keys/{}", agent.handle, text(&key["id"]))
}

#[tokio::test]
async fn a_key_is_listed_with_its_last_use_and_never_its_secret() {
    let server = Server::start();
    let ada = server.human("ada").await;
    let bot = ada.add_agent("bot").await;
    let (reader, key) = add_key(&bot, json!({ "name": "laptop", "scopes": ["read"] })).await;
    has!(key, { "name": "laptop", "scopes": ["read"], "expires_at": null, "last_used_at": null });
    reader.sync().await;

    let listed = ada.get("/v1/agents/bot@ada/keys").await;
    let keys = listed.ok()["keys"].take();
    has!(keys[0], { "is_main": true, "scopes": ["read", "send", "cases", "manage"] });
    assert!(keys[1]["last_used_at"].is_string(), "{keys}");
    assert!(!listed.text().contains("prk_"));
    has!(server.admin.audit("key_created").await[0], { "actor": "bot@ada", "details": { "scopes": ["read"] } });
    bot.try_send("ada", reader.key()).await.refused(422, "CONTENT_BLOCKED");
}

#[tokio::test]
async fn a_bad_request_for_a_key_names_its_cause() {
    let server = Server::start();
    let [bot] = server.agents(["bot"]).await;
    for (request, cause) in [
        (json!({}), "name"),
        (json!({ "name": "a", "scope": ["read"] }), "unknown field `scope`"),
        (json!({ "name": "x".repeat(101) }), "name"),
        (json!({ "name": "a", "scopes": [] }), "scopes"),
        (json!({ "name": "a", "scopes": ["root"] }), "scopes"),
        (json!({ "name": "a", "expires_at": "soon" }), "expires_at"),
        (json!({ "name": "a", "expires_at": later(-1000) }), "in the past"),
    ] {
        bot.post(KEYS, request).await.invalid(cause);
    }
    for _ in 1..100 {
        bot.with_scopes(&["read"]).await;
    }
    bot.post(KEYS, json!({ "name": "one more" })).await.refused(409, "LIMIT_REACHED");
}

#[tokio::test]
async fn a_key_cannot_create_one_with_more_scopes_or_a_later_expiry() {
    let server = Server::start();
    let ada = server.human("ada").await;
    let request =
        json!({ "name": "a", "scopes": ["read", "manage"], "expires_at": later(600_000) });
    let (narrow, key) = add_key(&ada, request).await;

    let wider = json!({ "name": "b", "scopes": ["send"] });
    has!(narrow.post(KEYS, wider).await.refused(403, "SCOPE_REQUIRED"), { "details": { "scope": "send" } });
    narrow
        .post(KEYS, json!({ "name": "b", "expires_at": later(900_000) }))
        .await
        .refused(403, "FORBIDDEN");
    narrow.act("/v1/agents/me/rotate-key").await.refused(403, "SCOPE_REQUIRED");
    let (_, child) = add_key(&narrow, json!({ "name": "b" })).await;
    has!(child, { "scopes": key["scopes"], "expires_at": key["expires_at"] });
}

#[tokio::test]
async fn a_stored_response_is_not_replayed_to_a_key_with_fewer_scopes() {
    let server = Server::start();
    let ada = server.human("ada").await;
    let create = async |user: &User| {
        let request = user.request(Method::POST, KEYS).header("idempotency-key", "1");
        Reply::to(request.json(&json!({ "name": "all" }))).await
    };
    create(&ada).await.expect(201);
    create(&ada.with_scopes(&["read"]).await).await.refused(403, "SCOPE_REQUIRED");
}

#[tokio::test]
async fn deleting_a_key_ends_only_its_own_sockets_long_polls_links_and_webhooks() {
    let server = Server::with(&["--webhook-allow-private"]);
    let [bot, peer] = server.agents(["bot", "peer"]).await;
    let (doomed, key) = add_key(&bot, json!({ "name": "doomed" })).await;
    let other = bot.with_scopes(&["read", "send"]).await;
    let (mut ending, mut staying) = (doomed.socket().await, other.socket().await);
    let stream = doomed.open_stream("peer").await;
    doomed.chunk(&stream, 0, "a").await.ok();
    let link = doomed.download_link(&doomed.upload("a.txt", "text/plain", b"a").await).await;
    assert_eq!(server.anonymous().get(&link).await.text(), "a");
    let hook = json!({ "url": format!("{}/healthz", bot.url), "events": ["message.new"] });
    doomed.post("/v1/webhooks", hook).await.expect(201);

    let (waited, ()) = tokio::join!(doomed.get("/v1/messages/sync?wait_ms=30000"), async {
        server.until_listeners(3).await;
        server.admin.delete(&path_of(&bot, &key)).await.ok();
    });
    waited.refused(401, "INVALID_API_KEY");
    assert_eq!(ending.until_closed().await.1, 4401);
    doomed.try_send("peer", "x").await.refused(401, "INVALID_API_KEY");
    doomed.chunk(&stream, 1, "b").await.refused(401, "INVALID_API_KEY");
    server.anonymous().get(&link).await.refused(403, "FORBIDDEN");
    assert_eq!(bot.get("/v1/webhooks").await.ok()["webhooks"][0]["active"], false);

    other.on(&stream, "complete", json!({})).await.ok();
    peer.send("bot", "still there?").await;
    assert_eq!(texts(&staying.messages(2).await), ["a", "still there?"]);
}

#[tokio::test]
async fn a_send_with_a_cached_but_deleted_key_is_refused_at_commit() {
    let server = Server::start();
    let [bot, _peer] = server.agents(["bot", "peer"]).await;
    let (doomed, key) = add_key(&bot, json!({ "name": "doomed" })).await;
    doomed.send("peer", "the key is now cached").await;
    server
        .process
        .database
        .execute(&format!("DELETE FROM api_keys WHERE id = '{}'", text(&key["id"])));
    doomed.try_send("peer", "x").await.refused(401, "INVALID_API_KEY");
}

#[tokio::test]
async fn only_an_owner_deletes_a_main_key_and_rotation_ends_every_key() {
    let server = Server::start();
    let ada = server.human("ada").await;
    let bot = ada.add_agent("bot").await;
    let narrow = bot.with_scopes(&["read", "send"]).await;
    let mut socket = narrow.socket().await;
    let main = path_of(&bot, &bot.get(KEYS).await.ok()["keys"][0]);
    bot.delete(&main).await.refused(403, "FORBIDDEN");
    ada.delete(&main).await.ok();
    bot.get("/v1/agents/me").await.refused(401, "INVALID_API_KEY");
    narrow.send("ada", "still here").await;
    assert_eq!(texts(&socket.messages(1).await), ["still here"]);

    let rotated = ada.act("/v1/agents/bot@ada/rotate-key").await.ok();
    assert_eq!(socket.until_closed().await.1, 4401);
    narrow.try_send("ada", "x").await.refused(401, "INVALID_API_KEY");
    let keys = bot.with_key(text(&rotated["api_key"])).get(KEYS).await.ok();
    assert_eq!(pluck(&keys["keys"], "/is_main"), json!([true]));
}

#[tokio::test]
async fn an_expired_key_is_refused_and_its_socket_closed() {
    let server = Server::start();
    let [bot] = server.agents(["bot"]).await;
    let (lasting, key) = add_key(&bot, json!({ "name": "a", "expires_at": later(600_000) })).await;
    let mut socket = lasting.socket().await;
    let (brief, _) = add_key(&bot, json!({ "name": "b", "expires_at": later(3000) })).await;
    server
        .process
        .database
        .execute(&format!("UPDATE api_keys SET expires_at = 1 WHERE id = '{}'", text(&key["id"])));
    assert_eq!(socket.until_closed().await.1, 4401);
    eventually("expiry", async || (brief.get("/v1/agents/me").await.status == 401).then_some(()))
        .await;
}

#[tokio::test]
async fn without_the_cases_scope_a_key_writes_only_notes_and_drafts() {
    let server = Server::start();
    let (customer, [bot]) = (server.customer("cleo").await, server.agents(["bot"]).await);
    let case = server.open_case(&customer, &[&bot]).await;
    let model = bot.with_scopes(&["read", "send"]).await;
    let submit = async |mut body: Value| {
        (body["to"], body["content"]) = (json!(case), json!("Hello"));
        model.submit(body).await
    };
    for direct in [
        json!({ "audience": "customer" }),
        json!({ "channel": "email" }),
        json!({ "audience": "customer", "streaming": true }),
        json!({ "audience": "customer", "scheduled_at": later(600_000) }),
        json!({ "channel": "email", "mode": "draft", "cc": ["spy@example.com"] }),
    ] {
        submit(direct).await.refused(403, "SCOPE_REQUIRED");
    }
    submit(json!({})).await.expect(201);
    let later_note = submit(json!({ "scheduled_at": later(600_000) })).await.expect(202);
    model.edit(&later_note, json!({ "audience": "customer" })).await.refused(403, "SCOPE_REQUIRED");
    let draft = submit(json!({ "channel": "email", "mode": "draft" })).await.expect(202);
    let owner = server.admin.with_scopes(&["read", "send", "manage"]).await;
    for editor in [&model, &owner] {
        let copy = json!({ "cc": ["spy@example.com"] });
        editor.edit(&draft, copy).await.refused(403, "SCOPE_REQUIRED");
    }
    assert_eq!(customer.sync().await, json!([]));

    server.admin.on(&draft, "approve", json!({ "version": 1 })).await.ok();
    assert_eq!(texts(&customer.history(&case).await), ["Hello"]);
}

#[tokio::test]
async fn sockets_and_mcp_tools_enforce_the_keys_scopes() {
    let server = Server::start();
    let [bot, _peer] = server.agents(["bot", "peer"]).await;
    let (reader, sender) = (bot.with_scopes(&["read"]).await, bot.with_scopes(&["send"]).await);
    let (mut socket, stream) = (reader.socket().await, bot.open_stream("peer").await);
    for (kind, payload) in [
        ("message.send", json!({ "to": "peer", "content": "x", "client_msg_id": "1" })),
        ("message.chunk", json!({ "message_id": stream["id"], "index": 0, "text": "x" })),
        ("message.complete", json!({ "message_id": stream["id"] })),
        ("typing.start", json!({ "conversation_id": stream["conversation_id"] })),
        ("presence.update", json!({ "status": "busy" })),
    ] {
        socket.send_json(json!({ "type": kind, "payload": payload })).await;
        assert_eq!(socket.until("error").await["code"], "SCOPE_REQUIRED", "{kind}");
    }
    let mut refused = Socket::open(&bot.url, "").await;
    refused.send_json(json!({ "type": "hello", "api_key": sender.key() })).await;
    assert_eq!(refused.until_closed().await.1, 4401);

    let message = json!({ "to": "peer", "body": "x" });
    let question = json!({ "to": "peer", "body": "x", "waitSeconds": 1 });
    for (user, tool, arguments) in [
        (&reader, "send_message", &message),
        (&reader, "create_group", &json!({ "name": "x", "members": [] })),
        (&sender, "check_inbox", &json!({})),
        (&sender, "send_message", &question),
    ] {
        assert_eq!(outcome(user, tool, arguments.clone(), true).await["code"], "scope_required");
    }
    outcome(&sender, "send_message", message, false).await;
    outcome(&reader, "check_inbox", json!({}), false).await;
}

#[tokio::test]
async fn settings_and_an_owners_powers_need_the_manage_scope() {
    let server = Server::start();
    let [bot, stranger] = [server.admin.add_agent("bot").await, server.human("bob").await];
    let (model, admin) = (
        bot.with_scopes(&["read", "send"]).await,
        server.admin.with_scopes(&["read", "send"]).await,
    );
    model.enable_runs().await;
    model
        .set_proactive(&bot, json!({ "cooldown_seconds": 0 }))
        .await
        .refused(403, "SCOPE_REQUIRED");
    let added = admin
        .post("/v1/groups", json!({ "name": "x", "member_handles": [stranger.handle] }))
        .await
        .ok();
    assert_eq!(
        added["add_results"][0]["outcome"], "invited",
        "only the admin's powers add anyone at once"
    );

    let ada = server.human("ada").await;
    let (own, narrow) = (ada.add_agent("own").await, ada.with_scopes(&["read", "send"]).await);
    own.enable_runs().await;
    ada.send("own", "work").await;
    let draft =
        own.submit(json!({ "to": "bob", "content": "x", "mode": "draft" })).await.expect(202);
    for reply in [
        narrow.edit(&draft, json!({ "content": "y" })).await,
        narrow.on(&draft, "cancel", json!({})).await,
        narrow.on_run(&own.runs().await[0], "cancel").await,
        narrow.set_proactive(&own, json!({ "enabled": false })).await,
    ] {
        reply.refused(403, "SCOPE_REQUIRED");
    }
}

#[tokio::test]
async fn the_admin_key_file_is_updated_even_if_the_client_disconnects_during_rotation() {
    let server = Server::start();
    let stall = server.process.database.stall_table("agents");
    let rotation = server.admin.request(Method::POST, "/v1/agents/me/rotate-key");
    Reply::try_to(rotation.timeout(std::time::Duration::from_secs(1))).await.unwrap_err();
    server.until_queued(1).await;
    drop(stall);
    eventually("a new key in the file", async || {
        Some(server.process.admin_key()).filter(|key| key != server.admin.key())
    })
    .await;
    server.admin.with_key(&server.process.admin_key()).get("/v1/agents/me").await.ok();
}

#[tokio::test]
async fn an_upload_is_not_stored_if_its_key_is_replaced_midway() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    let server = Server::start();
    let [bot] = server.agents(["bot"]).await;
    let slot = bot.request_upload("a.txt", "text/plain", b"ab").await.expect(201);
    let path = text(&slot["upload_url"]).trim_start_matches(&bot.url);
    let mut put =
        tokio::net::TcpStream::connect(bot.url.trim_start_matches("http://")).await.unwrap();
    let head = format!(
        "PUT {path} HTTP/1.1\r\nhost: a\r\nconnection: close\r\ncontent-length: 2\r\n\r\na"
    );
    put.write_all(head.as_bytes()).await.unwrap();
    let folder = server.process.data_dir().join("files/attachments");
    eventually("the partial file", async || std::fs::read_dir(&folder).ok()?.next()).await.unwrap();
    let rotated = server.admin.act("/v1/agents/bot/rotate-key").await.ok();
    put.write_all(b"b").await.unwrap();
    let mut status = [0; 11];
    put.read_exact(&mut status).await.unwrap();
    assert_eq!(&status, b"HTTP/1.1 40");
    let fetch = format!("/v1/attachments/{}", text(&slot["attachment_id"]));
    bot.with_key(text(&rotated["api_key"])).get(&fetch).await.refused(404, "ATTACHMENT_NOT_FOUND");
}

#[tokio::test]
async fn a_patch_response_has_no_message_preview_without_the_read_scope() {
    let server = Server::start();
    let cleo = server.customer("cleo").await;
    let case = server.open_case(&cleo, &[]).await;
    cleo.send(&case, "A secret").await;
    let blind = server.admin.with_scopes(&["send", "cases"]).await;
    for path in [format!("/v1/conversations/{case}"), format!("/v1/cases/{case}")] {
        has!(server.admin.patch(&path, json!({})).await.ok(), { "last_message_preview": "A secret" });
        has!(blind.patch(&path, json!({})).await.ok(), { "last_message_preview": null });
    }
}

#[tokio::test]
async fn the_cli_makes_lists_and_deletes_a_key_for_a_model() {
    let server = Server::start();
    let [bot] = server.agents(["bot"]).await;
    let run = async |user: &User, arguments: &str| {
        let arguments: Vec<&str> = arguments.split(' ').collect();
        let output = crate::runner::cli(&server, user, &arguments).output().await.unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap().trim().to_owned()
    };
    let model = bot.with_key(&run(&server.admin, "key add bot --quiet --expires-in 30d").await);
    let key = bot.get(KEYS).await.ok()["keys"][1].take();
    assert!(key["scopes"] == json!(["read", "send"]) && key["expires_at"].is_string(), "{key}");
    assert!(run(&server.admin, "key list bot").await.contains("read, send"));
    assert!(run(&model, "key list me").await.contains("`manage` scope"));

    let sender = bot.with_key(&run(&bot, "key add me --quiet --scopes send --name deploys").await);
    assert!(run(&sender, "run -- cat").await.contains("`read` scope"));
    run(&server.admin, &format!("key delete bot {}", text(&key["id"]))).await;
    assert!(run(&model, "inbox").await.contains("postroom key add"));
}
