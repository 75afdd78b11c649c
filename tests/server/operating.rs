//! Backup, restore, check, moving the data, and metrics.

use std::{fs, process::Output};

use futures_util::future::join_all;

use crate::support::*;

fn run_command(process: &Process, arguments: &[&str]) -> Output {
    process
        .command()
        .args(arguments)
        .envs(process.database.url().map(|url| ("POSTROOM_DATABASE_URL", url)))
        .output()
        .unwrap()
}

#[track_caller]
fn expect_exit(output: Output, status: i32) -> String {
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{text}");
    text
}

/// Puts rows with awkward values in many tables.
async fn seed_data(server: &Server) -> ([User; 2], String, Value) {
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    bob.enable_runs().await;
    let file = alice.upload("é \"a\".txt", "text/plain", b"bytes").await;
    let content = json!({ "text": "nul \0 quote \" slash \\ 界 😀 kept", "data": { "big": u64::MAX }, "attachment_id": file });
    let sent = alice.submit(json!({ "to": "bob", "content": content })).await.expect(201);
    alice.submit(json!({ "to": "bob", "content": "draft", "mode": "draft" })).await.expect(202);
    server.admin.start_group(&[&alice]).await;
    ([alice, bob], file, sent)
}

async fn assert_seed_data([alice, bob]: &[User; 2], file: &str, sent: &Value) {
    assert_eq!(bob.sync().await[0]["content"], sent["content"]);
    assert_eq!(bob.get(&bob.download_link(file).await).await.body, b"bytes");
    assert_eq!(bob.search_until_found("kept").await[0]["id"], sent["id"]);
    assert_eq!(texts(&alice.drafts().await), ["draft"]);
    alice
        .submit(json!({ "to": "bob", "content": "x", "client_msg_id": sent["client_msg_id"] }))
        .await
        .expect(200);
}

#[tokio::test]
async fn a_backup_taken_under_load_restores_fully_and_stale_cursors_are_refused() {
    let mut server = Server::with(&["--metering", "on"]);
    let (pair, file, sent) = seed_data(&server).await;
    let ([alice, bob], crowd) = (&pair, server.numbered_agents(4).await);
    let mut backup = tokio::process::Command::from(server.process.command());
    backup
        .args(["backup", "saved"])
        .envs(server.process.database.url().map(|url| ("POSTROOM_DATABASE_URL", url)));
    let load = join_all(crowd.iter().map(async |sender| {
        for _ in 0..25 {
            sender.send("alice", "load").await;
        }
    }));
    expect_exit(tokio::join!(backup.output(), load).0.unwrap(), 0);
    assert!(
        expect_exit(run_command(&server.process, &["backup", "saved"]), 1).contains("not empty")
    );
    assert!(
        expect_exit(run_command(&server.process, &["restore", "saved", "--force"]), 1)
            .contains("another postroom server")
    );
    alice.send("bob", "lost").await;
    let cursor = bob.drain().await[1].take();

    server.process.kill();
    fs::write(server.process.data_dir().join(format!("files/attachments/{file}")), "rot").unwrap();
    assert!(
        expect_exit(run_command(&server.process, &["backup", "later"]), 0)
            .contains(&format!("{file} is damaged"))
    );
    fs::remove_dir_all(server.process.data_dir().join("files")).unwrap();
    assert!(
        expect_exit(run_command(&server.process, &["check"]), 1)
            .contains(&format!("{file} is missing"))
    );
    assert!(
        expect_exit(run_command(&server.process, &["restore", "saved"]), 1).contains("--force")
    );
    assert!(
        expect_exit(run_command(&server.process, &["restore", ".", "--force"]), 1)
            .contains("not a whole backup")
    );
    expect_exit(run_command(&server.process, &["restore", "saved", "--force"]), 0);
    server.process.resume();
    assert_seed_data(&pair, &file, &sent).await;
    assert_eq!(alice.send("bob", "new").await["seq"], 2);
    bob.confirm(&cursor).await.refused(400, "INVALID_CURSOR");
    assert_eq!(items(&bob.sync().await).len(), 2);

    expect_exit(run_command(&server.process, &["check"]), 0);
    server
        .process
        .database
        .execute("UPDATE mailboxes SET pending = 7; UPDATE meters SET balance = 1");
    let faults = expect_exit(run_command(&server.process, &["check"]), 1);
    assert!(faults.contains("count of pending") && faults.contains("ledger"), "{faults}");
}

/// The target is PostgreSQL when the tests run on it, and otherwise a second SQLite file.
#[tokio::test]
async fn migrate_data_moves_a_sqlite_installation() {
    let (mut server, target) = (Server::on(None, &[]), Process::prepare(&[]));
    let (pair, file, sent) = seed_data(&server).await;
    let to = target.database.url().map_or_else(
        || format!("sqlite://{}/moved.db", target.folder.path().display()),
        str::to_owned,
    );
    assert!(
        expect_exit(run_command(&server.process, &["migrate-data", "--to", &to]), 1)
            .contains("another postroom server")
    );
    server.process.kill();
    assert!(
        expect_exit(run_command(&server.process, &["migrate-data", "--to", &to]), 0)
            .contains("verified")
    );
    assert!(
        expect_exit(run_command(&server.process, &["migrate-data", "--to", &to]), 1)
            .contains("already")
    );
    let mut command = server.process.serve_command();
    command.args(["--database-url", &to]);
    server.process.database.execute("DELETE FROM deliveries");
    server.process.launch(command);
    assert_seed_data(&pair, &file, &sent).await;
    server.admin.add_agent("carol").await.send("bob", "new rows get new keys").await;
    server.process.kill();
}

#[tokio::test]
async fn metrics_count_activity_and_only_the_admin_can_read_them() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let _socket = bob.socket().await;
    alice.send("bob", "one").await;
    alice.get("/metrics").await.refused(403, "FORBIDDEN");
    let metrics = server.admin.get("/metrics").await.text();
    for line in [
        "postroom_messages_total 1",
        "postroom_send_seconds_count 1",
        "postroom_http_requests_total{status=\"403\"} 1",
        "postroom_listeners 1",
        "postroom_pending_deliveries 1",
    ] {
        assert!(metrics.lines().any(|found| found == line), "{line} is not in {metrics}");
    }
}

#[tokio::test]
async fn an_overloaded_writer_returns_503_and_delivers_every_accepted_send() {
    let server = Server::start();
    let ([sink], senders) = (server.agents(["sink"]).await, server.numbered_agents(4).await);
    let flood = || {
        join_all(senders.iter().flat_map(|sender| (0..125).map(|_| sender.try_send("sink", "x"))))
    };
    let has_queued = async |count: u32| {
        let queued =
            async || {
                server.admin.get("/metrics").await.text().lines().find_map(|line| {
                    line.strip_prefix("postroom_writer_queue ")?.parse::<u32>().ok()
                })
            };
        eventually("a queue", async || queued().await.filter(|queued| *queued >= count)).await
    };
    let stall = server.process.database.stall();
    let (first, late) = tokio::join!(flood(), async {
        has_queued(257).await;
        let refused = eventually("a refusal", async || {
            tokio::time::timeout(
                std::time::Duration::from_millis(200),
                server.admin.try_send("sink", "late"),
            )
            .await
            .ok()
        })
        .await;
        drop(stall);
        refused
    });
    late.refused(503, "OVERLOADED");
    assert_eq!(late.header("retry-after"), Some("1"));
    assert!(first.iter().all(|reply| matches!(reply.status, 201 | 503)));
    let arrived = texts(&sink.drain().await).into_iter().filter(|text| *text == "x").count();
    assert_eq!(arrived, first.iter().filter(|reply| reply.status == 201).count());
}
