//! What `postroom run` adds to a command's own time, and what it costs while it is idle.

use std::{
    fs,
    process::Stdio,
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use crate::{
    load::Measurement,
    support::{Server, User, text},
};

const RUNS: usize = 200;
const IDLE_TIME: Duration = Duration::from_mins(1);

fn start(server: &Server, agent: &User, flags: &[&str]) -> tokio::process::Child {
    let mut command = tokio::process::Command::from(server.process.command());
    // The command's output is the time at which it started, in nanoseconds.
    command.arg("run").args(flags).args(["--", "date", "+%s%N"]).env("POSTROOM_KEY", agent.key());
    command.stderr(Stdio::null()).kill_on_drop(true).spawn().unwrap()
}

pub async fn report_latency() {
    println!("Runner");
    for flags in [&[][..], &["--prompt"]] {
        let server = crate::server();
        let [agent] = server.agents(["bot"]).await;
        let (_runner, mut socket) = (start(&server, &agent, flags), server.admin.socket().await);
        let mut samples = [const { Vec::new() }; 3];
        for _ in 0..RUNS {
            // Each send finds the runner idle in its long poll.
            tokio::time::sleep(Duration::from_millis(50)).await;
            server.until_listeners(2).await;
            let sent_at = SystemTime::now();
            let (_, (delta, seen_at)) = tokio::join!(server.admin.send("bot", "go"), async {
                (socket.until("message.delta").await, SystemTime::now())
            });
            let started_at =
                UNIX_EPOCH + Duration::from_nanos(text(&delta["text"]).parse().unwrap());
            let spans = [(sent_at, started_at), (started_at, seen_at), (sent_at, seen_at)];
            for (samples, (from, to)) in samples.iter_mut().zip(spans) {
                samples.push(to.duration_since(from).unwrap());
            }
            socket.until("message.new").await;
        }
        for (name, samples) in
            ["send to command start", "first output to socket", "together"].iter().zip(samples)
        {
            let measured = Measurement::new(samples, Duration::from_secs(1));
            println!(
                "  {:9}{name}: median {:.1} ms, p99 {:.1} ms",
                flags.concat(),
                measured.latency(50),
                measured.latency(99)
            );
        }
    }
}

/// The time that all the threads of a process have spent on a processor.
fn processor_time(pid: u32) -> Duration {
    let of_thread = |thread: std::io::Result<fs::DirEntry>| {
        let stats = fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap();
        Duration::from_nanos(stats.split(' ').next().unwrap().parse().unwrap())
    };
    fs::read_dir(format!("/proc/{pid}/task")).unwrap().map(of_thread).sum()
}

pub async fn report_idle_cost() {
    let server = crate::server();
    let [agent] = server.agents(["bot"]).await;
    let runner = start(&server, &agent, &[]);
    server.until_listeners(1).await;
    let (pid, started) = (runner.id().unwrap(), Instant::now());
    let before = processor_time(pid);
    tokio::time::sleep(IDLE_TIME).await;
    let share = processor_time(pid).saturating_sub(before).div_duration_f64(started.elapsed());
    println!("An idle runner uses {:.4}% of a core", 100.0 * share);
}
