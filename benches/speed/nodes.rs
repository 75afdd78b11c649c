//! Three nodes on one PostgreSQL and one NATS, compared with one server on the same PostgreSQL.

use crate::{
    load::Measurement,
    memory,
    peers::{Peer, Postgres},
    sends::{self, ROUNDS},
    sockets,
    support::{Process, Server},
};

pub async fn compare() {
    let Some((postgres, nats)) =
        Postgres::start().zip(Peer::nats().await).filter(|_| cfg!(feature = "nats"))
    else {
        return println!("Several nodes: not measured; see docs/benchmarks.md");
    };
    let bus = format!("nats://{}", nats.address);
    let start = |count: usize| {
        let flags =
            [&["--backlog-limit", "0"][..], &["--nats-url", &bus][..if count > 1 { 2 } else { 0 }]]
                .concat();
        let first = Server::on(Some(&postgres.url), &flags);
        let shared =
            [&flags[..], &["--database-url", first.process.database.url().unwrap()]].concat();
        let others: Vec<Process> = (1..count).map(|_| Process::start(&shared)).collect();
        let urls: Vec<String> =
            others.iter().chain([&first.process]).map(|node| node.url.clone()).collect();
        (others, first, urls)
    };
    let mut rounds = [Vec::new(), Vec::new()];
    for side in (0..2 * ROUNDS).map(|turn| turn % 2) {
        let (_others, first, urls) = start([1, 3][side]);
        let mut agents = first.numbered_agents(128).await;
        agents
            .iter_mut()
            .zip(urls.iter().cycle())
            .for_each(|(agent, url)| agent.url.clone_from(url));
        rounds[side].push(sends::between(&agents).await);
    }
    for (count, rounds) in [1, 3].into_iter().zip(rounds) {
        let (_others, first, urls) = start(count);
        println!(
            "{count} on PostgreSQL\n  64 in flight     {}",
            Measurement::median_round(rounds).unwrap()
        );
        println!(
            "  send to socket   {}",
            sockets::send_to_socket(&first, [&urls[0], &urls[count - 1]]).await
        );
    }
    print!("One node, ");
    memory::idle_sockets(Server::on(Some(&postgres.url), &["--nats-url", &bus]), 4000).await;
}
