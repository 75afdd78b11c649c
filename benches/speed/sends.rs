//! Durable sends, compared with durable writes to JetStream and Redis.

use futures_util::future::join_all;

use crate::{
    load::{self, Measurement, Sender},
    peers::{self, Postgres},
    support::{Server, User, json},
};

/// The systems take turns, so that a slow period on the machine affects them all.
pub const ROUNDS: usize = 3;
/// A feature's cost is smaller than the noise on a shared machine, so it takes many pairs of runs.
const PAIRS: usize = 7;

/// Each even-numbered agent sends to the next one.
pub async fn between(agents: &[User]) -> Measurement {
    let pairs = agents.chunks(2).map(|pair| Sender::connect(&pair[0], &pair[1].handle));
    load::closed_loop(join_all(pairs).await, Sender::send).await
}

/// Returns JetStream's rate, if it is installed.
pub async fn compare(senders: usize) -> Option<f64> {
    let (postgres, mut rounds) = (Postgres::start(), [(); 4].map(|()| Vec::new()));
    for _ in 0..ROUNDS {
        rounds[0].extend(peers::jetstream(senders).await);
        rounds[1].extend(peers::redis(senders).await);
        for (index, url) in [(2, None)]
            .into_iter()
            .chain(postgres.as_ref().map(|cluster| (3, Some(cluster.url.as_str()))))
        {
            let server = Server::on(url, &["--backlog-limit", "0"]);
            rounds[index].push(between(&server.numbered_agents(senders * 2).await).await);
        }
    }
    let medians = rounds.map(Measurement::median_round);
    println!("{senders} in flight");
    for (index, name) in ["JetStream", "Redis", "SQLite", "PostgreSQL"].into_iter().enumerate() {
        let Some(measured) = &medians[index] else {
            println!("  {name:10} not measured: see docs/benchmarks.md");
            continue;
        };
        println!("  {name:10} {measured}");
        for (peer, theirs) in
            ["JetStream", "Redis"].into_iter().zip(&medians).filter(|_| index >= 2)
        {
            if let Some(theirs) = theirs {
                println!(
                    "    {:.2} times the rate of {peer}, {:.2} times its median",
                    measured.rate / theirs.rate,
                    measured.latency(50) / theirs.latency(50)
                );
            }
        }
    }
    medians[0].as_ref().map(|jetstream| jetstream.rate)
}

async fn rate_with(flags: &[&str]) -> f64 {
    let server = Server::with(&[&["--backlog-limit", "0"], flags].concat());
    let agents = server.numbered_agents(128).await;
    for agent in agents.iter().step_by(2).filter(|_| flags.contains(&"--metering")) {
        server
            .admin
            .put_json(&format!("/v1/accounts/{}", agent.handle), json!({ "plan": "scale" }))
            .await
            .ok();
    }
    between(&agents).await.rate
}

pub async fn cost_of(name: &str, without: &[&str], with: &[&str]) {
    let mut costs = Vec::new();
    for pair in 0..PAIRS {
        let mut rates = [0.0; 2];
        for is_on in [pair % 2 == 0, pair % 2 == 1] {
            rates[usize::from(is_on)] = rate_with(if is_on { with } else { without }).await;
        }
        costs.push(100.0 * (1.0 - rates[1] / rates[0]));
    }
    costs.sort_by(f64::total_cmp);
    println!(
        "{name}, 64 in flight\n  costs {:.0}% of the rate; {PAIRS} pairs ran from {:.0}% to {:.0}%",
        costs[PAIRS / 2],
        costs[0],
        costs[PAIRS - 1]
    );
}
