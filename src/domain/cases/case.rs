//! Cases: groups in which staff work for a customer, who sees only some of the messages.

use crate::domain::primitives::ids::{AgentPk, ConversationPk, RosterId};

pub const DEFAULT_PERSONA: &str = "Customer Service";

string_enum! {
    pub enum Audience {
        Internal,
        #[serde(alias = "external")]
        Customer,
    }
}

string_enum! {
    /// A customer sees `external` and `system`.
    pub enum Visibility { Internal, External, System }
}

string_enum! {
    pub enum Channel { Chat, Email }
}

string_enum! {
    pub enum WorkflowStatus { New, Open, WaitingInternal, NeedsApproval, WaitingExternal, Resolved }
}

impl Visibility {
    pub const CUSTOMERS: [Self; 2] = [Self::External, Self::System];

    pub fn reaches_customer(visibility: Option<Self>) -> bool {
        visibility.is_some_and(|visibility| Self::CUSTOMERS.contains(&visibility))
    }

    pub fn audience(self) -> Audience {
        if self == Self::Internal { Audience::Internal } else { Audience::Customer }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Case {
    pub conversation_pk: ConversationPk,
    pub status: WorkflowStatus,
    pub assignee_pk: Option<AgentPk>,
    /// Set instead of `assignee_pk` when the case is assigned to a roster.
    pub roster_id: Option<RosterId>,
    /// The address that the case's first e-mail was sent to, and that e-mail's subject.
    pub inbox_address: Option<String>,
    pub subject: Option<String>,
}

impl Case {
    pub fn channel(&self) -> Channel {
        if self.inbox_address.is_some() { Channel::Email } else { Channel::Chat }
    }

    pub fn assign(&mut self, person: Option<AgentPk>, roster: Option<RosterId>) {
        let is_untouched = self.status == WorkflowStatus::New
            || self.status == WorkflowStatus::WaitingInternal
                && self.assignee_pk.is_none()
                && self.roster_id.is_none();
        if is_untouched && (person.is_some() || roster.is_some()) {
            self.status = WorkflowStatus::Open;
        }
        (self.assignee_pk, self.roster_id) = (person, roster);
    }
}

#[derive(Clone, Copy)]
pub enum Assignee {
    Nobody,
    Person(AgentPk),
    Roster(RosterId),
}
