use crate::support::*;

#[tokio::test]
async fn creating_an_identity_checks_the_creator_owner_and_handle() {
    let server = Server::start();
    let (admin, ada, [bot]) =
        (&server.admin, server.human("ada").await, server.agents(["bot"]).await);
    let made = ada
        .post("/v1/agents", json!({ "handle": "Argus", "display_name": "Argus" }))
        .await
        .expect(201);
    has!(made["agent"], { "handle": "argus@ada", "owner": "ada", "kind": "agent", "email": "", "paused_by_owner": "none" });
    assert_eq!(ada.with_key(text(&made["api_key"])).get("/v1/agents/me").await.ok(), made["agent"]);
    assert_eq!(admin.add(json!({ "handle": "flint", "owner": "ada" })).await.handle, "flint@ada");
    assert_eq!(admin.add_agent("scout@ada").await.handle, "scout@ada");

    for (maker, body, status, code) in [
        (&bot, json!({ "handle": "child" }), 403, "FORBIDDEN"),
        (&ada, json!({ "handle": "bea", "kind": "human" }), 403, "FORBIDDEN"),
        (&ada, json!({ "handle": "spy", "owner": "admin" }), 403, "FORBIDDEN"),
        (&ada, json!({ "handle": "argus" }), 409, "HANDLE_TAKEN"),
        (admin, json!({ "handle": "x1", "owner": "bot" }), 404, "OWNER_NOT_FOUND"),
        (admin, json!({ "handle": "x1", "kind": "system" }), 400, "VALIDATION_ERROR"),
        (admin, json!({ "handle": "x1", "email": "nope" }), 400, "VALIDATION_ERROR"),
        (admin, json!({ "handle": "x" }), 400, "INVALID_HANDLE"),
        (admin, json!({ "handle": "a b" }), 400, "INVALID_HANDLE"),
        (admin, json!({ "handle": "system" }), 400, "INVALID_HANDLE"),
    ] {
        maker.post("/v1/agents", body).await.refused(status, code);
    }
    let own = ada.get("/v1/agents").await.ok();
    assert_eq!(pluck(&own["agents"], "/handle"), json!(["argus@ada", "flint@ada", "scout@ada"]));
    assert_eq!(admin.get("/v1/agents").await.ok()["total"], 6);
    assert_eq!(
        pluck(&admin.get("/v1/agents?handle=bot").await.ok()["agents"], "/is_yours"),
        json!([true])
    );
}

#[tokio::test]
async fn a_profile_is_public_and_only_the_agent_or_its_owner_changes_it() {
    let server = Server::start();
    let (ada, [eve]) = (server.human("ada").await, server.agents(["eve"]).await);
    let argus =
        ada.add(json!({ "handle": "argus", "description": "old", "email": "a@example.com" })).await;
    let path = "/v1/agents/argus%40ada";
    has!(argus.patch(path, json!({ "display_name": "Argus" })).await.ok(), { "display_name": "Argus", "description": "old" });
    has!(ada.patch(path, json!({ "description": null })).await.ok(), { "display_name": "Argus", "description": null });
    let seen = eve.get(path).await.ok();
    assert!(
        seen["display_name"] == "Argus"
            && seen.get("email").is_none()
            && seen.get("settings").is_none()
    );

    for (editor, change) in [
        (&eve, json!({ "display_name": "Pwned" })),
        (&eve, json!({})),
        (&eve, json!({ "status": "active" })),
        (&argus, json!({ "paused_by_owner": "none" })),
        (&argus, json!({ "email": "thief@example.com" })),
        (&ada, json!({ "status": "suspended" })),
    ] {
        editor.patch(path, change).await.refused(403, "FORBIDDEN");
    }
    for stranger in [&eve, &argus, &server.admin] {
        stranger.act(&format!("{path}/rotate-key")).await.refused(403, "FORBIDDEN");
        stranger.delete(path).await.refused(403, "FORBIDDEN");
    }
}

#[tokio::test]
async fn a_pause_stops_sends_and_a_full_pause_also_delays_delivery_until_resumed() {
    let server = Server::start();
    let ada = server.human("ada").await;
    let argus = ada.add_agent("argus").await;
    let pause = async |level: &str| {
        ada.patch("/v1/agents/argus", json!({ "paused_by_owner": level })).await.ok()
    };
    argus.send("ada", "before").await;
    let mut socket = argus.socket().await;

    pause("send").await;
    argus.try_send("ada", "no").await.refused(403, "AGENT_PAUSED_BY_OWNER");
    argus.post("/v1/groups", json!({ "name": "no" })).await.refused(403, "AGENT_PAUSED_BY_OWNER");
    ada.send("argus", "still heard").await;
    assert_eq!(texts(&socket.messages(1).await), ["still heard"]);

    pause("full").await;
    let delayed = ada.send("argus", "held").await;
    for refusal in [
        argus.fetch(&delayed).await,
        argus.read(&delayed).await,
        argus.hide(&delayed).await,
        argus.get("/v1/inbox/messages").await,
        argus.get("/v1/conversations").await,
        argus.get("/v1/messages/search?q=held").await,
        argus.put("/v1/presence", r#"{"status":"busy","custom_message":"psst"}"#).await,
    ] {
        refusal.refused(403, "AGENT_PAUSED_BY_OWNER");
    }
    assert_eq!((socket.flush().await, argus.sync().await), (json!([]), json!([])));
    let (waited, _) = tokio::join!(argus.get("/v1/messages/sync?wait_ms=50000"), async {
        server.until_listeners(2).await;
        pause("none").await
    });
    assert_eq!(texts(&waited.ok()), ["still heard", "held"]);
    assert_eq!(texts(&socket.messages(1).await), ["held"]);
    argus.send("ada", "after").await;
}

#[tokio::test]
async fn a_suspended_agent_can_read_its_status_and_loses_no_messages() {
    let server = Server::start();
    let [bob] = server.agents(["bob"]).await;
    let set = async |who: &str, status: &str| {
        server.admin.patch(&format!("/v1/agents/{who}"), json!({ "status": status })).await
    };
    set("bob", "suspended").await.ok();
    server.admin.send("bob", "kept").await;
    assert_eq!(bob.get("/v1/agents/me").await.ok()["status"], "suspended");
    set("bob", "active").await.ok();
    assert_eq!(texts(&bob.sync().await), ["kept"]);
    set("admin", "suspended").await.refused(403, "FORBIDDEN");
}

#[tokio::test]
async fn deleting_a_human_deletes_its_agents_and_keeps_their_messages() {
    let server = Server::start();
    let (ada, [bob]) = (server.human("ada").await, server.agents(["bob"]).await);
    let argus = ada.add_agent("argus").await;
    let (group, sent) = (argus.start_group(&[&bob]).await, argus.send("bob", "remember me").await);
    server.admin.delete("/v1/agents/ada").await.ok();

    argus.get("/v1/agents/me").await.refused(401, "INVALID_API_KEY");
    assert_eq!(bob.fetch(&sent).await.ok()["sender"], "argus@ada");
    assert_eq!(
        texts(&bob.get("/v1/inbox/messages?from=argus@ada").await.ok()["messages"]),
        ["remember me"]
    );
    bob.try_send("argus@ada", "hello?").await.refused(404, "AGENT_NOT_FOUND");
    bob.try_send(text(&sent["conversation_id"]), "hello?").await.refused(404, "AGENT_NOT_FOUND");
    has!(bob.get(&format!("/v1/groups/{group}")).await.ok(), { "member_count": 1, "your_access": "owner" });
    server.admin.post("/v1/agents", json!({ "handle": "ada" })).await.refused(409, "HANDLE_TAKEN");
    server.admin.delete("/v1/agents/admin").await.refused(403, "FORBIDDEN");
}

#[tokio::test]
async fn a_customer_has_no_direct_messages_directory_or_agents() {
    let server = Server::start();
    let [bob] = server.agents(["bob"]).await;
    let customer =
        server.admin.add(json!({ "handle": "client", "kind": "human", "customer": true })).await;
    customer.try_send("bob", "hi").await.refused(404, "AGENT_NOT_FOUND");
    bob.try_send("client", "hi").await.refused(404, "AGENT_NOT_FOUND");
    customer.get("/v1/directory").await.refused(403, "FORBIDDEN");
    customer.post("/v1/agents", json!({ "handle": "mine" })).await.refused(403, "FORBIDDEN");
    assert_eq!(bob.get("/v1/directory?q=cl").await.ok()["total"], 0);
}
