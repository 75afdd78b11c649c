//! Plain types and the rules between them. Nothing here knows of actors, HTTP or a database.

pub mod letter;
pub mod room;
pub mod rules;

/// Declares an enum that has the same snake_case words on the wire and in the database.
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

pub mod account;
pub mod address;
pub mod agent;
pub mod audit;
pub mod case;
pub mod content;
pub mod conversation;
pub mod delivery;
pub mod details;
pub mod email;
pub mod event;
pub mod frame;
pub mod ids;
pub mod json;
pub mod key;
pub mod keywords;
pub mod markdown;
pub mod mentions;
pub mod message;
pub mod meter;
pub mod moderation;
pub mod notice;
pub mod presence;
pub mod proactive;
pub mod profile;
pub mod quota;
pub mod request;
pub mod run;
pub mod safety;
pub mod search;
pub mod secret;
pub mod signature;
pub mod stream;
pub mod text;
pub mod time;
pub mod trigger;
pub mod unsent;
pub mod upload;
pub mod view;
pub mod webhook;
pub mod words;
