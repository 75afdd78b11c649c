//! One recipient's copy of a message, and its state transitions.

use crate::domain::{
    identity::agent::Relation,
    primitives::{
        ids::{AgentPk, MessagePk},
        time::Timestamp,
    },
};

string_enum! {
    /// The state of a message in one recipient's mailbox.
    #[schema(as = Tray)]
    pub enum DeliveryState {
        Pending,
        Delivered,
        /// Never confirmed: the TTL passed, or a group message found the mailbox full.
        Expired,
        Read,
        Hidden,
        /// The recipient left the group before confirming it.
        Withdrawn,
    }
}

impl DeliveryState {
    pub const UNREAD: &[Self] = &[Self::Pending, Self::Delivered, Self::Expired];
    pub const IN_INBOX: &[Self] = &[Self::Pending, Self::Delivered, Self::Expired, Self::Read];
}

string_enum! {
    /// A message's delivery status, least advanced first.
    pub enum Status { Expired, Stored, Delivered, Read }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delivery {
    pub message_pk: MessagePk,
    pub agent_pk: AgentPk,
    /// The position in the recipient's mailbox, which increases in commit order.
    pub position: i64,
    pub state: DeliveryState,
    pub relation: Option<Relation>,
    pub delivered_at: Option<Timestamp>,
    pub read_at: Option<Timestamp>,
}

impl Delivery {
    pub fn is_pending(&self) -> bool {
        self.state == DeliveryState::Pending
    }

    pub fn is_unread(&self) -> bool {
        DeliveryState::UNREAD.contains(&self.state)
    }

    pub fn confirm(&mut self, now: Timestamp) {
        if self.is_pending() {
            self.state = DeliveryState::Delivered;
            self.delivered_at = Some(now);
        }
    }

    pub fn read(&mut self, now: Timestamp) {
        if self.is_unread() {
            self.state = DeliveryState::Read;
        }
        self.delivered_at.get_or_insert(now);
        self.read_at.get_or_insert(now);
    }

    /// Also records the delivery time, since a recipient that hides a message has received it.
    pub fn hide(&mut self, now: Timestamp) {
        self.state = DeliveryState::Hidden;
        self.delivered_at.get_or_insert(now);
    }

    pub fn expire(&mut self) {
        if self.is_pending() {
            self.state = DeliveryState::Expired;
        }
    }

    pub fn withdraw(&mut self) {
        if self.is_pending() {
            self.state = DeliveryState::Withdrawn;
        }
    }

    pub fn progress(&self) -> Progress {
        let status = match (self.read_at, self.delivered_at) {
            (Some(_), _) => Status::Read,
            (None, Some(_)) => Status::Delivered,
            (None, None) if self.is_pending() => Status::Stored,
            (None, None) => Status::Expired,
        };
        Progress { status, delivered_at: self.delivered_at, read_at: self.read_at }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
pub struct Progress {
    pub status: Status,
    pub delivered_at: Option<Timestamp>,
    pub read_at: Option<Timestamp>,
}

impl Progress {
    pub const STORED: Self = Self { status: Status::Stored, delivered_at: None, read_at: None };

    /// Returns the progress that a sender sees: that of the least advanced recipient, ignoring
    /// recipients who left.
    pub fn least_advanced(deliveries: &[Delivery]) -> Self {
        let when_both = |a: Option<Timestamp>, b| a.zip(b).map(|(a, b)| Ord::max(a, b));
        deliveries
            .iter()
            .filter(|delivery| delivery.state != DeliveryState::Withdrawn)
            .map(Delivery::progress)
            .reduce(|a, b| Self {
                status: a.status.min(b.status),
                delivered_at: when_both(a.delivered_at, b.delivered_at),
                read_at: when_both(a.read_at, b.read_at),
            })
            // If every recipient left before confirming, the message is reported as expired.
            .unwrap_or_else(|| deliveries.first().map_or(Self::STORED, Delivery::progress))
    }
}

/// One recipient's counters. A transaction that changes its deliveries locks this row.
#[derive(Clone, Copy, Debug)]
pub struct Mailbox {
    pub agent_pk: AgentPk,
    pub last_position: i64,
    pub pending: i64,
}
