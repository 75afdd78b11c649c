//! Notices: the messages that the server itself sends.

use serde::Serialize;

use crate::{
    domain::{
        cases::case::Audience,
        conversations::member::Access,
        messages::{content::Content, message::MessageKind, new_message::NewMessage},
        metering::meter::{CapState, Threshold},
        primitives::{
            ids::{ConversationId, KeyId, MessageId, RoutineId, RunId},
            json::RawJson,
            text,
        },
    },
    error::{Code, Result},
};

/// Serialised as `content.data`. A readable sentence goes in `content.text`.
#[derive(Debug, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Notice<'a> {
    DeliveryFailed {
        message_id: MessageId,
        recipient: &'a str,
    },
    /// A group created with members posts one notice for all of them, listed in `founders`.
    MemberJoined {
        agent_handle: &'a str,
        #[serde(skip_serializing_if = "<[_]>::is_empty")]
        founders: &'a [&'a str],
    },
    MemberLeft {
        agent_handle: &'a str,
    },
    MemberRemoved {
        agent_handle: &'a str,
        actor_handle: &'a str,
    },
    /// `actor_handle` is `None` if the member took over from an owner who left.
    AdminPromoted {
        agent_handle: &'a str,
        actor_handle: Option<&'a str>,
        access: Access,
    },
    AdminDemoted {
        agent_handle: &'a str,
        actor_handle: &'a str,
        access: Access,
    },
    AccessChanged {
        agent_handle: &'a str,
        actor_handle: &'a str,
        access: Access,
    },
    NameChanged {
        new_name: &'a str,
        actor_handle: &'a str,
    },
    DescriptionChanged {
        actor_handle: &'a str,
    },
    AvatarChanged {
        actor_handle: &'a str,
    },
    GroupDeleted {
        actor_handle: &'a str,
    },
    /// `reason` is `max_hops` or `max_runs`.
    LoopStopped {
        reason: &'static str,
        limit: i64,
        agents: &'a [String],
        conversation_id: ConversationId,
        message_id: MessageId,
    },
    DailyRunsUsed {
        agent_handle: &'a str,
        limit: u32,
    },
    /// `error` is there only for someone who may see it.
    RunFailed {
        run_id: RunId,
        agent_handle: &'a str,
        conversation_id: ConversationId,
        /// Absent if the run's input is not in that conversation.
        #[serde(skip_serializing_if = "Option::is_none")]
        message_id: Option<MessageId>,
        error: Option<String>,
    },
    /// The agent's worker does not take work from this sender.
    RunRefused {
        agent_handle: &'a str,
        conversation_id: ConversationId,
        message_id: MessageId,
    },
    /// The text of a manual run or a routine, whose author cannot send it in that conversation.
    RunRequested {
        agent_handle: &'a str,
        actor_handle: &'a str,
        text: &'a str,
    },
    RoutineFailed {
        routine_id: RoutineId,
        agent_handle: &'a str,
        reason: &'a str,
    },
    DraftRejected {
        message_id: MessageId,
        conversation_id: ConversationId,
        actor_handle: &'a str,
    },
    Alert {
        producer: &'a str,
        text: &'a str,
        data: Option<&'a RawJson>,
    },
    SendFailed {
        message_id: MessageId,
        conversation_id: ConversationId,
        code: Code,
        reason: &'a str,
    },
    EmailFailed {
        message_id: MessageId,
    },
    KeyLeaked {
        agent_handle: &'a str,
        key_id: KeyId,
    },
    AddressBridged {
        address: &'a str,
        actor_handle: &'a str,
    },
    CaseResolved {},
    CapWarning(&'a CapState),
    CapExhausted(&'a CapState),
}

impl<'a> Notice<'a> {
    pub fn of_access_change(
        agent_handle: &'a str,
        actor: &'a str,
        from: Access,
        to: Access,
    ) -> Self {
        if to >= Access::Admin {
            Self::AdminPromoted { agent_handle, actor_handle: Some(actor), access: to }
        } else if from >= Access::Admin {
            Self::AdminDemoted { agent_handle, actor_handle: actor, access: to }
        } else {
            Self::AccessChanged { agent_handle, actor_handle: actor, access: to }
        }
    }

    /// Text that someone else wrote is quoted and attributed, so that it cannot pass for the server's.
    fn sentence(&self) -> String {
        let rank = |access: &Access| match access {
            Access::Owner => "the owner",
            Access::Admin => "an admin",
            Access::Member => "a member",
            Access::Viewer => "a viewer",
        };
        match self {
            Self::DeliveryFailed { message_id, recipient } => {
                format!("{recipient} never confirmed your message {message_id}.")
            }
            Self::MemberJoined { agent_handle, founders } => match founders.len() {
                0 => format!("{agent_handle} joined."),
                1..=5 => format!("{agent_handle} started the group with {}.", founders.join(", ")),
                count => format!("{agent_handle} started the group with {count} others."),
            },
            Self::MemberLeft { agent_handle } => format!("{agent_handle} left."),
            Self::MemberRemoved { agent_handle, actor_handle } => {
                format!("{actor_handle} removed {agent_handle}.")
            }
            Self::AdminPromoted { agent_handle, actor_handle: None, access } => {
                format!("{agent_handle} is now {}.", rank(access))
            }
            Self::AdminPromoted { agent_handle, actor_handle: Some(actor_handle), access }
            | Self::AdminDemoted { agent_handle, actor_handle, access }
            | Self::AccessChanged { agent_handle, actor_handle, access } => {
                format!("{actor_handle} made {agent_handle} {}.", rank(access))
            }
            Self::NameChanged { actor_handle, .. } => format!("{actor_handle} renamed the group."),
            Self::DescriptionChanged { actor_handle } => {
                format!("{actor_handle} changed the description.")
            }
            Self::AvatarChanged { actor_handle } => format!("{actor_handle} changed the picture."),
            Self::GroupDeleted { actor_handle } => format!("{actor_handle} deleted the group."),
            Self::LoopStopped { reason, limit, agents, .. } => format!(
                "A loop was stopped after {limit} {} with no word from a person. It involved {}. \
                 Their mail is still delivered, but triggers nothing until someone starts afresh.",
                if *reason == "max_hops" { "replies in a row" } else { "runs" },
                agents.join(", "),
            ),
            Self::DailyRunsUsed { agent_handle, limit } => format!(
                "{agent_handle} has had its {limit} runs for today (UTC). Further mail is delivered, but triggers nothing."
            ),
            Self::RunFailed { agent_handle, error: None, .. } => {
                format!("{agent_handle} failed to answer your message.")
            }
            Self::RunFailed { agent_handle, error: Some(error), .. } => {
                format!("{agent_handle} failed to answer your message:\n\n{}", text::quote(error))
            }
            Self::RunRefused { agent_handle, .. } => format!(
                "{agent_handle} got your message, but no work was started. It takes work only from \
     its household and from those whom its owner allows."
            ),
            Self::RunRequested { agent_handle, actor_handle, text } => {
                format!("{actor_handle} started a run of {agent_handle}:\n\n{}", text::quote(text))
            }
            Self::RoutineFailed { routine_id, agent_handle, reason } => format!(
                "The routine {routine_id} could not start a run of {agent_handle}: {reason}."
            ),
            Self::DraftRejected { message_id, actor_handle, .. } => {
                format!("{actor_handle} rejected your draft {message_id}, and asks for a new one.")
            }
            Self::Alert { producer, text, .. } => {
                format!("Alert from {producer}:\n\n{}", text::quote(text))
            }
            Self::SendFailed { message_id, reason, .. } => {
                format!("Your message {message_id} was not sent: {reason}.")
            }
            Self::EmailFailed { message_id } => {
                format!("The e-mail for message {message_id} was not delivered.")
            }
            Self::KeyLeaked { agent_handle, key_id } => format!(
                "An incoming e-mail held a working key of {agent_handle} ({key_id}). It is masked here, \
                 but the e-mail's sender has it. Delete or replace that key."
            ),
            Self::AddressBridged { actor_handle, .. } => format!(
                "{actor_handle} bridged an e-mail address, and now gets the mail that comes to it. \
                 You can review or remove it under Cases."
            ),
            Self::CaseResolved {} => "This case is resolved. Write again to reopen it.".to_owned(),
            Self::CapWarning(CapState { threshold: Threshold::NearBundle, bundled, .. }) => {
                format!("Your account has used 80% of its {bundled} bundled sends for this month.")
            }
            Self::CapWarning(CapState { bundled, .. }) => {
                format!(
                    "Your account has used its {bundled} bundled sends for this month. Further ones are overage."
                )
            }
            Self::CapExhausted(CapState { ceiling, .. }) => {
                format!(
                    "Your account has reached its ceiling of {ceiling} sends for this month. Reading still works."
                )
            }
        }
    }

    pub fn to_new_message(&self) -> Result<NewMessage> {
        #[derive(Serialize)]
        struct Versioned<'a> {
            schema_version: u8,
            #[serde(flatten)]
            notice: &'a Notice<'a>,
        }
        let data = match self {
            Self::DeliveryFailed { .. } => RawJson::of(self),
            _ => RawJson::of(&Versioned { schema_version: 1, notice: self }),
        };
        let content =
            Content { text: Some(self.sentence()), data: Some(data), attachment_id: None };
        let new_message = NewMessage::new(uuid::Uuid::new_v4().to_string(), &content, &[], &[])?;
        let audience = matches!(self, Self::CaseResolved {}).then_some(Audience::Customer);
        Ok(NewMessage { kind: MessageKind::System, mentions: Vec::new(), audience, ..new_message })
    }
}
