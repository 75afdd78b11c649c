//! The one error type: a stable code for programs and a sentence for people.

use std::{fmt::Display, time::Duration};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[schema(as = ErrorCode)]
pub enum Code {
    ValidationError,
    BodyTooLong,
    InvalidHandle,
    InvalidCursor,
    InvalidCode,
    UploadMismatch,
    InvalidSignature,
    Unauthorized,
    InvalidApiKey,
    InsufficientCredits,
    Forbidden,
    ScopeRequired,
    AgentSuspended,
    AgentPausedByOwner,
    Blocked,
    InboxRestricted,
    RegistrationClosed,
    NotFound,
    AgentNotFound,
    OwnerNotFound,
    ConversationNotFound,
    MessageNotFound,
    AttachmentNotFound,
    InviteNotFound,
    RosterNotFound,
    RunNotFound,
    MethodNotAllowed,
    RequestTimeout,
    HandleTaken,
    HandleRequired,
    AmbiguousRecipient,
    EmailLimitReached,
    GroupFull,
    LimitReached,
    Immutable,
    AlreadyDecided,
    StaleVersion,
    ChunkGap,
    StreamClosed,
    RunConflict,
    LegalHold,
    AddressTaken,
    SystemAgentProtected,
    IdempotencyOutcomeUnknown,
    GroupDeleted,
    PayloadTooLarge,
    IdempotencyKeyReused,
    ContentBlocked,
    RateLimited,
    RecipientBacklogged,
    CapExhausted,
    TooManySockets,
    InternalError,
    Overloaded,
    StorageUnavailable,
}

impl Code {
    pub fn because(self, message: impl Into<String>) -> Error {
        Error { code: self, message: message.into(), details: None, cause: None }
    }

    /// Returns whether a rate limit or a capacity limit was reached.
    pub fn is_over_limit(self) -> bool {
        matches!(
            self,
            Self::RateLimited
                | Self::RecipientBacklogged
                | Self::CapExhausted
                | Self::TooManySockets
        )
    }

    /// Returns whether a corrected request, a later retry or another key could succeed.
    pub fn is_correctable(self) -> bool {
        self.is_over_limit()
            || matches!(
                self,
                Self::ValidationError
                    | Self::BodyTooLong
                    | Self::InvalidHandle
                    | Self::InvalidCursor
                    | Self::InvalidCode
                    | Self::UploadMismatch
                    | Self::InvalidSignature
                    | Self::InsufficientCredits
                    | Self::ScopeRequired
            )
    }
}

/// The body of every error response.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema, thiserror::Error)]
#[error("{}", cause.as_deref().unwrap_or(message))]
pub struct Error {
    pub code: Code,
    /// A readable explanation that names the field or the cause.
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub details: Option<Box<Value>>,
    /// Only for the log, since it may name tables, paths or hosts.
    #[serde(skip)]
    cause: Option<Box<str>>,
}

impl Error {
    /// Builds a validation error whose message is the name of `field`, followed by `problem`.
    pub fn invalid(field: &str, problem: impl Display) -> Self {
        Code::ValidationError
            .because(format!("`{field}` {problem}"))
            .with_details(json!({ "field": field }))
    }

    pub fn forbidden(message: impl Into<String>) -> Self {
        Code::Forbidden.because(message)
    }

    pub fn rate_limited(message: impl Into<String>, retry_after: Duration) -> Self {
        Code::RateLimited
            .because(message)
            .with_details(json!({ "retry_after_ms": retry_after.as_millis() }))
    }

    pub fn overloaded() -> Self {
        Code::Overloaded.because("the server cannot take this request now; retry shortly")
    }

    pub fn unavailable(cause: impl Display) -> Self {
        Code::StorageUnavailable
            .because("the server cannot use its storage now; retry shortly")
            .caused_by(cause)
    }

    pub fn internal(cause: impl Display) -> Self {
        Code::InternalError
            .because("the server failed; its log has the cause under this request's id")
            .caused_by(cause)
    }

    #[must_use]
    pub fn with_details(self, details: Value) -> Self {
        Self { details: Some(Box::new(details)), ..self }
    }

    fn caused_by(self, cause: impl Display) -> Self {
        Self { cause: Some(cause.to_string().into()), ..self }
    }

    /// Returns whether the server failed, as opposed to refusing the request.
    pub fn is_server_error(&self) -> bool {
        matches!(self.code, Code::InternalError | Code::Overloaded | Code::StorageUnavailable)
    }

    /// Returns the whole seconds to wait before a retry, or `None` if the error is not transient.
    pub fn retry_after(&self) -> Option<u64> {
        let stated = self.details.as_ref().and_then(|details| details["retry_after_ms"].as_u64());
        let is_transient = matches!(
            self.code,
            Code::RateLimited
                | Code::RecipientBacklogged
                | Code::TooManySockets
                | Code::Overloaded
                | Code::StorageUnavailable
        );
        is_transient.then(|| stated.unwrap_or(0).div_ceil(1000).max(1))
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::internal(error)
    }
}
