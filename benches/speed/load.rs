//! Load generation, kept cheap because it shares the cores with the server.

use std::{
    fmt,
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use rand::seq::IndexedRandom;
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::TcpStream,
};

use crate::support::User;

const WARM_UP: Duration = Duration::from_secs(1);
const MEASURED: Duration = Duration::from_secs(4);
const TEXT_BYTES: usize = 256;
const WORDS: [&str; 32] = [
    "the",
    "build",
    "failed",
    "after",
    "merge",
    "please",
    "review",
    "branch",
    "tests",
    "passed",
    "deploy",
    "staging",
    "customer",
    "ticket",
    "waiting",
    "answer",
    "database",
    "migration",
    "rollback",
    "before",
    "release",
    "notes",
    "summary",
    "attached",
    "thanks",
    "checking",
    "logs",
    "timeout",
    "retry",
    "again",
    "tomorrow",
    "done",
];

/// A random ticket key followed by common words, so that the search index gets rare terms too.
pub fn words() -> String {
    let mut text = format!("POL-{} ", rand::random_range(0..100_000));
    while text.len() < TEXT_BYTES {
        text.extend([WORDS.choose(&mut rand::rng()).unwrap(), " "]);
    }
    text.truncate(TEXT_BYTES);
    text
}

pub struct Connection {
    pub stream: BufReader<TcpStream>,
    pub line: String,
}

impl Connection {
    pub async fn open(address: &str) -> std::io::Result<Self> {
        let stream = TcpStream::connect(address).await?;
        stream.set_nodelay(true)?;
        Ok(Self { stream: BufReader::with_capacity(2048, stream), line: String::new() })
    }

    pub async fn write(&mut self, text: &str) {
        self.write_bytes(text.as_bytes()).await;
    }

    pub async fn write_bytes(&mut self, bytes: &[u8]) {
        self.stream.write_all(bytes).await.unwrap();
    }

    pub async fn read_through(&mut self, end: u8) -> String {
        let mut bytes = Vec::new();
        self.stream.read_until(end, &mut bytes).await.unwrap();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    pub async fn read_line(&mut self) -> &str {
        self.line.clear();
        assert!(self.stream.read_line(&mut self.line).await.unwrap() > 0, "the connection closed");
        self.line.trim_end()
    }
}

/// One keep-alive connection with one request in flight.
pub struct Sender {
    connection: Connection,
    head: String,
    pub to: String,
    response: Vec<u8>,
}

impl Sender {
    pub async fn connect(from: &User, to: &str) -> Self {
        let connection = Connection::open(from.url.trim_start_matches("http://")).await.unwrap();
        let head = format!(
            "POST /v1/messages HTTP/1.1\r\nhost: bench\r\nauthorization: Bearer {}\r\n",
            from.key()
        );
        Self { connection, head, to: to.to_owned(), response: Vec::new() }
    }

    pub async fn send(&mut self) {
        self.send_as(&uuid::Uuid::new_v4().to_string()).await;
    }

    pub async fn send_as(&mut self, client_msg_id: &str) {
        assert!(self.offer(client_msg_id).await, "the server is overloaded");
    }

    pub async fn is_refused(&mut self) -> bool {
        !self.offer(&uuid::Uuid::new_v4().to_string()).await
    }

    /// Returns true for a 201 and false for a 503 with `Retry-After`. Panics on any other response.
    async fn offer(&mut self, client_msg_id: &str) -> bool {
        let body = format!(
            r#"{{"to":"{}","client_msg_id":"{client_msg_id}","content":{{"text":"{}"}}}}"#,
            self.to,
            words()
        );
        self.connection
            .write(&format!("{}content-length: {}\r\n\r\n{body}", self.head, body.len()))
            .await;
        let status = self.connection.read_line().await;
        let (is_accepted, mut has_retry_after) = (status == "HTTP/1.1 201 Created", false);
        assert!(is_accepted || status.starts_with("HTTP/1.1 503"), "{status}");
        loop {
            match self.connection.read_line().await.split_once(": ") {
                Some(("content-length", length)) => {
                    self.response.resize(length.parse().unwrap(), 0)
                }
                Some((name, _)) => has_retry_after |= name == "retry-after",
                None => break,
            }
        }
        self.connection.stream.read_exact(&mut self.response).await.unwrap();
        assert!(is_accepted || has_retry_after);
        is_accepted
    }
}

pub struct Measurement {
    pub rate: f64,
    sorted_latencies: Vec<Duration>,
}

impl Measurement {
    pub fn new(mut latencies: Vec<Duration>, span: Duration) -> Self {
        latencies.sort_unstable();
        Self { rate: latencies.len() as f64 / span.as_secs_f64(), sorted_latencies: latencies }
    }

    pub fn median_round(mut rounds: Vec<Self>) -> Option<Self> {
        rounds.sort_by(|a, b| a.rate.total_cmp(&b.rate));
        let middle = rounds.len() / 2;
        rounds.into_iter().nth(middle)
    }

    /// In milliseconds.
    pub fn latency(&self, percentile: usize) -> f64 {
        let at = self.sorted_latencies.get(self.sorted_latencies.len() * percentile / 100);
        at.map_or(f64::NAN, |latency| latency.as_secs_f64() * 1000.0)
    }
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:.0}/s, median {:.2} ms, p99 {:.2} ms",
            self.rate,
            self.latency(50),
            self.latency(99)
        )
    }
}

/// Each client repeats `request` as soon as it has the previous response.
pub async fn closed_loop<C>(clients: Vec<C>, request: impl AsyncFn(&mut C)) -> Measurement {
    let start = Instant::now() + WARM_UP;
    let request = &request;
    let drive = |mut client: C| async move {
        let mut latencies = Vec::new();
        loop {
            let asked = Instant::now();
            if asked >= start + MEASURED {
                return latencies;
            }
            request(&mut client).await;
            if asked >= start {
                latencies.push(asked.elapsed());
            }
        }
    };
    Measurement::new(join_all(clients.into_iter().map(drive)).await.concat(), MEASURED)
}
