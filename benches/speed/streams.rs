//! Many replies that are written at once, each watched on a socket.

use std::time::{Duration, Instant};

use futures_util::{SinkExt, StreamExt, future::join_all};
use tokio_tungstenite::tungstenite::Message;

use crate::{
    load::Measurement,
    sockets::field,
    support::{Server, User, text},
};

const STREAMS: u32 = 100;
const CHUNKS_A_SECOND: u32 = 50;
const SECONDS: u32 = 5;

/// Latency is measured from when a chunk was due.
async fn chunk_to_socket(server: &Server) -> Measurement {
    let open = async |pair: &[User]| {
        (pair[0].open_stream(&pair[1].handle).await, pair[0].socket().await, pair[1].socket().await)
    };
    let streams =
        join_all(server.numbered_agents(2 * STREAMS as usize).await.chunks(2).map(open)).await;
    let (start, chunks) = (Instant::now() + Duration::from_secs(1), CHUNKS_A_SECOND * SECONDS);
    let run = (0..).zip(streams).map(async |(number, (stream, writer, mut reader))| {
        let due = |index: u32| start + Duration::from_secs(1) * (index * STREAMS + number) / (CHUNKS_A_SECOND * STREAMS);
        let (mut writing, echoes) = writer.0.split();
        let write = async {
            for index in 0..chunks {
                tokio::time::sleep_until(due(index).into()).await;
                let chunk = format!(r#"{{"type":"message.chunk","payload":{{"message_id":"{}","index":{index},"text":"{index} word "}}}}"#, text(&stream["id"]));
                writing.send(Message::text(chunk)).await.unwrap();
            }
        };
        let read = async {
            let mut latencies = Vec::new();
            while latencies.len() < chunks as usize {
                if let Message::Text(frame) = reader.0.next().await.unwrap().unwrap()
                    && frame.starts_with(r#"{"type":"message.delta""#)
                {
                    latencies.push(due(field(&frame, r#""text":""#).trim_end_matches(" word ").parse().unwrap()).elapsed());
                }
            }
            latencies
        };
        tokio::select! {
            ((), latencies) = async { tokio::join!(write, read) } => latencies,
            _ = echoes.count() => panic!("a writer's socket closed"),
        }
    });
    Measurement::new(join_all(run).await.concat(), start.elapsed())
}

pub async fn report_chunk_to_socket() {
    println!(
        "Chunk to socket, open loop\n  Postroom   {}",
        chunk_to_socket(&crate::server()).await
    );
}
