//! Tokens, which replace a key for a limited time.

use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::AsRefStr, strum::EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum TokenPurpose {
    SocketTicket,
    SignInLink,
    BrowserSession,
}

impl TokenPurpose {
    pub fn lifetime(self) -> Duration {
        match self {
            Self::SocketTicket => Duration::from_mins(5),
            Self::SignInLink => Duration::from_hours(1),
            Self::BrowserSession => Duration::from_hours(30 * 24),
        }
    }
}
