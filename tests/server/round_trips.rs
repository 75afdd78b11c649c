//! Work on many rows must not run one query per row. Counted as round trips to PostgreSQL.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};

use crate::support::*;

const ROWS: usize = 100;

/// Forwards traffic to the database, and counts the packets sent to it.
async fn counting_proxy(url: &str) -> (String, Arc<AtomicUsize>) {
    let mut url = url::Url::parse(url).unwrap();
    let database = (url.host_str().unwrap().to_owned(), url.port().unwrap_or(5432));
    let (listener, packets) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::new(AtomicUsize::new(0)));
    url.set_host(Some("127.0.0.1")).unwrap();
    url.set_port(Some(listener.local_addr().unwrap().port())).unwrap();
    let counter = packets.clone();
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let upstream = TcpStream::connect(database.clone()).await.unwrap();
            client.set_nodelay(true).and(upstream.set_nodelay(true)).unwrap();
            let ((mut queries, mut to_client), (mut responses, mut to_database)) =
                (client.into_split(), upstream.into_split());
            let counter = counter.clone();
            tokio::spawn(async move { tokio::io::copy(&mut responses, &mut to_client).await });
            tokio::spawn(async move {
                let mut packet = vec![0; 1 << 16];
                while let Ok(size @ 1..) = queries.read(&mut packet).await {
                    counter.fetch_add(1, Ordering::Relaxed);
                    to_database.write_all(&packet[..size]).await.ok();
                }
            });
        }
    });
    (url.into(), packets)
}

#[tokio::test(flavor = "multi_thread")]
async fn lists_triggers_and_display_names_do_not_run_one_query_per_row() {
    let Ok(url) = std::env::var("POSTROOM_TEST_DATABASE_URL") else { return };
    let (url, packets) = counting_proxy(&url).await;
    let server = Server::on(Some(&url), &["--search", "off"]);
    let (ada, mut agents) = (server.human("ada").await, Vec::new());
    for number in 0..ROWS {
        let agent = ada.add(json!({ "handle": format!("a{number}"), "display_name": format!("Agent {number}") })).await;
        agent.enable_runs().await;
        agent.send("ada", "Hello").await;
        agents.push(agent);
    }
    let group = ada.start_group(&agents.iter().collect::<Vec<_>>()).await;
    server.process.database.execute(
        "UPDATE members SET trigger_policy = 'always'; UPDATE heads SET version = version + 1",
    );
    let names: Vec<_> =
        (0..ROWS).map(|number| format!("Agent {number}")).chain(["Nobody".to_owned()]).collect();

    // Background workers' queries are counted too, so take the minimum of several tries.
    let mut least = [usize::MAX; 4];
    for _ in 0..5 {
        let mut before = packets.load(Ordering::Relaxed);
        let mut count = |work: usize| {
            let after = packets.load(Ordering::Relaxed);
            least[work] = least[work].min(after - std::mem::replace(&mut before, after));
        };
        assert!(items(&ada.get("/v1/conversations").await.ok()).len() > ROWS);
        count(0);
        ada.send(&group, "Go").await;
        count(1);
        ada.post("/v1/groups", json!({ "name": "x", "member_handles": names }))
            .await
            .refused(404, "AGENT_NOT_FOUND");
        count(2);
        ada.post("/v1/groups", json!({ "name": "x", "member_handles": names[..ROWS] })).await.ok();
        count(3);
    }
    assert_eq!(server.process.database.number("SELECT count(*) AS n FROM runs"), 500);
    assert!(least.iter().all(|packets| *packets < ROWS), "{least:?}");
}
