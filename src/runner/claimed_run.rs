//! A run and its messages, as the server gives them to the runner.

use serde::Deserialize;
use serde_json::Value;

use crate::domain::{
    cases::case::Visibility,
    files::upload::FileInfo,
    identity::agent::Relation,
    messages::{
        content::{Attachment, Content},
        details::Details,
        message::Role,
    },
    primitives::json::RawJson,
};

#[derive(Deserialize)]
pub struct ClaimedRun {
    pub id: String,
    pub lease_id: String,
    pub conversation_id: String,
    pub trigger: Trigger,
    /// As received, for `POSTROOM_INPUT_FILE`.
    #[serde(rename = "inputs")]
    pub raw_inputs: RawJson,
    /// Oldest first. Empty if the agent can no longer see them.
    #[serde(skip)]
    pub inputs: Vec<Message>,
    pub rejected_draft: Option<Message>,
    #[serde(default)]
    pub waiting_for: Vec<String>,
}

#[derive(Deserialize)]
pub struct Trigger {
    pub kind: crate::domain::runs::trigger::TriggerKind,
}

#[derive(Deserialize)]
pub struct Message {
    pub id: String,
    pub conversation_id: String,
    pub seq: Option<i64>,
    pub sender: String,
    pub role: Role,
    pub content: Content,
    pub context: Value,
    pub attachments: Vec<Attachment>,
    pub files: Vec<FileInfo>,
    pub reply_to: Option<String>,
    pub reply_to_message: Option<Box<Message>>,
    pub visibility: Option<Visibility>,
    /// On a rejected draft, the reason.
    pub error: Option<String>,
    #[serde(flatten)]
    pub details: Details,
}

impl Message {
    pub fn relation(&self) -> Option<Relation> {
        Relation::deserialize(&self.context["sender"]["relation"]).ok()
    }

    /// The address that an e-mail came from, if that is not the customer's.
    pub fn third_party(&self) -> Option<&str> {
        let email = self.details.email.as_ref().filter(|_| self.details.is_third_party())?;
        Some(email.from.as_deref().unwrap_or_default())
    }

    /// `Null` unless the message is a notice.
    pub fn notice(&self) -> Value {
        let data = self.content.data.as_ref().filter(|_| self.role == Role::System);
        data.and_then(|data| data.decode().ok()).unwrap_or_default()
    }

    /// For an alert or a routine that came as a notice, this is the text that the notice quotes.
    pub fn plain_text(&self) -> String {
        self.notice()["text"].as_str().unwrap_or(self.content.text_or_data()).to_owned()
    }
}

impl ClaimedRun {
    pub fn parse(run: &RawJson) -> anyhow::Result<Self> {
        let run: Self = run.decode()?;
        Ok(Self { inputs: run.raw_inputs.decode()?, ..run })
    }

    pub fn is_for_customer(&self) -> bool {
        let mut messages = self.inputs.iter().chain(&self.rejected_draft);
        messages.any(|message| message.visibility == Some(Visibility::External))
    }

    /// What a command reads without `--prompt`.
    pub fn plain_input(&self) -> String {
        let mut parts = Vec::new();
        for input in &self.inputs {
            // Anyone can send e-mail in a customer's name.
            parts.extend(input.third_party().map(|from| {
                format!("[This e-mail came from {from}, which is not the customer's address.]")
            }));
            parts.push(input.plain_text());
        }
        if let Some(draft) = &self.rejected_draft {
            parts.push(format!("[Your draft was rejected:]\n{}", draft.content.text_or_data()));
            parts.extend(draft.error.as_ref().map(|reason| format!("[The reason:]\n{reason}")));
        }
        parts.join("\n\n")
    }
}
