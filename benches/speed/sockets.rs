//! Delivery to connected agents, who ack every message.

use std::time::{Duration, Instant};

use futures_util::{FutureExt, SinkExt, StreamExt, future::join_all};
use tokio_tungstenite::tungstenite::Message;

use crate::{
    load::{Measurement, Sender},
    sends::ROUNDS,
    support::{Server, Socket, User, json},
};

const PAIRS: u32 = 50;
const SENDS_A_SECOND: u32 = 1000;
const SECONDS: u32 = 5;
const GROUP_SIZE: usize = 100;
const GROUP_SENDERS: usize = 16;
const SENDS_EACH: usize = 125;

pub fn field<'a>(frame: &'a str, name: &str) -> &'a str {
    frame.split_once(name).unwrap().1.split_once('"').unwrap().0
}

/// Acks each message in its own frame, and flushes the acks whenever there is nothing to read.
async fn receive(socket: &mut Socket, count: usize, mut on_message: impl FnMut(&str)) {
    let mut left = count;
    while left > 0 {
        let next = if let Some(ready) = socket.0.next().now_or_never() {
            ready
        } else {
            socket.0.flush().await.unwrap();
            socket.0.next().await
        };
        if let Message::Text(frame) = next.unwrap().unwrap()
            && frame.starts_with(r#"{"type":"message.new""#)
        {
            on_message(&frame);
            let ack = format!(r#"{{"type":"ack","message_id":"{}"}}"#, field(&frame, r#""id":""#));
            socket.0.feed(Message::text(ack)).await.unwrap();
            left -= 1;
        }
    }
    // The pong comes once the acks are on disk.
    socket.send_json(json!({ "type": "ping" })).await;
    socket.until("pong").await;
}

/// Latency is measured from when a send was due, so a stall counts against every send it delays.
pub async fn send_to_socket(
    server: &Server,
    [senders_url, readers_url]: [&String; 2],
) -> Measurement {
    let mut agents = server.numbered_agents(2 * PAIRS as usize).await;
    agents
        .iter_mut()
        .zip([senders_url, readers_url].into_iter().cycle())
        .for_each(|(agent, url)| agent.url.clone_from(url));
    let connect = async |pair: &[User]| {
        let mut sender = Sender::connect(&pair[0], &pair[1].handle).await;
        let mut socket = pair[1].socket().await;
        // Warm up: the first message creates the conversation, and 50 at once would dominate the p99.
        sender.send().await;
        receive(&mut socket, 1, |_| {}).await;
        (sender, socket)
    };
    let pairs = join_all(agents.chunks(2).map(connect)).await;
    let (start, total) = (Instant::now(), SENDS_A_SECOND * SECONDS);
    let due = |number: u32| start + Duration::from_secs(1) * number / SENDS_A_SECOND;
    let run = async |(first, (mut sender, mut socket)): (u32, (Sender, Socket))| {
        let mut latencies = Vec::new();
        let send = async {
            for number in (first..total).step_by(PAIRS as usize) {
                tokio::time::sleep_until(due(number).into()).await;
                sender.send_as(&number.to_string()).await;
            }
        };
        let record_latency = |frame: &str| {
            latencies.push(due(field(frame, r#""client_msg_id":""#).parse().unwrap()).elapsed())
        };
        tokio::join!(send, receive(&mut socket, (total / PAIRS) as usize, record_latency));
        latencies
    };
    Measurement::new(join_all((0..).zip(pairs).map(run)).await.concat(), start.elapsed())
}

pub async fn report_send_to_socket() {
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let server = crate::server();
        rounds.push(send_to_socket(&server, [&server.process.url; 2]).await);
    }
    rounds.sort_by(|a, b| a.latency(99).total_cmp(&b.latency(99)));
    println!("Send to socket, open loop\n  Postroom   {}", rounds[ROUNDS / 2]);
}

/// Deliveries a second, from the first send until the last ack is on disk.
async fn fan_out(server: &Server) -> f64 {
    let members = server.numbered_agents(GROUP_SIZE).await;
    let group = server.admin.start_group(&members.iter().collect::<Vec<_>>()).await;
    join_all(members.iter().map(User::drain)).await;
    let mut sockets = join_all(members.iter().map(User::socket)).await;
    let mut senders =
        join_all((0..GROUP_SENDERS).map(|_| Sender::connect(&server.admin, &group))).await;

    let (start, messages) = (Instant::now(), GROUP_SENDERS * SENDS_EACH);
    let send = join_all(senders.iter_mut().map(async |sender| {
        for _ in 0..SENDS_EACH {
            sender.send().await;
        }
    }));
    tokio::join!(
        send,
        join_all(sockets.iter_mut().map(|socket| receive(socket, messages, |_| {})))
    );
    let rate = (messages * GROUP_SIZE) as f64 / start.elapsed().as_secs_f64();
    for member in &members {
        assert_eq!(member.sync().await, json!([]), "an ack was not stored");
    }
    rate
}

pub async fn report_fan_out(jetstream_rate: Option<f64>) {
    let mut rates = Vec::new();
    for _ in 0..ROUNDS {
        rates.push(fan_out(&crate::server()).await);
    }
    rates.sort_by(f64::total_cmp);
    let rate = rates[ROUNDS / 2];
    println!("Fan-out to 100 sockets that ack\n  Postroom   {rate:.0} deliveries/s");
    if let Some(theirs) = jetstream_rate {
        println!("    {:.2} times the rate of JetStream at 64 in flight", rate / theirs);
    }
}
