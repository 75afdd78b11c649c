//! What a customer may do and see. `routes.rs` lists the routes that it may call.
//!
//! A customer can access only their own cases. They must not learn who is on the staff, what the
//! staff write in notes, or when.

use std::sync::Arc;

use crate::{
    domain::{
        cases::case::{Audience, Channel, Visibility},
        conversations::{
            conversation::Conversation, member::Member, snapshot::ConversationSnapshot,
        },
        identity::{
            agent::Agent,
            key::{Scope, Scopes},
        },
        messages::{details::Details, new_message::NewMessage},
        permissions::require,
        primitives::ids::AgentPk,
    },
    error::{Error, Result},
};

impl Agent {
    /// Customers can address only themselves, and only the admin can address them.
    pub fn can_address(&self, other: &Self) -> bool {
        let apart = self.is_customer || other.is_customer && !self.is_admin;
        !other.is_deleted() && (self.pk == other.pk || !apart)
    }

    pub fn check_not_customer(&self) -> Result<()> {
        if self.is_customer {
            return Err(Error::forbidden("a customer is reached only through its own cases"));
        }
        Ok(())
    }

    pub fn can_find_deleted_identities(&self) -> bool {
        !self.is_customer
    }

    /// Returns whether `self` may learn who received its message, or get a notice outside a case.
    pub fn sees_staff(&self) -> bool {
        !self.is_customer
    }

    /// If false, lists must not be ordered by activity, which would reveal when notes are written.
    pub fn sees_notes(&self) -> bool {
        !self.is_customer
    }

    /// Customers and the server itself are not metered.
    pub fn is_metered(&self) -> bool {
        !self.is_system() && !self.is_customer
    }

    pub fn check_may_filter_by_sender(&self) -> Result<()> {
        require(!self.is_customer, "a customer cannot filter by `role` or `sender`")
    }

    pub fn check_may_filter_cases(&self) -> Result<()> {
        require(!self.is_customer, "only the staff can filter cases")
    }
}

impl Member {
    /// Also covers other staff activity: open streams, typing, and a case's exact status.
    pub fn sees_notes(&self) -> bool {
        !self.is_customer
    }

    pub fn sees_staff(&self) -> bool {
        !self.is_customer
    }

    pub fn can_see_member(&self, other: &Self) -> bool {
        self.sees_staff() || other.is_customer
    }
}

impl Conversation {
    /// Outside a case, returns true for everyone.
    pub fn is_staff(&self, member: AgentPk) -> bool {
        self.customer_pk != Some(member)
    }
}

impl ConversationSnapshot {
    /// Returns the members who receive a message from `sender`.
    pub fn audience(
        &self,
        sender: AgentPk,
        visibility: Option<Visibility>,
    ) -> impl Iterator<Item = &Arc<Agent>> {
        let includes_all = Visibility::reaches_customer(visibility);
        self.others(sender)
            .filter(move |agent| includes_all || self.conversation.is_staff(agent.pk))
    }
}

impl NewMessage {
    /// Returns `None` outside a case.
    pub fn visibility(&self, conversation: &Conversation, sender: &Agent) -> Option<Visibility> {
        let by_email = (self.details.channel == Some(Channel::Email)).then_some(Audience::Customer);
        conversation.is_case().then(|| match self.audience.or(by_email) {
            _ if sender.is_customer => Visibility::External,
            Some(Audience::Customer) if sender.is_system() => Visibility::System,
            Some(Audience::Customer) => Visibility::External,
            Some(Audience::Internal) | None => Visibility::Internal,
        })
    }

    pub fn is_reply_to_customer(&self, conversation: &Conversation, sender: &Agent) -> bool {
        self.visibility(conversation, sender) == Some(Visibility::External) && !sender.is_customer
    }

    /// Limits a customer to plain messages, and drops mentions, which would reveal the staff.
    pub fn restrict_if_from_customer(&mut self, sender: &Agent) -> Result<()> {
        if sender.is_customer {
            require(
                !self.is_draft && self.details == Details::default(),
                "a customer can send only content, attachments and `reply_to`",
            )?;
            self.mentions.clear();
        }
        Ok(())
    }

    /// Without the `cases` scope, a key can only draft a reply to a customer, and cannot set `cc`.
    pub fn check_may_reach_customer(&self, sender: &Agent, scopes: Scopes) -> Result<()> {
        self.check_may_set_cc(scopes)?;
        if !self.awaits_approval(sender) {
            scopes.require(Scope::Cases, "write to a customer other than by a draft")?;
        }
        Ok(())
    }

    pub fn check_may_set_cc(&self, scopes: Scopes) -> Result<()> {
        if self.details.cc.is_some() { scopes.require(Scope::Cases, "set `cc`") } else { Ok(()) }
    }
}
