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
