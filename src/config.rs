//! The server's settings. Each flag is also `POSTROOM_<NAME>` in the environment.

use std::{path::PathBuf, time::Duration};

use clap::{Args, ValueEnum, builder::BoolishValueParser};

pub use crate::domain::moderation::safety::SafetyMode;
use crate::domain::{metering::quota::Quota, settings::ServerSettings};

pub const DEFAULT_LISTEN: &str = "127.0.0.1:8080";
pub const DEFAULT_DATA_DIR: &str = "./postroom-data";

#[derive(Clone, Args)]
pub struct Config {
    /// Address to listen on; port 0 picks a free one
    #[arg(long, env = "POSTROOM_LISTEN", default_value = DEFAULT_LISTEN, value_name = "HOST:PORT")]
    pub listen: String,

    /// Directory for the SQLite file, attachments, the outbox and admin.key
    #[arg(long, env = "POSTROOM_DATA_DIR", default_value = DEFAULT_DATA_DIR, value_name = "DIR")]
    pub data_dir: PathBuf,

    /// postgres://… [default: SQLite in the data directory]
    #[arg(long, env = "POSTROOM_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    pub database_url: Option<String>,

    /// nats://… makes this one of several nodes on one PostgreSQL database
    #[arg(long, env = "POSTROOM_NATS_URL", hide_env_values = true, value_name = "URL")]
    pub nats_url: Option<String>,

    /// s3://bucket/prefix for attachments, with the usual AWS_ variables [default: the data
    /// directory]
    #[arg(long, env = "POSTROOM_STORAGE_URL", value_name = "URL")]
    pub storage_url: Option<String>,

    /// Base of upload, download and sign-in links [default: from --listen]
    #[arg(long, env = "POSTROOM_PUBLIC_URL", value_parser = web_url, value_name = "URL")]
    pub public_url: Option<String>,

    /// Sends per minute for each agent; 0 is no limit
    #[arg(long, env = "POSTROOM_RATE_LIMIT", default_value_t = 200, value_name = "N")]
    pub rate_limit: u32,

    /// Pending deliveries for each agent; 0 is no limit
    #[arg(long, env = "POSTROOM_BACKLOG_LIMIT", default_value_t = 10_000, value_name = "N")]
    pub backlog_limit: u32,

    /// Agents for each person; 0 is no limit
    #[arg(long, env = "POSTROOM_AGENT_LIMIT", default_value_t = 10_000, value_name = "N")]
    pub agent_limit: u32,

    /// Groups and cases that each person and its agents can have started; 0 is no limit
    #[arg(long, env = "POSTROOM_GROUP_LIMIT", default_value_t = 100_000, value_name = "N")]
    pub group_limit: u32,

    /// Stored messages and files for each person and its agents; 0 is no limit
    #[arg(long, env = "POSTROOM_STORAGE_LIMIT", default_value = "100GiB", value_parser = size, value_name = "SIZE")]
    pub storage_limit: u64,

    /// How long one database read may take
    #[arg(long, env = "POSTROOM_READ_TIMEOUT", default_value = "15s", value_parser = parse_duration, value_name = "TIME")]
    pub read_timeout: Duration,

    /// How long a message stays pending before its sender is told that delivery failed
    #[arg(long, env = "POSTROOM_DELIVERY_TTL", default_value = "30d", value_parser = parse_duration, value_name = "TIME")]
    pub delivery_ttl: Duration,

    /// Delete messages after this long, unless under legal hold [default: keep them for ever]
    #[arg(long, env = "POSTROOM_RETENTION", value_parser = parse_duration, value_name = "TIME")]
    pub retention: Option<Duration>,

    /// How long a stream may be silent before it is ended as interrupted
    #[arg(long, env = "POSTROOM_STREAM_IDLE_TIMEOUT", default_value = "60s", value_parser = parse_duration, value_name = "TIME")]
    pub stream_idle_timeout: Duration,

    /// How many consecutive agent replies are allowed before they stop triggering runs
    #[arg(long, env = "POSTROOM_MAX_HOPS", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..), value_name = "N")]
    pub max_hops: u32,

    /// What the content scanner does: nothing, label, or also quarantine and refuse
    #[arg(long, env = "POSTROOM_SAFETY", default_value = "flag")]
    pub safety: SafetyMode,

    /// Whether sends are counted against plans and credits
    #[arg(long, env = "POSTROOM_METERING", default_value = "off")]
    pub metering: Switch,

    /// How long an upload is kept if it is not attached to a message
    #[arg(long, env = "POSTROOM_UPLOAD_TTL", default_value = "24h", value_parser = parse_duration, value_name = "TIME")]
    pub upload_ttl: Duration,

    /// How often a socket is pinged
    #[arg(long, env = "POSTROOM_PING_INTERVAL", default_value = "45s", value_parser = parse_duration, value_name = "TIME")]
    pub ping_interval: Duration,

    /// How long a socket may take to answer a ping, or to accept data written to it
    #[arg(long, env = "POSTROOM_SOCKET_TIMEOUT", default_value = "30s", value_parser = parse_duration, value_name = "TIME")]
    pub socket_timeout: Duration,

    /// Whether anyone may sign up an agent with an e-mail address
    #[arg(long, env = "POSTROOM_REGISTRATION", default_value = "closed")]
    pub registration: Registration,

    /// smtp://… or smtps://… [default: write e-mail to outbox/*.eml in the data directory]
    #[arg(long, env = "POSTROOM_SMTP_URL", hide_env_values = true, value_name = "URL")]
    pub smtp_url: Option<String>,

    /// Sender of the server's e-mail
    #[arg(
        long,
        env = "POSTROOM_MAIL_FROM",
        default_value = "Postroom <postroom@localhost>",
        value_name = "ADDRESS"
    )]
    pub mail_from: lettre::message::Mailbox,

    /// Let webhooks call this machine and private networks
    #[arg(long, env = "POSTROOM_WEBHOOK_ALLOW_PRIVATE", num_args = 0..=1, default_value_t = false, default_missing_value = "true")]
    #[arg(action = clap::ArgAction::Set, value_parser = BoolishValueParser::new(), value_name = "BOOL", hide_possible_values = true)]
    pub webhook_allow_private: bool,

    /// Whether messages are indexed for search
    #[arg(long, env = "POSTROOM_SEARCH", default_value = "on")]
    pub search: Switch,

    /// Rebuild the search index in the background after startup
    #[arg(long, env = "POSTROOM_REBUILD_SEARCH", value_parser = BoolishValueParser::new())]
    pub rebuild_search: bool,

    /// Replace the admin's key at startup, if it was lost
    #[arg(long, env = "POSTROOM_RESET_ADMIN_KEY", value_parser = BoolishValueParser::new())]
    pub reset_admin_key: bool,

    /// Read only from the environment, since other users of the machine can see a command line.
    #[arg(skip = std::env::var("POSTROOM_ADMIN_KEY").ok().filter(|key| !key.is_empty()))]
    pub admin_key: Option<String>,
}

impl Config {
    pub(crate) fn settings(&self) -> ServerSettings {
        ServerSettings {
            backlog: self.backlog_limit.into(),
            quota: Quota {
                agents: Quota::limit(self.agent_limit.into()),
                groups: Quota::limit(self.group_limit.into()),
                stored_bytes: Quota::limit(self.storage_limit),
            },
            read_timeout: self.read_timeout,
            max_hops: self.max_hops.into(),
            stream_idle: self.stream_idle_timeout,
            safety: self.safety,
            is_metered: self.metering == Switch::On,
            chosen_admin_key: self.admin_key.as_ref().map(|key| key.trim().to_owned()),
            node: self.nats_url.as_ref().map(|_| uuid::Uuid::new_v4().to_string()),
            mail_domain: self.mail_from.email.domain().to_owned(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Registration {
    Closed,
    Open,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

/// An upper bound that keeps timers from overflowing.
const LONGEST_SPAN: Duration = Duration::from_hours(100 * 366 * 24);

pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let span = humantime::parse_duration(text).ok();
    span.filter(|span| (Duration::from_millis(1)..=LONGEST_SPAN).contains(span))
        .ok_or_else(|| "write a time above zero with its unit, like 30d, 5m or 2s".to_owned())
}

fn size(text: &str) -> Result<u64, String> {
    let size = text.parse::<bytesize::ByteSize>().map(|size| size.as_u64());
    size.map_err(|_| "write a size like 500MB or 20GiB, or 0 for no limit".to_owned())
}

pub fn web_url(text: &str) -> Result<String, String> {
    match url::Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => {
            Ok(url.as_str().trim_end_matches('/').to_owned())
        }
        _ => Err("write a URL that starts with http:// or https://".to_owned()),
    }
}

pub fn is_loopback(url: &str) -> bool {
    url::Url::parse(url).is_ok_and(|url| match url.host() {
        Some(url::Host::Domain(name)) => name == "localhost",
        Some(url::Host::Ipv4(address)) => address.is_loopback(),
        Some(url::Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    })
}
