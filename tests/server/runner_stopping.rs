//! How `postroom run` stops its commands, and how it copes with a proxy that refuses requests.

#![cfg(target_os = "linux")]

use std::{collections::HashSet, fs, process::Stdio, sync::Arc};

use parking_lot::Mutex;
use rustix::process::{Pid, Signal, kill_process};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    process::Child,
};

use crate::{
    runner::{AWAIT_GO, all_finished, ask, cli, runner, runs_when, touch},
    support::*,
};

/// Starts descendants that leave the process group, are orphaned, or ignore SIGTERM.
const SPAWN_DESCENDANTS: &str = r#"
    stay='echo $$ >> pids; exec sleep 100'
    timeout 100 sh -c "$stay" & setsid sh -c "$stay" & (env -i setsid sh -c "trap '' TERM; $stay" &)
    until [ "$(wc -l < pids)" = 3 ]; do sleep 0.02; done 2> /dev/null"#;

fn read(server: &Server, name: &str) -> String {
    fs::read_to_string(server.process.folder.path().join(name)).unwrap_or_default()
}

fn survivors(server: &Server) -> usize {
    let pids = read(server, "pids");
    assert_eq!(pids.lines().count(), 3);
    pids.lines().filter(|pid| fs::exists(format!("/proc/{pid}")).unwrap()).count()
}

async fn until_written(server: &Server, name: &str) {
    eventually(name, async || (!read(server, name).is_empty()).then_some(())).await;
}

fn signal(runner: &Child, signal: Signal) {
    kill_process(Pid::from_raw(runner.id().unwrap().cast_signed()).unwrap(), signal).unwrap();
}

#[tokio::test]
async fn a_cancelled_command_cleans_up_before_the_next_one_starts() {
    let server = Server::start();
    let [bot] = server.agents(["bot"]).await;
    let script = format!(
        r#"if [ "$(cat)" = next ]; then [ -e lock ] && echo locked || echo free; exit; fi
        trap 'sleep 0.3; seq 100000; rm lock; exit' TERM; echo > lock; {AWAIT_GO}"#
    );
    bot.enable_runs().await;
    let _runner = runner(&server, &bot, &["--grace", "60s"], &script);
    server.admin.send("bot", "first").await;
    server.admin.send("bot", "next").await;
    until_written(&server, "lock").await;
    server.admin.on_run(&bot.runs().await[0], "cancel").await.ok();
    assert_eq!(runs_when(&bot, all_finished).await[1]["output"]["content"]["text"], "free");
}

#[tokio::test]
async fn no_descendant_survives_a_stop_or_the_death_of_the_runner() {
    for stop in [Signal::TERM, Signal::HUP, Signal::KILL] {
        let server = Server::start();
        let [bot] = server.agents(["bot"]).await;
        let script = format!("{SPAWN_DESCENDANTS}; trap '' TERM; echo >> starts; {AWAIT_GO}");
        let mut runner = runner(&server, &bot, &["--grace", "200ms"], &script);
        server.admin.send("bot", "go").await;
        until_written(&server, "starts").await;
        let presence = async || server.admin.get("/v1/presence/bot").await.ok()["status"].take();
        assert_eq!(presence().await, "online");

        signal(&runner, stop);
        assert_eq!(runner.wait().await.unwrap().success(), stop != Signal::KILL);
        if stop != Signal::KILL {
            assert_eq!(survivors(&server), 0);
            has!(bot.runs().await[0], { "status": "pending", "attempts": 0 });
        }
        eventually("their end", async || (survivors(&server) == 0).then_some(())).await;
        eventually("offline", async || (presence().await == "offline").then_some(())).await;
    }
}

#[tokio::test]
async fn background_processes_do_not_hold_a_finished_run_open() {
    let server = Server::start();
    let [bot] = server.agents(["bot"]).await;
    let script = format!("{SPAWN_DESCENDANTS}; echo done; while echo tick; do sleep 0.01; done &");
    let _runner = runner(&server, &bot, &["--grace", "10m"], &script);
    let (status, printed, _) = ask(&server, "bot", "go").await;
    assert_eq!((status, printed.lines().next(), survivors(&server)), (Some(0), Some("done"), 0));
}

#[tokio::test]
async fn a_runner_under_nohup_ignores_a_hangup() {
    let server = Server::start();
    let [bot] = server.agents(["bot"]).await;
    let mut command = tokio::process::Command::new("nohup");
    command.args([env!("CARGO_BIN_EXE_postroom"), "run", "--url", &bot.url, "cat"]);
    command.env("POSTROOM_KEY", bot.key()).stdout(Stdio::null()).stderr(Stdio::null());
    let runner = command.stdin(Stdio::null()).kill_on_drop(true).spawn().unwrap();
    for question in ["before", "after"] {
        assert_eq!(ask(&server, "bot", question).await.1.trim_end(), question);
        signal(&runner, Signal::HUP);
    }
}

/// Forwards one connection, and refuses the first two requests of each kind with 429 and 408.
async fn proxy(
    mut client: TcpStream,
    upstream: String,
    requests: Arc<Mutex<Vec<String>>>,
) -> std::io::Result<()> {
    let mut server = TcpStream::connect(upstream).await?;
    let (mut request, mut response) = (vec![0; 65_536], vec![0; 65_536]);
    loop {
        tokio::select! {
            count = client.read(&mut request) => {
                let request = &request[..count?];
                let head = String::from_utf8_lossy(request);
                let path = head.split(' ').nth(1).filter(|path| path.starts_with("/v1/"));
                let action = path.and_then(|path| path.split('?').next()?.rsplit('/').next());
                let tries = action.map(|action| {
                    let mut requests = requests.lock();
                    requests.push(action.to_owned());
                    requests.iter().filter(|other| *other == action).count()
                });
                if let Some(status) = tries.and_then(|tries| [429, 408].get(tries - 1)) {
                    let refusal = format!("HTTP/1.1 {status} No\r\nconnection: close\r\ncontent-length: 4\r\n\r\nbusy");
                    return client.write_all(refusal.as_bytes()).await;
                }
                if request.is_empty() {
                    return Ok(());
                }
                server.write_all(request).await?;
            }
            count = server.read(&mut response) => match count? {
                0 => return Ok(()),
                count => client.write_all(&response[..count]).await?,
            }
        }
    }
}

#[tokio::test]
async fn a_proxys_408_or_429_neither_ends_the_runner_nor_starts_the_command_twice() {
    let server = Server::start();
    let [bot] = server.agents(["bot"]).await;
    let (listener, requests) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::<Mutex<Vec<String>>>::default());
    let url = format!("http://{}", listener.local_addr().unwrap());
    let (upstream, seen) = (bot.url.trim_start_matches("http://").to_owned(), requests.clone());
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            tokio::spawn(proxy(client, upstream.clone(), seen.clone()));
        }
    });
    let script = format!("echo >> starts; {AWAIT_GO}; echo done");
    let mut command =
        cli(&server, &bot, &["run", "--url", &url, "--lease", "60", "--", "sh", "-c", &script]);
    let _runner = command.stderr(Stdio::null()).spawn().unwrap();
    server.admin.send("bot", "go").await;
    let heartbeats = || requests.lock().iter().filter(|action| *action == "heartbeat").count();
    eventually("a heartbeat that passes", async || (heartbeats() > 2).then_some(())).await;
    touch(&server, "go");
    has!(runs_when(&bot, all_finished).await[0], { "attempts": 1, "output": { "content": { "text": "done" } } });
    assert_eq!(read(&server, "starts"), "\n");
    let actions: HashSet<String> = requests.lock().iter().cloned().collect();
    assert!(["me", "claim", "chunks", "complete"].iter().all(|action| actions.contains(*action)));
}
