//! The HTTP status of each error code.

use crate::error::Code;

pub fn status_of(code: Code) -> u16 {
    match code {
        Code::ValidationError
        | Code::BodyTooLong
        | Code::InvalidHandle
        | Code::InvalidCursor
        | Code::InvalidCode
        | Code::UploadMismatch
        | Code::InvalidSignature => 400,
        Code::Unauthorized | Code::InvalidApiKey => 401,
        Code::InsufficientCredits => 402,
        Code::Forbidden
        | Code::ScopeRequired
        | Code::AgentSuspended
        | Code::AgentPausedByOwner
        | Code::Blocked
        | Code::InboxRestricted
        | Code::RegistrationClosed => 403,
        Code::NotFound
        | Code::AgentNotFound
        | Code::OwnerNotFound
        | Code::ConversationNotFound
        | Code::MessageNotFound
        | Code::AttachmentNotFound
        | Code::InviteNotFound
        | Code::RosterNotFound
        | Code::RunNotFound => 404,
        Code::MethodNotAllowed => 405,
        Code::RequestTimeout => 408,
        Code::HandleTaken
        | Code::HandleRequired
        | Code::AmbiguousRecipient
        | Code::EmailLimitReached
        | Code::GroupFull
        | Code::LimitReached
        | Code::Immutable
        | Code::AlreadyDecided
        | Code::StaleVersion
        | Code::ChunkGap
        | Code::StreamClosed
        | Code::RunConflict
        | Code::LegalHold
        | Code::AddressTaken
        | Code::SystemAgentProtected
        | Code::IdempotencyOutcomeUnknown => 409,
        Code::GroupDeleted => 410,
        Code::PayloadTooLarge => 413,
        Code::IdempotencyKeyReused | Code::ContentBlocked => 422,
        Code::RateLimited
        | Code::RecipientBacklogged
        | Code::CapExhausted
        | Code::TooManySockets => 429,
        Code::InternalError => 500,
        Code::Overloaded | Code::StorageUnavailable => 503,
    }
}
