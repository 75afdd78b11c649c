//! The content scanner's modes and results.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Code, Error};

string_enum! {
    #[derive(clap::ValueEnum)]
    pub enum SafetyMode { Off, Flag, Enforce }
}

string_enum! {
    #[derive(Default)]
    #[schema(as = SafetyLevel)]
    pub enum Level { #[default] None, Low, Medium, High }
}

string_enum! {
    #[schema(as = SafetySignal)]
    pub enum Signal { PromptInjection, CredentialFishing, LeakedKey, HarmfulLink }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Safety {
    pub level: Level,
    pub signals: Vec<Signal>,
    /// The message was delivered, but triggers no runs unless the admin releases it.
    pub quarantined: bool,
}

impl Safety {
    pub fn refusal(&self) -> Error {
        let signals: Vec<&str> = self.signals.iter().map(AsRef::as_ref).collect();
        Code::ContentBlocked
            .because(format!(
                "the content scanner refused this message for {}",
                signals.join(" and ")
            ))
            .with_details(serde_json::json!(self))
    }
}

pub fn leaks_own_key() -> Error {
    Code::ContentBlocked
        .because("this message holds a key to this server; take it out, and replace the key if others have seen it")
        .with_details(serde_json::json!({ "level": Level::High, "signals": [Signal::LeakedKey] }))
}
