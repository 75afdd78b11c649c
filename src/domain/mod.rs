//! Plain types and pure rules. Nothing here depends on actors, HTTP or a database.

/// Declares an enum that uses the same snake_case names in the API and in the database.
macro_rules! string_enum {
    ($(#[$meta:meta])* pub enum $name:ident { $($body:tt)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[derive(serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
        #[derive(strum::AsRefStr, strum::EnumString)]
        #[serde(rename_all = "snake_case")]
        #[strum(serialize_all = "snake_case")]
        $(#[$meta])*
        pub enum $name { $($body)* }
    };
}

pub mod cases;
pub mod conversations;
pub mod email;
pub mod events;
pub mod files;
pub mod groups;
pub mod identity;
pub mod messages;
pub mod metering;
pub mod moderation;
pub mod permissions;
pub mod primitives;
pub mod runs;
pub mod search;
pub mod settings;
pub mod webhooks;
