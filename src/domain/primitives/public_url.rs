//! The server's public base URL.

use crate::domain::primitives::ids::AvatarId;

/// The base of every link that the server hands out, without a trailing slash.
#[derive(Clone, Debug)]
pub struct PublicUrl(std::sync::Arc<str>);

impl PublicUrl {
    pub fn new(base: &str) -> Self {
        Self(base.trim_end_matches('/').into())
    }

    pub fn join(&self, path: &str) -> String {
        format!("{}{path}", self.0)
    }

    pub fn is_https(&self) -> bool {
        self.0.starts_with("https:")
    }

    /// Returns an avatar's URL. `stored` is an uploaded image's id or, for a group, an external
    /// URL.
    pub fn avatar(&self, stored: Option<&str>) -> Option<String> {
        stored.map(|stored| match stored.parse::<AvatarId>() {
            Ok(id) => self.join(&format!("/v1/avatars/{id}")),
            Err(_) => stored.to_owned(),
        })
    }
}
