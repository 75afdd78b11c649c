//! A run: the record that an agent should act on one message, and its state transitions.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        messages::{details::TriggerType, view::MessageView},
        primitives::{
            ids::{AgentPk, ConversationId, ConversationPk, LeaseId, MessageId, RunId},
            json::RawJson,
            text,
            time::Timestamp,
        },
        runs::{step::Step, trigger::TriggerKind},
    },
    error::{Code, Error, Result},
};

/// Stops a message that crashes every worker from being retried for ever.
const MAX_ATTEMPTS: i64 = 5;
/// Leaves room in a message for a notice to quote each line.
const MAX_INSTRUCTION_CHARS: usize = 10_000;
/// The end of a refused run's error, by which such a run is recognised.
const REFUSAL: &str = "is not allowed to start work";

string_enum! {
    pub enum RunStatus { Pending, Running, AwaitingInput, AwaitingApproval, Completed, Failed, Cancelled }
}

impl RunStatus {
    pub const OPEN: [Self; 4] =
        [Self::Pending, Self::Running, Self::AwaitingInput, Self::AwaitingApproval];

    pub fn is_open(self) -> bool {
        Self::OPEN.contains(&self)
    }
}

/// What a worker can report about a run that it has claimed, other than by replying.
#[derive(Clone, Copy)]
pub enum RunOutcome {
    Completed,
    Failed,
    /// Returned to the queue for another worker. This does not count as an attempt.
    Released,
    AwaitingInput,
}

#[derive(Clone, Debug)]
pub struct Run {
    pub id: RunId,
    pub agent_pk: AgentPk,
    pub conversation_pk: ConversationPk,
    pub conversation_id: ConversationId,
    /// The triggering message, and its position in the agent's mailbox.
    pub message_id: MessageId,
    pub position: i64,
    /// The first message of the trigger's reply chain, and the number of hops from it.
    pub origin_id: MessageId,
    pub hops: i64,
    pub cause: TriggerKind,
    pub status: RunStatus,
    pub attempts: i64,
    pub lease_id: Option<LeaseId>,
    pub lease_until: Option<Timestamp>,
    /// Set as soon as a reply is started, so that a run never has two.
    pub reply_id: Option<MessageId>,
    pub error: Option<String>,
    pub created_at: Timestamp,
    pub started_at: Option<Timestamp>,
    pub finished_at: Option<Timestamp>,
    /// The run that took over this one's message, in a claim with `merge`.
    pub merged_into: Option<RunId>,
    /// The rejected draft that this run should replace.
    pub rejected_id: Option<MessageId>,
    /// The JSON that the worker completed it with.
    pub output: Option<RawJson>,
}

impl Run {
    pub fn refuse(&mut self, sender: &str, now: Timestamp) {
        self.end(RunStatus::Cancelled, format!("{sender} {REFUSAL}"), now);
    }

    pub fn was_refused(&self) -> bool {
        self.started_at.is_none()
            && self.error.as_ref().is_some_and(|error| error.ends_with(REFUSAL))
    }

    pub fn start(&mut self, until: Timestamp, now: Timestamp) {
        self.move_to(RunStatus::Running, now);
        (self.lease_id, self.lease_until) = (Some(LeaseId::generate()), Some(until));
        (self.attempts, self.started_at) = (self.attempts + 1, Some(now));
    }

    /// Every status change ends the lease.
    pub fn move_to(&mut self, status: RunStatus, now: Timestamp) {
        (self.status, self.lease_id, self.lease_until, self.error) = (status, None, None, None);
        self.finished_at = (!status.is_open()).then_some(now);
    }

    pub fn end(&mut self, status: RunStatus, why: impl Into<String>, now: Timestamp) {
        self.move_to(status, now);
        self.error = Some(why.into());
    }

    pub fn expire_lease(&mut self, now: Timestamp) {
        if self.attempts >= MAX_ATTEMPTS {
            self.end(RunStatus::Failed, format!("its worker vanished {MAX_ATTEMPTS} times"), now);
        } else {
            self.move_to(RunStatus::Pending, now);
        }
    }

    /// Makes the run pending again, as if it had never been claimed.
    pub fn restart(&mut self, now: Timestamp) {
        self.move_to(RunStatus::Pending, now);
        (self.attempts, self.reply_id) = (0, None);
    }

    /// Takes over the message of an earlier pending run, and completes that run.
    pub fn absorb(&mut self, earlier: &mut Self, now: Timestamp) {
        self.attempts = self.attempts.max(earlier.attempts);
        self.rejected_id = self.rejected_id.or(earlier.rejected_id);
        earlier.move_to(RunStatus::Completed, now);
        earlier.merged_into = Some(self.id);
    }

    /// The first line of the error, which a worker uses for the cause.
    pub fn error_summary(&self) -> Option<String> {
        text::to_single_line(self.error.as_ref()?.lines().next()?, 300)
    }

    pub fn conflict(&self, why: &str) -> Error {
        Code::RunConflict
            .because(format!("run {} is {}, and {why}", self.id, self.status.as_ref()))
            .with_details(serde_json::json!({ "status": self.status }))
    }

    pub fn check_lease(&self, lease: LeaseId) -> Result<()> {
        if self.lease_id == Some(lease) {
            Ok(())
        } else {
            Err(self.conflict("this lease has ended"))
        }
    }

    pub fn check_takes_reply(&self, id: MessageId, lease: Option<LeaseId>) -> Result<()> {
        match self.reply_id {
            Some(begun) if begun == id => Ok(()),
            None if self.status.is_open() => lease.map_or(Ok(()), |lease| self.check_lease(lease)),
            _ => Err(self.conflict("takes no further reply")),
        }
    }

    pub fn view(&self, agent: &str) -> RunView {
        RunView {
            id: self.id,
            agent: agent.to_owned(),
            status: self.status,
            conversation_id: self.conversation_id,
            trigger: Trigger { kind: self.cause, message_id: self.message_id },
            trigger_type: self.cause.trigger_type(),
            input: None,
            inputs: None,
            waiting_for: None,
            output: None,
            steps: None,
            merged_into: self.merged_into,
            rejected_draft: None,
            reply_id: self.reply_id,
            error: self.error.clone(),
            attempts: self.attempts,
            lease_id: None,
            lease_until: self.lease_until,
            created_at: self.created_at,
            started_at: self.started_at,
            finished_at: self.finished_at,
        }
    }

    pub fn finish_attempt(&mut self, outcome: RunOutcome, error: Option<&str>, now: Timestamp) {
        match outcome {
            RunOutcome::Completed => self.move_to(RunStatus::Completed, now),
            RunOutcome::Failed => {
                self.end(RunStatus::Failed, error.unwrap_or("no reason was given"), now)
            }
            RunOutcome::Released => {
                self.move_to(RunStatus::Pending, now);
                self.attempts -= 1;
            }
            RunOutcome::AwaitingInput => self.move_to(RunStatus::AwaitingInput, now),
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Run)]
pub struct RunView {
    pub id: RunId,
    agent: String,
    pub status: RunStatus,
    conversation_id: ConversationId,
    trigger: Trigger,
    trigger_type: TriggerType,
    /// The triggering message. Null in `run.updated`, and once the agent may no longer see it.
    pub input: Option<Box<MessageView>>,
    /// All its messages, oldest first, each with `reply_to_message`. There are several after a merge.
    /// Only in the response to a claim, and in `GET /v1/runs/{id}`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inputs: Option<Vec<MessageView>>,
    /// Other agents that are still working on what this agent asked them. Only in the response to a claim.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waiting_for: Option<Vec<String>>,
    /// Its reply, sent or not, or else the `output` that it was completed with. Null in `run.updated`.
    pub output: Option<RunOutput>,
    /// Oldest first. Only in `GET /v1/runs/{id}`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steps: Option<Vec<Step>>,
    /// The run that took over its message. A merged run is `completed`.
    #[serde(skip_serializing_if = "Option::is_none")]
    merged_into: Option<RunId>,
    /// The draft that its reply should replace. The draft's `error` is the reason for the rejection.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rejected_draft: Option<Box<MessageView>>,
    reply_id: Option<MessageId>,
    error: Option<String>,
    /// How many times the run has been claimed.
    attempts: i64,
    /// Present only in the response to a claim.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lease_id: Option<LeaseId>,
    lease_until: Option<Timestamp>,
    created_at: Timestamp,
    started_at: Option<Timestamp>,
    finished_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
struct Trigger {
    kind: TriggerKind,
    message_id: MessageId,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(untagged)]
pub enum RunOutput {
    Reply(Box<MessageView>),
    #[schema(value_type = Object)]
    Json(RawJson),
}

/// Validates the text of a manual run, a routine or an alert.
pub fn check_instruction(instruction: &str) -> Result<String> {
    text::multiline("text", Some(instruction), MAX_INSTRUCTION_CHARS)?
        .ok_or_else(|| Error::invalid("text", "must not be empty"))
}
