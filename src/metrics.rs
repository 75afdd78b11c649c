//! The server's Prometheus metrics.

use std::time::Duration;

use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::ConstGauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

pub struct Metrics {
    requests: Family<[(&'static str, u16); 1], Counter>,
    send_seconds: Histogram,
    commit_seconds: Histogram,
    messages: Counter,
    failed_commits: Counter,
}

/// A gauge: its name, help text and current value.
pub type Reading = (&'static str, &'static str, i64);

impl Default for Metrics {
    fn default() -> Self {
        let seconds = || Histogram::new(exponential_buckets(0.000_25, 2.0, 16));
        Self {
            requests: Family::default(),
            send_seconds: seconds(),
            commit_seconds: seconds(),
            messages: Counter::default(),
            failed_commits: Counter::default(),
        }
    }
}

impl Metrics {
    pub fn count_request(&self, status: u16) {
        self.requests.get_or_create(&[("status", status)]).inc();
    }

    pub fn time_send(&self, took: Duration) {
        self.send_seconds.observe(took.as_secs_f64());
    }

    /// `messages` is `None` if the commit failed.
    pub fn count_commit(&self, took: Duration, messages: Option<usize>) {
        self.commit_seconds.observe(took.as_secs_f64());
        match messages {
            Some(count) => self.messages.inc_by(count as u64),
            None => self.failed_commits.inc(),
        };
    }

    pub fn render(&self, levels: &[Reading]) -> Result<String, std::fmt::Error> {
        let mut registry = Registry::with_prefix("postroom");
        registry.register("http_requests", "Requests that were answered", self.requests.clone());
        registry.register(
            "send_seconds",
            "From a send's arrival to its outcome, by any transport",
            self.send_seconds.clone(),
        );
        registry.register(
            "commit_seconds",
            "One transaction of the writer, with its flush",
            self.commit_seconds.clone(),
        );
        registry.register(
            "messages",
            "Messages that were stored, notices included",
            self.messages.clone(),
        );
        registry.register(
            "failed_commits",
            "Transactions that the database failed",
            self.failed_commits.clone(),
        );
        for (name, help, value) in levels {
            registry.register(*name, *help, ConstGauge::new(*value));
        }
        let mut text = String::new();
        encode(&mut text, &registry).map(|()| text)
    }
}
