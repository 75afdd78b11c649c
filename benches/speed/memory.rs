//! The server's memory: with many sockets, many conversations, too much load, and a large file.

use std::{
    cell::RefCell,
    time::{Duration, Instant},
};

use futures_util::{StreamExt, future::join_all, stream};

use crate::{
    load::{self, Connection, Measurement, Sender},
    machine::Ticks,
    support::{Server, User},
};

const CONVERSATIONS: usize = 200_000;
/// Long enough for a node to poll every mailbox three times.
const IDLE_PERIOD: Duration = Duration::from_secs(15);

fn mebibytes(server: &Server) -> f64 {
    server.process.memory_kib("VmRSS") as f64 / 1024.0
}

async fn many_agents(server: &Server, size: usize) -> Vec<User> {
    let add = async |number| server.admin.add_agent(&format!("agent{number}")).await;
    stream::iter(0..size).map(add).buffered(16).collect().await
}

/// Uses raw TCP, because full WebSocket clients would take more memory than the server does.
async fn sign_in(agent: &User) -> Connection {
    let mut connection = Connection::open(agent.url.trim_start_matches("http://")).await.unwrap();
    connection.write("GET /v1/ws HTTP/1.1\r\nhost: bench\r\nconnection: upgrade\r\nupgrade: websocket\r\nsec-websocket-version: 13\r\nsec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n").await;
    while !connection.read_line().await.is_empty() {}
    let hello = format!(r#"{{"type":"hello","api_key":"{}"}}"#, agent.key());
    // A final text frame, masked with zeros.
    connection
        .write_bytes(
            &[&[0x81, 0x80 | u8::try_from(hello.len()).unwrap(), 0, 0, 0, 0], hello.as_bytes()]
                .concat(),
        )
        .await;
    let greeting = connection.read_through(b'}').await;
    assert!(greeting.contains("hello.ok"), "{greeting}");
    connection
}

async fn connect_all(agents: &[User]) -> Vec<Connection> {
    stream::iter(agents).map(sign_in).buffer_unordered(1000).collect().await
}

pub async fn idle_sockets(mut server: Server, count: usize) {
    let agents = many_agents(&server, count).await;
    server.process.restart();
    let _first = connect_all(&agents[..1]).await;
    let before = mebibytes(&server);
    let sockets = connect_all(&agents).await;
    tokio::time::sleep(Duration::from_secs(5)).await;
    let quiet = Ticks::now();
    tokio::time::sleep(IDLE_PERIOD).await;
    let cores = quiet.busy_seconds_since() / IDLE_PERIOD.as_secs_f64();
    let each = (mebibytes(&server) - before) * 1024.0 / count as f64;
    server.process.kill();
    drop(sockets);
    let restarted = Instant::now();
    server.process.resume();
    let _sockets = connect_all(&agents).await;
    println!(
        "{count} idle sockets
  {each:.1} KiB each, {cores:.3} cores busy; all signed in again {:.1?} after a restart",
        restarted.elapsed()
    );
}

pub async fn many_conversations() {
    let server = crate::server();
    let agents = many_agents(&server, 100 + CONVERSATIONS / 100).await;
    let (senders, recipients) = (&agents[..100], &agents[100..]);
    let mut senders = join_all(senders.iter().map(|sender| Sender::connect(sender, ""))).await;
    print!(
        "{CONVERSATIONS} conversations touched once\n  MiB at the start, and at each eighth: {:.0}",
        mebibytes(&server)
    );
    for eighth in recipients.chunks(recipients.len() / 8) {
        join_all(senders.iter_mut().map(async |sender| {
            for recipient in eighth {
                sender.to.clone_from(&recipient.handle);
                sender.send().await;
            }
        }))
        .await;
        print!(", {:.0}", mebibytes(&server));
    }
    println!();
}

/// Sends to a group of 100, which is slow enough that one machine can offer ten times the capacity.
pub async fn overload() {
    const CONNECTIONS: u32 = 8000;
    const SECONDS: u32 = 15;
    let server = crate::server();
    let members = many_agents(&server, 100).await;
    let group = server.admin.start_group(&members.iter().collect::<Vec<_>>()).await;
    let connect = |count: u32| {
        stream::iter(members.iter().cycle().take(count as usize))
            .map(|member| Sender::connect(member, &group))
            .buffered(500)
            .collect::<Vec<_>>()
    };
    let capacity = load::closed_loop(connect(64).await, Sender::send).await.rate;
    let (senders, gap) =
        (connect(CONNECTIONS).await, Duration::from_secs_f64(1.0 / (10.0 * capacity)));
    let (start, span, outcomes) = (
        Instant::now(),
        Duration::from_secs(SECONDS.into()),
        RefCell::new([Vec::new(), Vec::new()]),
    );
    let offer = (0..).zip(senders).map(async |(first, mut sender)| {
        for due in (first..)
            .step_by(CONNECTIONS as usize)
            .map(|number: u32| start + gap * number)
            .take_while(|due| *due < start + span)
        {
            tokio::time::sleep_until(due.into()).await;
            let asked = Instant::now();
            let is_refused = sender.is_refused().await;
            outcomes.borrow_mut()[usize::from(is_refused)].push(asked.elapsed());
        }
        sender
    });
    let watch = stream::iter(1..=5).then(async |fifth| {
        tokio::time::sleep_until((start + span * fifth / 5).into()).await;
        format!("{:.0}", mebibytes(&server))
    });
    let (_, memory) = tokio::join!(join_all(offer), watch.collect::<Vec<_>>());
    let [taken, refused] = outcomes.take().map(|latencies| Measurement::new(latencies, span));
    println!(
        "Overload: it holds {capacity:.0}/s, and is offered {:.1} times that",
        (taken.rate + refused.rate) / capacity
    );
    println!(
        "  taken      {taken}\n  503        {refused}\n  MiB at each fifth: {}",
        memory.join(", ")
    );
}

pub async fn upload() {
    let server = crate::server();
    server.admin.upload("small", "text/plain", b"warms the path up").await;
    let bytes = vec![7; 25 << 20];
    let upload = server.admin.upload("large", "application/zip", &bytes);
    let growth = server.process.peak_rise_kib(upload).await as f64 / 1024.0;
    println!(
        "25 MiB upload\n  peak memory rose by {growth:.1} MiB, {:.2} of the file",
        growth / 25.0
    );
}
