//! Cases, and what a customer can see of them. Tests with real e-mail are in `tests/clients`.

use crate::{
    openapi::{fill, operations},
    support::*,
};

#[tokio::test]
async fn the_workflow_status_follows_assignment_messages_and_drafts() {
    let server = Server::start();
    let (admin, customer, sam, [bot]) = (
        &server.admin,
        server.customer("cleo").await,
        server.human("sam").await,
        server.agents(["bot"]).await,
    );
    bot.enable_runs().await;
    let case = server.open_case(&customer, &[&bot]).await;
    let path = format!("/v1/cases/{case}");
    let status = async || admin.get(&path).await.ok()["workflow_status"].take();
    let draft = async || {
        bot.submit(json!({ "to": case, "content": "x", "mode": "draft", "audience": "customer" }))
            .await
            .expect(202)
    };
    has!(admin.send(&case, "a note").await, { "audience": "internal", "visibility": "internal" });
    assert_eq!(status().await, "new");
    has!(admin.patch(&path, json!({ "assignee": "sam" })).await.ok(), { "workflow_status": "open", "assignee": "sam" });
    assert_eq!(texts(&sam.history(&case).await), ["a note"]);
    customer.send(&case, "help").await;
    assert_eq!(
        (status().await, pluck(&bot.runs().await, "/input/content/text")),
        (json!("waiting_internal"), json!(["help"]))
    );
    let first = draft().await;
    assert_eq!(status().await, "needs_approval");
    sam.on(&first, "reject", json!({})).await.ok();
    assert_eq!(status().await, "waiting_internal");
    has!(sam.on(&draft().await, "approve", json!({ "version": 1 })).await.ok(), { "author": "bot", "persona": "Customer Service", "channel": "chat" });
    assert_eq!(status().await, "waiting_external");

    let roster = admin
        .post("/v1/rosters", json!({ "name": "Desk", "member_handles": ["sam"] }))
        .await
        .expect(201);
    let other = server.open_case(&customer, &[]).await;
    admin
        .patch(
            &format!("/v1/cases/{other}"),
            json!({ "assignee": roster["id"], "workflow_status": "resolved" }),
        )
        .await
        .ok();
    for (query, wanted) in [
        ("assignee=me", &case),
        ("workflow_status=resolved", &other),
        ("status=waiting_external", &case),
        (&format!("assignee={}", text(&roster["id"])), &other),
    ] {
        assert_eq!(
            pluck(&sam.get(&format!("/v1/cases?{query}")).await.ok()["cases"], "/id"),
            json!([wanted]),
            "{query}"
        );
    }
    assert_eq!(pluck(&customer.history(&other).await, "/visibility"), json!(["system"]));
}

#[tokio::test]
async fn misused_case_fields_and_forbidden_case_actions_are_refused() {
    let server = Server::start();
    let (admin, customer, [_bob]) =
        (&server.admin, server.customer("cleo").await, server.agents(["bob"]).await);
    let case = server.open_case(&customer, &[]).await;
    admin
        .submit(json!({ "to": "bob", "content": "x", "audience": "customer" }))
        .await
        .invalid("in a case");
    admin
        .submit(json!({ "to": case, "content": "x", "audience": "internal", "channel": "email" }))
        .await
        .invalid("channel");
    admin.submit(json!({ "to": case, "content": "x", "channel": "email", "subject": "a\r\nBcc: x@example.com" })).await.invalid("subject");
    admin.submit(json!({ "to": case, "content": "x", "channel": "email", "cc": ["a@example.com\nBcc: x@example.com"] })).await.invalid("cc");
    admin.post("/v1/cases", json!({ "title": "t", "customer": "bob" })).await.invalid("customer");
    customer
        .submit(json!({ "to": case, "content": "x", "persona": "Boss" }))
        .await
        .refused(403, "FORBIDDEN");
    assert_eq!(
        customer
            .submit(json!({ "to": case, "content": "x", "audience": "internal" }))
            .await
            .expect(201)["visibility"],
        "external"
    );
    admin
        .patch(&format!("/v1/groups/{case}/members/cleo"), json!({ "access": "admin" }))
        .await
        .expect(403);
    customer
        .post("/mcp", json!({ "jsonrpc": "2.0", "id": 1, "method": "tools/list" }))
        .await
        .expect(403);
    admin.delete(&format!("/v1/groups/{case}")).await.expect(403);
    server.customer("other").await.get(&format!("/v1/cases/{case}")).await.expect(404);
}

/// Adds staff activity to a case. Returns the ids that the customer must not see, and the approved
/// reply. All other staff-only data contains `zz`.
async fn add_staff_activity(
    server: &Server,
    customer: &User,
    case: &str,
    (person, bot): (&User, &User),
) -> (Vec<Value>, Value) {
    let asked = customer.send(case, "findme").await;
    let file = bot.upload("zz.txt", "text/plain", b"zz").await;
    let note = bot.submit(json!({ "to": case, "reply_to": asked["id"], "content": { "text": "findme zznote @cleo", "attachment_id": file } })).await.expect(201);
    let lone_note = person.send(case, "findme zznote").await;
    let stream = bot.open_stream(case).await;
    bot.chunk(&stream, 0, "zzstream").await.ok();
    let reply = json!({ "to": case, "audience": "customer", "content": "findme reply", "reply_to": lone_note["id"], "client_msg_id": "zzid", "mode": "draft",
        "metadata": { "zz": 1 }, "mentions": ["zzperson"], "usage": { "model": "zzmodel" }, "source_message_id": note["id"], "run_id": bot.claim(json!({})).await["id"] });
    let reply = person
        .on(&bot.submit(reply).await.expect(202), "approve", json!({ "version": 1 }))
        .await
        .ok();
    person
        .submit(
            json!({ "to": case, "channel": "email", "content": "by mail", "persona": "Lamp Desk" }),
        )
        .await
        .expect(201);
    let draft = bot
        .submit(
            json!({ "to": case, "audience": "customer", "content": "zzdraft", "mode": "draft" }),
        )
        .await
        .expect(202);
    let mut socket = person.socket().await;
    socket
        .send_json(json!({ "type": "typing.start", "payload": { "conversation_id": case } }))
        .await;
    socket.flush().await;
    server.admin.patch(&format!("/v1/cases/{case}"), json!({ "assignee": "zzperson" })).await.ok();
    server
        .admin
        .patch(
            &format!("/v1/groups/{case}"),
            json!({ "description": "zz", "topic": { "resource_type": "zz", "resource_id": "zz" } }),
        )
        .await
        .ok();
    server.admin.on(&lone_note, "redact", json!({})).await.ok();
    person.read(&bot.send(case, "findme zzlast").await).await.ok();
    (
        vec![
            note["id"].clone(),
            lone_note["id"].clone(),
            lone_note["thread_id"].clone(),
            stream["id"].clone(),
            draft["id"].clone(),
            reply["run_id"].clone(),
            json!(file),
        ],
        reply,
    )
}

#[tokio::test]
async fn no_read_route_and_no_event_shows_a_customer_a_note_or_an_author() {
    let server = Server::start();
    let (customer, person) = (
        server.customer("cleo").await,
        server
            .admin
            .add(json!({ "handle": "zzperson", "kind": "human", "display_name": "zzname" }))
            .await,
    );
    let bot = person.add_agent("zzbot").await;
    bot.enable_runs().await;
    let (case, mut socket) =
        (server.open_case(&customer, &[&person, &bot]).await, customer.socket().await);
    let (hidden, reply) = add_staff_activity(&server, &customer, &case, (&person, &bot)).await;
    person.search_until_found("zzlast").await;
    let check = |seen: &str, asked: &str| {
        for secret in
            hidden.iter().map(text).chain(["zz", "\"admin\"", "internal", "needs_approval"])
        {
            assert!(
                !seen.contains(secret) || asked.contains(secret),
                "{asked} shows {secret}: {seen}"
            );
        }
    };
    check(&socket.flush().await.to_string(), "the socket");
    check(&customer.socket().await.flush().await.to_string(), "a new socket");

    let document = customer.get("/openapi.json").await.ok();
    let own = customer.history(&case).await;
    let ids: Vec<&str> = hidden
        .iter()
        .chain([&reply["id"], &own[0]["id"]])
        .map(text)
        .chain([case.as_str(), "zzperson", "cleo"])
        .collect();
    let mut answered = 0;
    for (_, path, _) in operations(&document)
        .into_iter()
        .filter(|(method, path, _)| method == "GET" && path.starts_with("/v1/"))
    {
        for id in ids.iter().take(if path.contains('{') { ids.len() } else { 1 }) {
            let filled = fill(path, |name| {
                if path.contains("{message_id}") && name == "{id}" {
                    case.clone()
                } else {
                    (*id).to_owned()
                }
            });
            let found =
                customer.get(&format!("{filled}?include=sender,reply_to,html&q=findme")).await;
            // An error may echo the request, but must not reveal that a note exists.
            check(&found.text(), if found.status < 400 { path } else { &filled });
            assert!(found.status != 302 && found.status < 500, "{filled}");
            answered += usize::from(found.status == 200);
        }
    }
    assert!(answered >= 14, "only {answered} routes answered");
    for query in
        ["role=user", "sender=zzperson", &format!("around_message_id={}", text(&hidden[0]))]
    {
        assert!(matches!(
            customer.get(&format!("/v1/messages/{case}?{query}")).await.status,
            403 | 404
        ));
    }
    let note = json!({ "id": hidden[0] });
    for refused in [
        customer.read(&note).await,
        customer.hide(&note).await,
        customer.submit(json!({ "to": case, "content": "x", "reply_to": hidden[0] })).await,
    ] {
        refused.refused(404, "MESSAGE_NOT_FOUND");
    }
    assert_eq!(pluck(&own, "/sender"), json!(["cleo", "Customer Service", "Lamp Desk"]));
    assert_eq!(
        (customer.unread().await, items(&customer.search("findme").await).len()),
        (json!(2), 2)
    );
    has!(customer.get("/v1/conversations").await.ok()[0], { "last_message_preview": "by mail", "last_seq": own[2]["seq"], "updated_at": own[2]["created_at"] });
}
