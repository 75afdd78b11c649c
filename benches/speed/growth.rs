//! What changes between 100,000 stored messages and 1,000,000.

use std::time::{Duration, Instant};

use futures_util::future::join_all;

use crate::{
    load::{Measurement, Sender},
    sends::{self, ROUNDS},
    support::{Server, User, json, text},
};

const SENDERS: usize = 250;
const READS_EACH: usize = 100;

/// Nothing is confirmed or read, which is the hardest case for sync, the inbox and the counts.
async fn filled(messages: usize) -> (Server, Vec<User>) {
    let server = crate::server();
    let agents = server.numbered_agents(2 * SENDERS).await;
    let senders =
        join_all(agents.chunks(2).map(|pair| Sender::connect(&pair[0], &pair[1].handle))).await;
    join_all(senders.into_iter().map(async |mut sender| {
        for _ in 0..messages / SENDERS {
            sender.send().await;
        }
    }))
    .await;
    server.admin.send("agent0", "caughtup").await;
    while server.admin.search("caughtup").await == json!([]) {
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    (server, agents)
}

/// The median latency of each request. The requests take turns.
async fn medians<const N: usize>(requests: [(&User, String); N]) -> [f64; N] {
    let mut latencies = [(); N].map(|()| Vec::new());
    for _ in 0..READS_EACH {
        for ((reader, path), latencies) in requests.iter().zip(&mut latencies) {
            let asked = Instant::now();
            assert_eq!(reader.get(path).await.status, 200);
            latencies.push(asked.elapsed());
        }
    }
    latencies.map(|latencies| Measurement::new(latencies, Duration::from_secs(1)).latency(50))
}

pub async fn a_million_messages() {
    let both = [filled(100_000).await, filled(1_000_000).await];
    let readers = both.each_ref().map(|(_, agents)| &agents[1]);
    let conversations =
        join_all(readers.map(async |reader| {
            text(&reader.get("/v1/conversations").await.ok()[0]["id"]).to_owned()
        }))
        .await;
    println!("100,000 stored messages, and 1,000,000");
    for path in [
        "/v1/messages/ID",
        "/v1/messages/sync",
        "/v1/inbox/messages",
        "/v1/inbox/unread",
        "/v1/conversations",
    ] {
        let [small, large] =
            medians([0, 1].map(|side| (readers[side], path.replace("ID", &conversations[side]))))
                .await;
        println!("  {path:20} {small:.2} ms, {large:.2} ms: {:.2} times", large / small);
    }
    println!("  search of the million, by one who sees all and by one who sees 0.4%");
    for query in ["the", "deploy staging", "\"deploy staging failed\"", "POL-358", "nowhere"] {
        let [all, few] = medians(
            [&both[1].0.admin, readers[1]]
                .map(|reader| (reader, format!("/v1/messages/search?q={query}"))),
        )
        .await;
        println!("    {query:26} {all:.1} ms, {few:.1} ms");
    }
    let mut rounds = [Vec::new(), Vec::new()];
    for side in (0..2 * ROUNDS).map(|turn| turn % 2) {
        rounds[side].push(sends::between(&both[side].1[..128]).await);
    }
    let [small, large] = rounds.map(|rounds| Measurement::median_round(rounds).unwrap());
    println!(
        "  64 in flight: {small}; {large}: {:.0}% of the rate",
        100.0 * large.rate / small.rate
    );
}
