//! Cases: groups in which staff work, and of which a customer sees only a part.

use crate::{
    domain::{
        conversations::conversation::Conversation,
        identity::agent::Agent,
        messages::new_message::NewMessage,
        primitives::ids::{AgentPk, ConversationPk, RosterId},
    },
    error::{Error, Result},
};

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

string_enum! {
    pub enum LegalHold { Held, Released }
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
    /// The other sort of assignee.
    pub roster_id: Option<RosterId>,
    /// The address that its first e-mail came to, and that e-mail's subject.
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

impl NewMessage {
    /// `None` outside a case.
    pub fn visibility(&self, conversation: &Conversation, sender: &Agent) -> Option<Visibility> {
        let by_email = (self.details.channel == Some(Channel::Email)).then_some(Audience::Customer);
        conversation.is_case().then(|| match self.audience.or(by_email) {
            _ if sender.is_customer => Visibility::External,
            Some(Audience::Customer) if sender.is_system() => Visibility::System,
            Some(Audience::Customer) => Visibility::External,
            Some(Audience::Internal) | None => Visibility::Internal,
        })
    }

    /// Whoever sets a field that is meant for a customer must learn if no customer will get it.
    pub fn check_audience(&self, conversation: &Conversation, sender: &Agent) -> Result<()> {
        let details = &self.details;
        let for_customer = [
            ("audience", self.audience == Some(Audience::Customer)),
            ("channel", details.channel == Some(Channel::Email)),
            ("subject", details.subject.is_some()),
            ("cc", details.cc.is_some()),
            ("persona", details.persona.is_some()),
        ];
        match (
            for_customer.iter().find(|(_, is_set)| *is_set),
            self.visibility(conversation, sender),
        ) {
            (Some((field, _)), None) => Err(Error::invalid(field, "is for a message in a case")),
            (Some((field, _)), Some(Visibility::Internal)) => {
                Err(Error::invalid(field, "is for a message with `audience: \"customer\"`"))
            }
            _ => Ok(()),
        }
    }
}
