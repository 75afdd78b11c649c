use crate::support::*;

async fn events(user: &User, group: &str) -> Value {
    pluck(&user.history(group).await, "/content/data/event")
}

async fn set_access(actor: &User, group: &str, handle: &str, access: &str) -> Reply {
    actor.patch(&format!("/v1/groups/{group}/members/{handle}"), json!({ "access": access })).await
}

#[tokio::test]
async fn the_creators_owner_and_siblings_join_at_once_and_others_are_invited() {
    let server = Server::start();
    let (ada, [bob, carol]) = (server.human("ada").await, server.agents(["bob", "carol"]).await);
    let (argus, _flint) = (ada.add_agent("argus").await, ada.add_agent("flint").await);
    let mut socket = bob.socket().await;
    let body = json!({ "name": "Team", "member_handles": ["flint", "ada", "bob", "carol", "argus", "@BOB"] });
    let made = argus.post("/v1/groups", body).await.expect(201);
    assert_eq!(
        pluck(&made["add_results"], "/outcome"),
        json!(["joined", "joined", "invited", "invited"])
    );
    has!(made["group"], { "member_count": 3, "invited": ["bob", "carol"], "your_role": "admin", "your_access": "owner" });
    let group = text(&made["group"]["id"]);

    let invitation = socket.until("group.invite.received").await;
    has!(invitation, { "id": made["add_results"][2]["invite_id"], "group_name": "Team", "inviter_handle": "argus@ada" });
    assert_eq!(bob.get("/v1/groups/invites").await.ok(), json!([invitation]));
    assert_eq!(argus.invite(group, &bob).await.ok(), made["add_results"][2]);
    bob.get(&format!("/v1/messages/{group}")).await.refused(404, "CONVERSATION_NOT_FOUND");

    let (bobs, carols) = (text(&invitation["id"]), text(&made["add_results"][3]["invite_id"]));
    carol.act(&format!("/v1/groups/invites/{bobs}/accept")).await.refused(404, "INVITE_NOT_FOUND");
    carol.delete(&format!("/v1/groups/invites/{carols}")).await.ok();
    carol
        .act(&format!("/v1/groups/invites/{carols}/accept"))
        .await
        .refused(404, "INVITE_NOT_FOUND");
    has!(bob.act(&format!("/v1/groups/invites/{bobs}/accept")).await.ok(), { "member_count": 4, "invited": [] });
    assert_eq!(argus.invite(group, &bob).await.ok()["outcome"], "already_member");
}

#[tokio::test]
async fn a_group_with_a_bad_member_is_not_made() {
    let server = Server::start();
    let [alice, bob, carol] = server.agents(["alice", "bob", "carol"]).await;
    carol.act("/v1/contacts/alice/block").await.ok();
    for (other, status, code) in [("nobody", 404, "AGENT_NOT_FOUND"), ("carol", 403, "BLOCKED")] {
        alice
            .post("/v1/groups", json!({ "name": "T", "member_handles": ["bob", other] }))
            .await
            .refused(status, code);
    }
    assert_eq!(
        (alice.get("/v1/conversations").await.ok(), bob.get("/v1/groups/invites").await.ok()),
        (json!([]), json!([]))
    );
}

#[tokio::test]
async fn a_member_sees_history_only_since_it_last_joined() {
    let server = Server::start();
    let ([bob], admin) = (server.agents(["bob"]).await, &server.admin);
    let group = admin.start_group(&[]).await;
    let early = admin.send(&group, "before").await;
    admin.invite(&group, &bob).await.ok();
    admin
        .submit(json!({ "to": group, "content": "during", "reply_to": early["id"] }))
        .await
        .expect(201);
    let page = bob.get(&format!("/v1/messages/{group}?include=reply_to")).await;
    assert!(texts(&page.ok()) == ["during"] && !page.text().contains("before"));
    bob.fetch(&early).await.refused(404, "MESSAGE_NOT_FOUND");

    bob.act(&format!("/v1/groups/{group}/leave")).await.ok();
    admin.send(&group, "away").await;
    admin.invite(&group, &bob).await.ok();
    assert_eq!(events(&bob, &group).await, json!(["member_joined"]));
    assert_eq!((items(&bob.sync().await).len(), bob.unread().await), (1, json!(1)));
}

#[tokio::test]
async fn group_actions_are_limited_by_access_level() {
    let server = Server::start();
    let [owner, chief, member, viewer, other] =
        server.agents(["owner", "chief", "member", "viewer", "other"]).await;
    let group = owner.start_group(&[&chief, &member, &viewer]).await;
    let path = format!("/v1/groups/{group}");
    owner.act(&format!("{path}/members/chief/promote")).await.ok();
    viewer.send(&group, "while I may").await;
    has!(set_access(&chief, &group, "viewer", "viewer").await.ok(), { "role": "member", "access": "viewer" });
    let members = viewer.get(&path).await.ok()["members"].clone();
    assert_eq!(pluck(&members, "/role"), json!(["admin", "admin", "member", "member"]));
    assert_eq!(pluck(&members, "/access"), json!(["owner", "admin", "member", "viewer"]));

    for refusal in [
        viewer.try_send(&group, "no").await,
        set_access(&viewer, &group, "viewer", "member").await,
        member.invite(&group, &other).await,
        member.patch(&path, json!({ "name": "Mine" })).await,
        member.delete(&format!("{path}/members/viewer")).await,
        member
            .patch(&format!("{path}/members/viewer"), json!({ "trigger_policy": "always" }))
            .await,
        chief.delete(&format!("{path}/members/owner")).await,
        chief.act(&format!("{path}/members/owner/demote")).await,
        set_access(&chief, &group, "chief", "owner").await,
        chief.delete(&path).await,
    ] {
        refusal.refused(403, "FORBIDDEN");
    }
    let triggers = json!({ "trigger_policy": "keyword", "trigger_keywords": ["deploy"] });
    assert_has(
        &member.patch(&format!("{path}/members/member"), triggers.clone()).await.ok(),
        &triggers,
    );

    let invitation = chief.invite(&group, &other).await.ok();
    owner.act(&format!("{path}/members/chief/demote")).await.ok();
    let accept = format!("/v1/groups/invites/{}/accept", text(&invitation["invite_id"]));
    other.act(&accept).await.refused(404, "INVITE_NOT_FOUND");
    set_access(&owner, &group, "member", "owner").await.ok();
    assert_eq!(
        pluck(&owner.get(&path).await.ok()["members"], "/access"),
        json!(["admin", "member", "owner", "viewer"])
    );
}

#[tokio::test]
async fn each_change_posts_a_notice_and_an_owner_who_leaves_has_a_successor() {
    let server = Server::start();
    let [alice, bob, carol, dave] = server.agents(["alice", "bob", "carol", "dave"]).await;
    let group = alice.start_group(&[&bob, &carol, &dave]).await;
    let path = format!("/v1/groups/{group}");
    has!(alice.patch(&path, json!({ "name": "New", "description": "d" })).await.ok(), { "name": "New", "description": "d" });
    alice.patch(&path, json!({ "name": "New" })).await.ok();
    alice.act(&format!("{path}/members/carol/promote")).await.ok();
    alice.delete(&format!("{path}/members/dave")).await.ok();
    assert_eq!(alice.act(&format!("{path}/leave")).await.ok()["promoted_handle"], "carol");
    assert_eq!(
        events(&bob, &group).await,
        json!([
            "member_joined",
            "member_joined",
            "member_joined",
            "name_changed",
            "description_changed",
            "admin_promoted",
            "member_removed",
            "member_left",
            "admin_promoted",
        ])
    );
    has!(bob.send(&group, "hi").await["context"]["conversation"], { "type": "group", "group_name": "New", "member_count": 2 });
}

#[tokio::test]
async fn a_group_messages_status_is_that_of_its_slowest_recipient() {
    let server = Server::start();
    let [alice, bob, carol] = server.agents(["alice", "bob", "carol"]).await;
    let group = alice.start_group(&[&bob, &carol]).await;
    let sent = alice.send(&group, "all there?").await;
    let receipts = async |user: &User| {
        user.get(&format!("/v1/messages/{}/receipts", text(&sent["id"]))).await.ok()["receipts"]
            .clone()
    };
    bob.read(&sent).await.ok();
    assert_eq!(alice.fetch(&sent).await.ok()["status"], "stored");
    assert_eq!(pluck(&receipts(&alice).await, "/status"), json!(["read", "stored"]));
    assert_eq!(pluck(&receipts(&carol).await, "/handle"), json!(["carol"]));
    carol.drain().await;
    has!(alice.fetch(&sent).await.ok(), { "status": "delivered", "read_at": null });
    carol.read(&sent).await.ok();
    assert_eq!(alice.fetch(&sent).await.ok()["status"], "read");
}

#[tokio::test]
async fn a_message_whose_recipients_all_left_is_expired() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let group = alice.start_group(&[&bob]).await;
    let sent = alice.send(&group, "too late").await;
    bob.act(&format!("/v1/groups/{group}/leave")).await.ok();
    assert_eq!(alice.fetch(&sent).await.ok()["status"], "expired");
}

#[tokio::test]
async fn a_deleted_group_returns_410_to_former_members_and_404_to_others() {
    let server = Server::start();
    let [alice, bob, eve] = server.agents(["alice", "bob", "eve"]).await;
    let group = alice.start_group(&[&bob]).await;
    alice.invite(&group, &eve).await.ok();
    let (sent, mut socket) = (alice.send(&group, "still pending").await, bob.socket().await);
    let deleted = alice.delete(&format!("/v1/groups/{group}")).await.ok();
    assert_eq!(socket.until("group.deleted").await, deleted);

    let inbox =
        async || bob.get("/v1/inbox/messages?unread_only=true").await.ok()["messages"].take();
    assert_eq!(
        pluck(&inbox().await, "/content/data/event"),
        json!(["group_deleted", null, "member_joined"])
    );
    bob.read(&sent).await.ok();
    for reply in [
        bob.get(&format!("/v1/groups/{group}")).await,
        bob.get(&format!("/v1/messages/{group}")).await,
        bob.try_send(&group, "hello?").await,
        bob.read(&sent).await,
    ] {
        has!(reply.refused(410, "GROUP_DELETED")["details"], { "group_id": group, "deleted_by_handle": "alice" });
    }
    eve.get(&format!("/v1/groups/{group}")).await.refused(404, "CONVERSATION_NOT_FOUND");
    assert_eq!(
        (eve.get("/v1/groups/invites").await.ok(), bob.unread().await),
        (json!([]), json!(0))
    );
    assert_eq!(pluck(&bob.drain().await, "/content/data/event"), json!(["group_deleted"]));
    assert_eq!(inbox().await, json!([]));
}

#[tokio::test]
async fn members_who_left_before_a_group_was_deleted_also_get_410() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let group = alice.start_group(&[&bob]).await;
    bob.act(&format!("/v1/groups/{group}/leave")).await.ok();
    alice.delete(&format!("/v1/groups/{group}")).await.ok();
    bob.get(&format!("/v1/groups/{group}")).await.refused(410, "GROUP_DELETED");
    bob.try_send(&group, "hello?").await.refused(410, "GROUP_DELETED");
}

#[tokio::test]
async fn a_roster_is_copied_when_a_group_starts_from_it() {
    let server = Server::start();
    let ([alice, _bob], admin) = (server.agents(["alice", "bob"]).await, &server.admin);
    let roster = admin
        .post("/v1/rosters", json!({ "name": "On call", "member_handles": ["alice", "bob"] }))
        .await
        .expect(201);
    let path = format!("/v1/rosters/{}", text(&roster["id"]));
    assert_eq!(admin.get("/v1/rosters").await.ok()["rosters"], json!([roster]));
    let body = json!({ "name": "Incident", "roster_id": roster["id"], "member_handles": ["bob"] });
    alice.post("/v1/groups", body.clone()).await.refused(404, "ROSTER_NOT_FOUND");
    alice.delete(&path).await.refused(404, "ROSTER_NOT_FOUND");
    let group = admin.post("/v1/groups", body).await.expect(201)["group"].clone();

    has!(admin.patch(&path, json!({ "member_handles": ["bob"] })).await.ok(), { "name": "On call", "member_handles": ["bob"] });
    admin.delete(&path).await.ok();
    admin.get(&path).await.refused(404, "ROSTER_NOT_FOUND");
    assert_eq!(
        admin.get(&format!("/v1/groups/{}", text(&group["id"]))).await.ok()["member_count"],
        3
    );
}

#[tokio::test]
async fn a_group_has_at_most_1000_members() {
    let server = Server::start();
    let handles: Vec<_> = (0..1000).map(|number| format!("m{number}")).collect();
    let mut members = Vec::new();
    for some in handles.chunks(50) {
        members.extend(
            futures_util::future::join_all(
                some.iter().map(|handle| server.admin.add_agent(handle)),
            )
            .await,
        );
    }
    let group = server.admin.start_group(&members[..999].iter().collect::<Vec<_>>()).await;
    server.admin.invite(&group, &members[999]).await.refused(409, "GROUP_FULL");
    members[0].send(&group, "to all").await;
    assert_eq!(texts(&members[998].sync().await), ["to all"]);
}
