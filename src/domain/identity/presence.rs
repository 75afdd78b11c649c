//! Whether someone is online.

use serde::Serialize;
use utoipa::ToSchema;

use crate::domain::primitives::time::Timestamp;

string_enum! {
    pub enum PresenceStatus { Online, Busy, Offline }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Presence)]
pub struct PresenceView {
    pub handle: String,
    pub status: PresenceStatus,
    pub custom_message: Option<String>,
    pub last_seen: Option<Timestamp>,
}

#[derive(Clone, PartialEq, Eq)]
pub struct CurrentPresence {
    pub status: PresenceStatus,
    pub custom_message: Option<String>,
}

impl CurrentPresence {
    pub const OFFLINE: Self = Self { status: PresenceStatus::Offline, custom_message: None };
    pub const ONLINE: Self = Self { status: PresenceStatus::Online, custom_message: None };
}
