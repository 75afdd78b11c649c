//! Starting, refusing to start, and stopping.

use std::process::Command;

use futures_util::future::join_all;

use crate::support::*;

#[track_caller]
fn assert_refuses(command: &mut Command, cause: &str) {
    let output = command.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && message.contains(cause), "{message}");
}

#[tokio::test]
async fn the_first_start_makes_the_admin_and_keeps_its_files_private() {
    let mut server = Server::start();
    has!(server.admin.get("/v1/agents/me").await.ok(), { "handle": "admin", "kind": "human", "is_admin": true });
    assert!(server.process.banner.contains("/#/sign-in/"));
    for route in ["/healthz", "/readyz"] {
        assert_eq!(server.anonymous().get(route).await.ok()["ok"], true);
    }
    #[cfg(unix)]
    for (name, mode) in [("", 0o700), ("admin.key", 0o600)] {
        let metadata = server.process.data_dir().join(name).metadata().unwrap();
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&metadata) & 0o777, mode);
    }
    server.process.restart();
    assert!(!server.process.banner.contains("/#/sign-in/"));
    assert_eq!(server.process.admin_key(), server.admin.key());
    assert!(!server.process.log().contains(server.admin.key()));
}

#[tokio::test]
async fn the_admin_key_can_be_given_replaced_and_reset() {
    let (mut process, given) = (Process::prepare(&[]), "a-key-of-my-own-choosing");
    assert_refuses(process.serve_command().env("POSTROOM_ADMIN_KEY", "short"), "at least 16");
    let mut command = process.serve_command();
    command.env("POSTROOM_ADMIN_KEY", given);
    process.launch(command);
    let admin = User::new(&process.url, "admin", Some(given));
    admin.get("/v1/agents/me").await.ok();
    assert!(!process.data_dir().join("admin.key").exists());

    process.kill();
    let mut command = process.serve_command();
    command.arg("--reset-admin-key");
    process.launch(command);
    User::new(&process.url, "admin", Some(given))
        .get("/v1/agents/me")
        .await
        .refused(401, "INVALID_API_KEY");
    let rotated = User::new(&process.url, "admin", Some(&process.admin_key()))
        .act("/v1/agents/me/rotate-key")
        .await
        .ok();
    assert_eq!(rotated["api_key"], process.admin_key());
}

#[test]
fn a_data_directory_database_or_port_in_use_is_refused() {
    let process = Process::start(&[]);
    assert_refuses(
        process.serve_command().env("POSTROOM_LISTEN", "127.0.0.1:0"),
        "another postroom server is using",
    );
    let database = process.database.url().map_or_else(
        || format!("sqlite://{}/postroom.db", process.data_dir().display()),
        str::to_owned,
    );
    let elsewhere = ["--data-dir", "other", "--listen", "127.0.0.1:0", "--database-url", &database];
    assert_refuses(
        process.command().args(elsewhere),
        "another postroom server is using this database",
    );
    assert_refuses(
        process.serve_command().env_remove("POSTROOM_DATABASE_URL").args(["--data-dir", "other"]),
        "--listen",
    );
}

#[test]
fn a_database_from_a_newer_release_is_refused() {
    let mut process = Process::start(&[]);
    process.kill();
    process.database.execute("INSERT INTO __diesel_schema_migrations (version) VALUES ('9999')");
    assert_refuses(&mut process.serve_command(), "newer release");
}

#[test]
fn a_bad_setting_stops_startup_with_a_specific_error() {
    let process = Process::prepare(&[]);
    for (flags, cause) in [
        (["--database-url", "mysql://localhost/db"], "postgres://"),
        (["--delivery-ttl", "30"], "like 30d"),
        (["--public-url", "example.com"], "http://"),
        (["--smtp-url", "nonsense"], "--smtp-url"),
    ] {
        assert_refuses(process.serve_command().args(flags), cause);
    }
}

#[cfg(unix)]
#[tokio::test]
async fn sigterm_finishes_accepted_sends_and_ends_long_polls_and_sockets() {
    let mut server = Server::start();
    let ([bob, idle], senders) =
        (server.agents(["bob", "idle"]).await, server.numbered_agents(8).await);
    let mut admin_socket = server.admin.socket().await;
    let mut socket = idle.socket().await;
    // After this, the only jobs that reach the writer are the sends.
    admin_socket.until("presence.update").await;
    let stall = server.process.database.stall();
    let sends = join_all(senders.iter().map(|sender| sender.send("bob", "accepted")));
    let (_, long_poll, ()) =
        tokio::join!(sends, idle.get("/v1/messages/sync?wait_ms=50000"), async {
            server.until_listeners(3).await;
            server.until_queued(senders.len()).await;
            server.process.terminate();
            assert_eq!(socket.until_closed().await.1, 1001);
            drop(stall);
        });
    assert_eq!(long_poll.ok(), json!([]));
    assert!(eventually("the exit", async || server.process.exit_status()).await.success());
    server.process.resume();
    assert_eq!(texts(&bob.sync().await), ["accepted"; 8]);
}
