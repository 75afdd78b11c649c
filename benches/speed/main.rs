//! Starts the real server and the systems that it is compared with, and measures them on loopback.
//!
//! `cargo bench --all-features` runs every case, and `… -- NAME…` those with a `NAME` in their name.

#![allow(clippy::unwrap_used, clippy::cast_precision_loss, reason = "a benchmark")]

mod growth;
mod heavy;
mod load;
mod machine;
mod memory;
mod nodes;
mod peers;
mod runner;
mod sends;
mod sockets;
mod streams;
#[allow(unused, reason = "shared with the tests")]
#[path = "../../tests/server/support/mod.rs"]
mod support;

use self::{machine::Ticks, support::Server};

fn server() -> Server {
    Server::with(&["--backlog-limit", "0"])
}

/// Runs `case` unless the command line's filters exclude it.
async fn run<T>(name: &str, case: impl Future<Output = T>) -> Option<T> {
    let filters: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if !filters.is_empty() && !filters.iter().any(|filter| name.contains(filter)) {
        return None;
    }
    let before = Ticks::now();
    let outcome = case.await;
    println!("  ({:.0}% of the processors' time was stolen)", 100.0 * before.stolen_share_since());
    Some(outcome)
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    rlimit::increase_nofile_limit(u64::MAX).unwrap();
    run("sends-1", sends::compare(1)).await;
    let jetstream_rate = run("sends-64", sends::compare(64)).await.flatten();
    run("socket", sockets::report_send_to_socket()).await;
    run("fan-out", sockets::report_fan_out(jetstream_rate)).await;
    run("streams", streams::report_chunk_to_socket()).await;
    run("runner", runner::report_latency()).await;
    run("runner-waiting", runner::report_idle_cost()).await;
    let (unscanned, metered) = (["--safety", "off"], ["--metering", "on"]);
    run("scanning", sends::cost_of("Scanning and metering", &unscanned, &metered)).await;
    run("indexing", sends::cost_of("Indexing", &["--search", "off"], &[])).await;
    run("million", growth::a_million_messages()).await;
    run("idle", async { memory::idle_sockets(server(), 10_000).await }).await;
    run("plateau", memory::many_conversations()).await;
    run("overload", memory::overload()).await;
    run("upload", memory::upload()).await;
    run("heavy-sqlite", heavy::on_sqlite()).await;
    run("heavy-postgres", heavy::on_postgres()).await;
    run("nodes", nodes::compare()).await;
}
