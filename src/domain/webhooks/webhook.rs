//! Webhook events, signatures, retry delays and allowed targets.

use std::{
    net::{IpAddr, Ipv4Addr},
    time::Duration,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use url::{Host, Url};

use crate::{
    domain::primitives::{
        ids::{CallId, ConversationPk, WebhookId},
        json::RawJson,
        time::Timestamp,
    },
    error::{Error, Result},
};

const SECRET_PREFIX: &str = "whsec_";
/// The delay after each failed attempt, in seconds: about three days in all.
const RETRY_DELAYS: [u64; 10] = [2, 10, 60, 300, 1800, 7200, 21_600, 43_200, 86_400, 86_400];

macro_rules! events {
    ($($variant:ident = $name:literal,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        #[derive(utoipa::ToSchema, strum::AsRefStr, strum::EnumString)]
        pub enum WebhookEvent {
            $(#[serde(rename = $name)] #[strum(serialize = $name)] $variant,)+
        }
    };
}

events! {
    MessageNew = "message.new",
    MessageSent = "message.sent",
    MessageRead = "message.read",
    PresenceUpdate = "presence.update",
    ContactBlocked = "contact.blocked",
    InviteReceived = "group.invite.received",
    GroupDeleted = "group.deleted",
    DraftProposed = "draft.proposed",
    RunRequested = "run.requested",
    CapWarning = "messaging.cap_warning",
    CapExhausted = "messaging.cap_exhausted",
}

#[derive(Clone, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
#[schema(as = WebhookAttempt)]
pub struct Attempt {
    pub at: Timestamp,
    /// Null if there was no response.
    pub status_code: Option<u16>,
    /// Why there was no response.
    pub error: Option<String>,
    pub duration_ms: u32,
}

impl Attempt {
    pub fn is_success(&self) -> bool {
        matches!(self.status_code, Some(200..300))
    }
}

#[derive(Clone)]
pub struct WebhookCall {
    pub id: CallId,
    pub webhook_id: WebhookId,
    pub event: WebhookEvent,
    pub conversation_pk: Option<ConversationPk>,
    pub body: String,
    pub attempts: Option<RawJson>,
    /// `None` once the call has been delivered or abandoned.
    pub due_at: Option<Timestamp>,
    pub created_at: Timestamp,
}

impl WebhookCall {
    pub fn attempts(&self) -> Result<Vec<Attempt>> {
        RawJson::decode_list(self.attempts.as_ref())
    }
}

pub fn choose_secret(given: Option<String>) -> Result<String> {
    match given {
        None => Ok(format!("{SECRET_PREFIX}{}", STANDARD.encode(rand::random::<[u8; 32]>()))),
        Some(secret)
            if (16..=255).contains(&secret.len()) && !secret.contains(char::is_control) =>
        {
            Ok(secret)
        }
        Some(_) => Err(Error::invalid("secret", "must be 16 to 255 printable characters")),
    }
}

/// Returns `None` when no retries are left.
pub fn retry_delay(attempts: usize) -> Option<Duration> {
    RETRY_DELAYS.get(attempts.saturating_sub(1)).copied().map(Duration::from_secs)
}

fn hmac(key: &[u8], text: &str) -> [u8; 32] {
    let mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    mac.chain_update(text).finalize().into_bytes().into()
}

/// Signs a call in two schemes. The HMAC key for Standard Webhooks is the base64-decoded text after
/// `whsec_`, and for AgentChat it is the whole secret as text.
pub fn signed_headers(
    secret: &str,
    id: &str,
    unix_seconds: i64,
    body: &str,
) -> [(&'static str, String); 4] {
    let decoded =
        secret.strip_prefix(SECRET_PREFIX).and_then(|encoded| STANDARD.decode(encoded).ok());
    let key = decoded.unwrap_or_else(|| secret.into());
    let standard = STANDARD.encode(hmac(&key, &format!("{id}.{unix_seconds}.{body}")));
    let agentchat = hex::encode(hmac(secret.as_bytes(), &format!("{unix_seconds}.{body}")));
    [
        ("webhook-id", id.to_owned()),
        ("webhook-timestamp", unix_seconds.to_string()),
        ("webhook-signature", format!("v1,{standard}")),
        ("agentchat-signature", format!("t={unix_seconds},v1={agentchat}")),
    ]
}

/// Returns whether the address is on the public internet, and not local, private or cloud-internal.
pub fn is_public(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => !matches!(
            address.octets(),
            [0 | 10 | 127 | 224.., ..]
                | [100, 64..=127, ..]
                | [168, 63, 129, 16]
                | [169, 254, ..]
                | [172, 16..=31, ..]
                | [192, 0, 0 | 2, _]
                | [192, 88, 99, _]
                | [192, 168, ..]
                | [198, 18 | 19, ..]
                | [198, 51, 100, _]
                | [203, 0, 113, _]
        ),
        IpAddr::V6(address) => match address.segments() {
            // A NAT64 address embeds an IPv4 address in its last two segments.
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] => {
                is_public(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)).into())
            }
            // Teredo and other special uses, documentation, and 6to4.
            [0x2001, ..0x200 | 0xdb8, ..] | [0x2002 | 0x3fff, ..] => false,
            [first, ..] => (0x2000..0x4000).contains(&first),
        },
    }
}

pub const PRIVATE_TARGET: &str =
    "leads to a private or local address, which needs the server flag --webhook-allow-private";

/// Checks the URL without DNS. A host name is checked when it is resolved for each attempt.
pub fn check_target(url: &str) -> Result<()> {
    let is_allowed = match Url::parse(url).map_err(|error| Error::invalid("url", error))?.host() {
        Some(Host::Ipv4(address)) => is_public(address.into()),
        Some(Host::Ipv6(address)) => is_public(address.into()),
        Some(Host::Domain(name)) => {
            name.trim_end_matches('.').rsplit('.').next() != Some("localhost")
        }
        None => false,
    };
    if is_allowed { Ok(()) } else { Err(Error::invalid("url", PRIVATE_TARGET)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn private_targets_are_refused_however_they_are_written() {
        let private = "127.0.0.1 127.1 0x7f000001 2130706433 0177.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 172.31.255.255 \
            192.168.0.1 169.254.169.254 100.64.0.1 198.18.0.1 224.0.0.1 255.255.255.255 [::1] [::] [::ffff:127.0.0.1] \
            [::127.0.0.1] [fe80::1] [fd00::1] [ff02::1] [64:ff9b::a00:1] [2002:7f00:1::] [2001::1] localhost LOCALHOST. \
            a.localhost example.com@127.0.0.1";
        for host in private.split_whitespace() {
            assert!(check_target(&format!("http://{host}/hook")).is_err(), "{host}");
        }
        for host in [
            "example.com",
            "172.32.0.1",
            "100.128.0.1",
            "[2600::1]",
            "[64:ff9b::ac20:1]",
            "localhost.example.com",
        ] {
            assert!(check_target(&format!("https://{host}/hook")).is_ok(), "{host}");
        }
    }

    #[test]
    fn retries_start_within_seconds_and_end_after_days() {
        let pauses: Vec<_> = (1..).map_while(retry_delay).collect();
        assert!(pauses[0] < Duration::from_secs(5) && pauses.is_sorted());
        assert_eq!(pauses.iter().sum::<Duration>().as_secs() / 3600, 68);
    }
}
