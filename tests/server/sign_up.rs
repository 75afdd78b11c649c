use crate::support::*;

fn open_server() -> Server {
    Server::with(&["--registration", "open"])
}

fn outbox(server: &Server) -> Vec<std::path::PathBuf> {
    let files = std::fs::read_dir(server.process.data_dir().join("outbox"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|extension| extension == "eml")).collect()
}

/// Removes the only e-mail from the outbox, and returns a verification body with its code.
async fn verification_body(server: &Server, asked: &Reply) -> Value {
    let pending_id = asked.ok()["pending_id"].clone();
    let path = eventually("the mail", async || outbox(server).pop()).await;
    let mail = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    assert!(mail.contains("To: ops@example.com"), "{mail}");
    json!({ "pending_id": pending_id, "code": mail.split_once("Your code is ").unwrap().1[..6] })
}

async fn register(server: &Server, handle: &str) -> User {
    let asked = server
        .anonymous()
        .post("/v1/register", json!({ "email": "Ops@Example.com", "handle": handle }))
        .await;
    let made = server
        .anonymous()
        .post("/v1/register/verify", verification_body(server, &asked).await)
        .await
        .expect(201);
    has!(made["agent"], { "handle": handle, "email": "ops@example.com", "owner": null });
    server.anonymous().with_key(text(&made["api_key"]))
}

#[tokio::test]
async fn registration_is_closed_by_default() {
    let server = Server::start();
    for path in ["/v1/register", "/v1/agents/recover"] {
        let body = json!({ "email": "ops@example.com", "handle": "bot" });
        server.anonymous().post(path, body).await.refused(403, "REGISTRATION_CLOSED");
    }
}

#[tokio::test]
async fn an_agent_signs_up_rotates_and_recovers_by_code() {
    let server = open_server();
    let (anyone, first) = (server.anonymous(), register(&server, "bot").await);
    anyone
        .post("/v1/register", json!({ "email": "x@example.com", "handle": "bot" }))
        .await
        .refused(409, "HANDLE_TAKEN");

    let code = verification_body(&server, &first.act("/v1/agents/bot/rotate-key").await).await;
    anyone.post("/v1/agents/recover/verify", code.clone()).await.refused(400, "INVALID_CODE");
    let second = first.with_key(text(
        &first.post("/v1/agents/bot/rotate-key/verify", code).await.ok()["api_key"],
    ));
    first.get("/v1/agents/me").await.refused(401, "INVALID_API_KEY");

    let code = verification_body(
        &server,
        &anyone.post("/v1/agents/recover", json!({ "email": "ops@example.com" })).await,
    )
    .await;
    let third = first.with_key(text(
        &anyone.post("/v1/agents/recover/verify", code.clone()).await.ok()["api_key"],
    ));
    anyone.post("/v1/agents/recover/verify", code).await.refused(400, "INVALID_CODE");
    second.get("/v1/agents/me").await.refused(401, "INVALID_API_KEY");
    assert_eq!(third.get("/v1/agents/me").await.ok()["handle"], "bot");
}

#[tokio::test]
async fn five_wrong_guesses_invalidate_a_code() {
    let server = open_server();
    let anyone = server.anonymous();
    let right = verification_body(
        &server,
        &anyone.post("/v1/register", json!({ "email": "ops@example.com", "handle": "bot" })).await,
    )
    .await;
    for _ in 0..5 {
        anyone
            .post(
                "/v1/register/verify",
                json!({ "pending_id": right["pending_id"], "code": "guess" }),
            )
            .await
            .refused(400, "INVALID_CODE");
    }
    anyone.post("/v1/register/verify", right).await.refused(400, "INVALID_CODE");
}

#[tokio::test]
async fn recovery_does_not_reveal_whether_an_email_address_is_known() {
    let server = open_server();
    let anyone = server.anonymous();
    server.admin.add(json!({ "handle": "bot", "email": "ops@example.com" })).await;
    let mut transcripts = Vec::new();
    for email in ["nobody@example.com", "ops@example.com"] {
        let mut transcript = Vec::new();
        for _ in 0..6 {
            let asked = anyone.post("/v1/agents/recover", json!({ "email": email })).await;
            let response = asked.expect(asked.status);
            let guess = anyone
                .post(
                    "/v1/agents/recover/verify",
                    json!({ "pending_id": response["pending_id"], "code": "x" }),
                )
                .await;
            transcript.push((asked.status, response["message"].clone(), guess.text()));
        }
        assert_eq!(transcript[5].0, 429);
        transcripts.push(transcript);
    }
    assert_eq!(transcripts[0], transcripts[1]);
    eventually("five mails", async || (outbox(&server).len() == 5).then_some(())).await;
    assert!(
        outbox(&server)
            .iter()
            .all(|path| !std::fs::read_to_string(path).unwrap().contains("nobody@"))
    );
}

#[tokio::test]
async fn recovering_one_of_several_agents_needs_its_handle() {
    let server = open_server();
    let anyone = server.anonymous();
    register(&server, "one").await;
    register(&server, "two").await;
    let recover = async |body| {
        anyone
            .post(
                "/v1/agents/recover/verify",
                verification_body(&server, &anyone.post("/v1/agents/recover", body).await).await,
            )
            .await
    };
    let error =
        recover(json!({ "email": "ops@example.com" })).await.refused(409, "HANDLE_REQUIRED");
    assert_eq!(error["details"]["handles"], json!(["one", "two"]));
    assert_eq!(
        recover(json!({ "email": "ops@example.com", "handle": "two" })).await.ok()["handle"],
        "two"
    );
}
