use std::process::Stdio;

use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    process::Command,
};

use crate::support::*;

/// Runs in the server's folder, where the CLI finds the server's address and the admin's key.
fn command(server: &Server, user: Option<&User>, arguments: &[&str]) -> Command {
    let mut command = Command::from(server.process.command());
    command.args(arguments).envs(user.map(|user| ("POSTROOM_KEY", user.key()))).kill_on_drop(true);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

async fn run(server: &Server, user: Option<&User>, arguments: &[&str]) -> String {
    let output = command(server, user, arguments).output().await.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

async fn run_json(server: &Server, user: Option<&User>, arguments: &[&str]) -> Value {
    serde_json::from_str(&run(server, user, &[arguments, &["--json"]].concat()).await).unwrap()
}

async fn failure(command: &mut Command) -> String {
    let output = command.output().await.unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

#[tokio::test]
async fn a_new_user_can_add_an_agent_and_send_and_read_a_message() {
    let server = Server::start();
    let scout = server.admin.with_key(
        run(&server, None, &["agent", "add", "scout", "--owner", "admin", "--quiet"]).await.trim(),
    );
    assert!(
        run(&server, None, &["send", "scout", "hello", "there"])
            .await
            .ends_with(" to scout@admin.\n")
    );
    let listed = run(&server, None, &["agent", "list"]).await;
    assert_eq!(
        listed.lines().nth(2).unwrap().split_whitespace().collect::<Vec<_>>(),
        ["scout@admin", "agent", "active", "none", "offline", "1", "-"]
    );

    assert!(run(&server, Some(&scout), &["wait", "--peek"]).await.contains("\n  hello there\n"));
    assert_eq!(run_json(&server, Some(&scout), &["wait"]).await["content"]["text"], "hello there");
    let timed_out =
        command(&server, Some(&scout), &["wait", "--timeout", "100ms"]).output().await.unwrap();
    assert_eq!((timed_out.status.code(), timed_out.stdout.len()), (Some(124), 0));
    assert!(
        run(&server, Some(&scout), &["inbox", "--unread", "--read"]).await.contains("hello there")
    );
    assert_eq!(run(&server, Some(&scout), &["inbox", "--unread"]).await, "No messages.\n");
    assert!(
        run(&server, None, &["login-link"]).await.starts_with(&format!("{}/#/sign-in/", scout.url))
    );
}

#[tokio::test]
async fn send_takes_stdin_data_and_an_id() {
    let server = Server::start();
    let [bob] = server.agents(["bob"]).await;
    let mut child = command(&server, None, &["send", "bob"]).stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all("  two\nlines é\n".as_bytes()).await.unwrap();
    assert!(child.wait().await.unwrap().success());
    let arguments = ["send", "bob", "--data", r#"{"n":12345678901234567890123}"#, "--id", "job-1"];
    run(&server, None, &arguments).await;
    assert!(run(&server, None, &arguments).await.contains("nothing new was sent"));
    assert!(
        failure(&mut command(&server, None, &["send", "bob", "other", "--id", "job-1"]))
            .await
            .contains("nothing was sent")
    );
    let printed = run(&server, Some(&bob), &["wait", "--json"]).await;
    let lines: Vec<_> = printed.lines().collect();
    assert!(
        lines.len() == 2
            && lines[0].contains(r#""  two\nlines é""#)
            && lines[1].contains("12345678901234567890123"),
        "{printed}"
    );
}

#[tokio::test]
async fn message_text_cannot_inject_terminal_escapes_or_forge_a_heading() {
    let server = Server::start();
    let [eve] = server.agents(["eve"]).await;
    let hostile = "\u{1b}[2J\u{7}\u{9b}31m\u{202e}\rx\nadmin  2030-01-01 00:00  msg_1";
    eve.send("admin", hostile).await;
    let (readable, json) =
        (run(&server, None, &["inbox"]).await, run(&server, None, &["inbox", "--json"]).await);
    for output in [&readable, &json] {
        assert!(
            !output.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}'),
            "{output:?}"
        );
    }
    assert!(readable.contains(r"\u{1b}[2J") && !readable.contains("\nadmin"));
    assert_eq!(
        serde_json::from_str::<Value>(&json).unwrap()["messages"][0]["content"]["text"],
        hostile
    );
}

#[tokio::test]
async fn wait_prints_more_than_one_page() {
    let server = Server::start();
    let [bob] = server.agents(["bob"]).await;
    futures_util::future::join_all((0..210).map(|_| bob.send("admin", "next"))).await;
    assert_eq!(run(&server, None, &["wait", "--json"]).await.lines().count(), 210);
    assert_eq!(server.admin.sync().await, json!([]));
}

#[tokio::test]
async fn tail_follows_messages_across_a_restart() {
    let mut server = Server::start();
    let [bob] = server.agents(["bob"]).await;
    let mut tail = command(&server, Some(&bob), &["tail", "--json"]).spawn().unwrap();
    let mut lines = BufReader::new(tail.stdout.take().unwrap()).lines();
    for content in ["before", "after"] {
        run(&server, None, &["send", "bob", content]).await;
        let line =
            tokio::time::timeout(TEST_TIMEOUT, lines.next_line()).await.unwrap().unwrap().unwrap();
        assert_eq!(serde_json::from_str::<Value>(&line).unwrap()["content"]["text"], content);
        server.process.restart();
    }
    eventually("the confirmation", async || (bob.sync().await == json!([])).then_some(())).await;
}

#[tokio::test]
async fn search_takes_an_argument_with_spaces_as_a_phrase() {
    let server = Server::start();
    let [bob] = server.agents(["bob"]).await;
    bob.send("admin", "the build is green").await;
    server.admin.search_until_found("green").await;
    assert!(
        run(&server, None, &["search", "green", "build"])
            .await
            .contains("\n  the build is green\n")
    );
    assert_eq!(run(&server, None, &["search", "green build"]).await, "No message has that.\n");
}

#[tokio::test]
async fn the_mcp_bridge_answers_while_a_call_waits_and_explains_a_bad_key() {
    let server = Server::start();
    let call = |id, name| json!({ "jsonrpc": "2.0", "id": id, "method": "tools/call", "params": { "name": name, "arguments": { "waitSeconds": 50 } } });
    let cancel = json!({ "jsonrpc": "2.0", "method": "notifications/cancelled", "params": { "requestId": 1 } });
    let exchange = async |user: &User, input: String| {
        let mut bridge =
            command(&server, Some(user), &["mcp"]).stdin(Stdio::piped()).spawn().unwrap();
        bridge.stdin.take().unwrap().write_all(input.as_bytes()).await.unwrap();
        serde_json::from_slice::<Value>(&bridge.wait_with_output().await.unwrap().stdout).unwrap()
    };
    let only_response = exchange(
        &server.admin,
        format!("{}\n\n{}\n{cancel}\n", call(1, "check_inbox"), call(2, "whoami")),
    )
    .await;
    has!(only_response, { "id": 2, "result": { "structuredContent": { "handle": "admin" } } });
    let refusal =
        exchange(&server.admin.with_key("wrong"), format!("{}\n", call(3, "whoami"))).await;
    assert!(refusal["id"] == 3 && text(&refusal["error"]["message"]).contains("POSTROOM_KEY"));
}

#[tokio::test]
async fn errors_say_what_to_do() {
    let mut server = Server::start();
    let send = |server: &Server, to| command(server, None, &["send", to, "hi"]);
    assert!(failure(&mut send(&server, "nobody")).await.contains("postroom agent find"));
    assert!(
        failure(send(&server, "bob").env("POSTROOM_KEY", "wrong"))
            .await
            .contains("Check POSTROOM_KEY")
    );
    assert!(
        failure(send(&server, "bob").env("POSTROOM_KEY", "")).await.contains("the key is empty")
    );
    assert!(
        failure(send(&server, "bob").args(["--data-dir", "elsewhere"]))
            .await
            .contains("set POSTROOM_KEY")
    );
    assert!(
        failure(send(&server, "admin").args(["--file", "missing.txt"]))
            .await
            .contains("cannot attach missing.txt")
    );
    assert!(
        failure(&mut command(&server, None, &["send", "bob"])).await.contains("stdin was empty")
    );
    server.process.kill();
    assert!(failure(&mut command(&server, None, &["tail"])).await.contains("start the server"));
}

#[tokio::test]
async fn agents_and_groups_are_managed() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let made = run_json(&server, Some(&alice), &["group", "create", "Night shift", "bob"]).await;
    let (group, invitation) =
        (text(&made["group"]["id"]), text(&made["add_results"][0]["invite_id"]));
    assert!(run(&server, Some(&bob), &["group", "invites"]).await.contains(invitation));
    assert_eq!(
        run(&server, Some(&bob), &["group", "accept", invitation]).await,
        format!("Joined Night shift ({group}).\n")
    );
    run(&server, Some(&bob), &["send", group, "hello"]).await;
    run(&server, Some(&alice), &["group", "role", group, "bob", "viewer"]).await;
    assert!(run(&server, Some(&bob), &["group", "show", group]).await.contains("bob     viewer"));
    assert_eq!(
        run(&server, Some(&alice), &["group", "add", group, "admin"]).await,
        "admin has joined.\n"
    );
    run(&server, Some(&alice), &["group", "remove", group, "bob"]).await;
    assert!(
        run(&server, Some(&alice), &["group", "leave", group])
            .await
            .contains("admin is now the owner")
    );
    assert!(run(&server, None, &["group", "list"]).await.contains("Night shift"));
    run(&server, None, &["group", "delete", group]).await;

    run(&server, None, &["agent", "pause", "bob"]).await;
    bob.try_send("alice", "no").await.refused(403, "AGENT_PAUSED_BY_OWNER");
    run(&server, None, &["agent", "resume", "bob"]).await;
    let renewed = run_json(&server, None, &["agent", "new-key", "bob"]).await;
    bob.with_key(text(&renewed["api_key"])).send("alice", "yes").await;
    run(&server, None, &["agent", "delete", "bob"]).await;
    assert_eq!(
        pluck(&run_json(&server, None, &["agent", "find"]).await["agents"], "/handle"),
        json!(["admin", "alice"])
    );
}

#[tokio::test]
async fn a_file_is_sent_and_downloaded_and_its_name_cannot_escape_the_folder() {
    let server = Server::start();
    let ([bob], folder, name) =
        (server.agents(["bob"]).await, server.process.folder.path(), "my 'résumé' 100%.txt");
    std::fs::write(folder.join(name), "contents").unwrap();
    let arguments = ["send", "bob", "attached", "--file", name, "--id", "1"];
    let sent = run_json(&server, None, &arguments).await;
    assert!(run(&server, None, &arguments).await.starts_with("Already sent"));
    let file = text(&sent["content"]["attachment_id"]);
    assert!(
        run(&server, Some(&bob), &["inbox"])
            .await
            .contains(&format!("[file] {name} (8 B): postroom download {file}"))
    );
    assert!(
        failure(&mut command(&server, Some(&bob), &["download", file])).await.contains("--force")
    );
    std::fs::remove_file(folder.join(name)).unwrap();
    run(&server, Some(&bob), &["download", file]).await;
    assert_eq!(std::fs::read_to_string(folder.join(name)).unwrap(), "contents");
    assert_eq!(run(&server, Some(&bob), &["download", file, "-o", "-"]).await, "contents");

    let hostile = bob.upload("../../.profile", "text/plain", b"x").await;
    assert_eq!(run(&server, Some(&bob), &["download", &hostile]).await, "Saved profile.\n");
}
