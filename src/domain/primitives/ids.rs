//! Public ids, which clients see, and primary keys, which never leave the server.

use std::{fmt, str::FromStr};

use arrayvec::ArrayString;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{
    domain::primitives::text::excerpt,
    error::{Code, Error},
};

const HEX_DIGITS: usize = 32;

/// A prefix of up to eight bytes, then the hex digits.
type IdText = ArrayString<{ 8 + HEX_DIGITS }>;

fn compose(prefix: &str, bits: u128) -> IdText {
    let mut text = IdText::new();
    text.push_str(prefix);
    text.push_str(Uuid::from_u128(bits).simple().encode_lower(&mut [0; HEX_DIGITS]));
    text
}

fn bits_of(text: &str) -> u128 {
    let digits = &text[text.len() - HEX_DIGITS..];
    u128::from_str_radix(digits, 16).expect("ids are checked when they are made")
}

fn is_lower_hex(digits: &str) -> bool {
    digits.len() == HEX_DIGITS && digits.bytes().all(|b| matches!(b, b'0'..=b'9' | b'a'..=b'f'))
}

/// Declares an id type. Parsing a malformed id gives the same error as looking up an unknown one.
macro_rules! public_id {
    ($name:ident, $noun:literal, $missing:ident, $($prefix:literal)|+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, ToSchema)]
        #[schema(value_type = String)]
        pub struct $name(IdText);

        impl $name {
            fn unknown(text: &str) -> Error {
                Code::$missing.because(format!("there is no {} {}", $noun, excerpt(text)))
            }

            #[allow(dead_code, reason = "some kinds of id are never looked up")]
            pub fn not_found(&self) -> Error {
                Self::unknown(&self.0)
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                let well_formed = $(text.strip_prefix($prefix).is_some_and(is_lower_hex))||+;
                let id = IdText::from(text).ok().filter(|_| well_formed);
                id.map(Self).ok_or_else(|| Self::unknown(text))
            }
        }

        impl AsRef<str> for $name {
            fn as_ref(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.0)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(&self.0)
            }
        }
    };
    ($name:ident, $noun:literal, $missing:ident, $prefix:literal from $uuid:ident) => {
        public_id!($name, $noun, $missing, $prefix);

        impl $name {
            pub fn generate() -> Self {
                Self(compose($prefix, Uuid::$uuid().as_u128()))
            }
        }
    };
}

// Time-ordered (v7) ids keep their indexes append-only. Random (v4) ids are hard to guess.
public_id!(AgentId, "agent", AgentNotFound, "agt_" from new_v4);
public_id!(AuditId, "audit entry", NotFound, "aud_" from now_v7);
public_id!(AvatarId, "avatar", NotFound, "ava_" from new_v4);
public_id!(InviteId, "invitation", InviteNotFound, "inv_" from now_v7);
public_id!(KeyId, "key", NotFound, "key_" from now_v7);
public_id!(LeaseId, "lease", RunConflict, "lse_" from new_v4);
public_id!(MailId, "e-mail", NotFound, "eml_" from now_v7);
public_id!(MessageId, "message", MessageNotFound, "msg_" from now_v7);
public_id!(PendingId, "pending request", InvalidCode, "pnd_" from new_v4);
public_id!(ReportId, "report", NotFound, "rpt_" from now_v7);
public_id!(RosterId, "roster", RosterNotFound, "ros_" from now_v7);
public_id!(RoutineId, "routine", NotFound, "rtn_" from now_v7);
public_id!(RunId, "run", RunNotFound, "run_" from now_v7);
public_id!(UploadId, "attachment", AttachmentNotFound, "att_" from new_v4);
public_id!(WebhookId, "webhook", NotFound, "whk_" from now_v7);
public_id!(CallId, "webhook delivery", NotFound, "whd_" from now_v7);
public_id!(ConversationId, "conversation", ConversationNotFound, "conv_" | "grp_");
public_id!(DeliveryId, "`delivery_id` in your mailbox that reads", InvalidCursor, "del_");
public_id!(ThreadId, "thread", NotFound, "thr_");

impl ConversationId {
    pub fn generate_group() -> Self {
        Self(compose("grp_", Uuid::now_v7().as_u128()))
    }

    /// Derives the id from the two agents, so that a direct send is routed without a lookup, and
    /// two concurrent first messages cannot create two conversations.
    pub fn direct(one: AgentId, other: AgentId) -> Self {
        let hash = Sha256::new()
            .chain_update(one.min(other).as_ref())
            .chain_update(one.max(other).as_ref())
            .finalize();
        let bits = hash[..16].iter().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
        Self(compose("conv_", bits))
    }

    pub fn is_group(&self) -> bool {
        self.0.starts_with("grp_")
    }
}

impl ThreadId {
    pub fn started_by(message: MessageId) -> Self {
        Self(compose("thr_", bits_of(&message.0)))
    }

    pub fn first_message(self) -> MessageId {
        MessageId(compose("msg_", bits_of(&self.0)))
    }
}

/// A cursor encodes a message and its recipient, never a position. A cursor from another mailbox,
/// or from history that a restore has undone, matches nothing and so cannot skip messages.
impl DeliveryId {
    pub fn new(message: MessageId, recipient: AgentId) -> Self {
        Self(compose("del_", bits_of(&message.0) ^ bits_of(&recipient.0)))
    }

    pub fn message(self, recipient: AgentId) -> MessageId {
        MessageId(compose("msg_", bits_of(&self.0) ^ bits_of(&recipient.0)))
    }
}

macro_rules! primary_key {
    ($($name:ident),+) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[derive(Serialize, Deserialize)]
        pub struct $name(pub i64);
    )+};
}

primary_key!(AgentPk, ConversationPk, MessagePk);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cursor_names_its_message_for_its_recipient_alone() {
        let (message, mine, theirs) =
            (MessageId::generate(), AgentId::generate(), AgentId::generate());
        let cursor: DeliveryId = DeliveryId::new(message, mine).as_ref().parse().unwrap();
        assert_eq!(cursor.message(mine), message);
        assert_ne!(cursor.message(theirs), message);
    }

    #[test]
    fn a_pair_has_one_direct_conversation() {
        let [a, b, c] = [(); 3].map(|()| AgentId::generate());
        assert_eq!(ConversationId::direct(a, b), ConversationId::direct(b, a));
        assert_ne!(ConversationId::direct(a, b), ConversationId::direct(a, c));
    }

    #[test]
    fn a_malformed_id_is_simply_not_found() {
        let signed = format!("msg_+{}", "0".repeat(31));
        for text in ["", "msg_", "msg_\0", &signed, AgentId::generate().as_ref()] {
            assert_eq!(text.parse::<MessageId>().unwrap_err().code, Code::MessageNotFound);
        }
    }
}
