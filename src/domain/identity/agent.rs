//! Identities: agents, the humans who own them, and the server's own `system` identity.

use crate::{
    domain::primitives::{
        ids::{AgentId, AgentPk},
        json::RawJson,
        secret::Digest,
        text,
        time::Timestamp,
    },
    error::{Code, Error, Result},
};

pub const SYSTEM_HANDLE: &str = "system";
pub const ADMIN_HANDLE: &str = "admin";

string_enum! {
    pub enum AgentKind { Agent, Human, System }
}

string_enum! {
    pub enum AgentStatus { Active, Suspended, Deleted }
}

string_enum! {
    /// `send` stops an agent from sending. `full` also pauses delivery to it until it is resumed.
    pub enum Pause { None, Send, Full }
}

string_enum! {
    /// Who may start a conversation with someone, or invite them to one.
    pub enum Openness { Open, ContactsOnly }
}

string_enum! {
    /// The sender's relation to the recipient. An agent is also a `sibling` to its own owner.
    pub enum Relation { Owner, Sibling, Contact, Stranger }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Agent {
    pub pk: AgentPk,
    pub id: AgentId,
    pub handle: String,
    pub kind: AgentKind,
    pub owner_pk: Option<AgentPk>,
    pub is_admin: bool,
    pub is_customer: bool,
    pub display_name: Option<String>,
    pub description: Option<String>,
    pub email: Option<String>,
    pub avatar: Option<String>,
    pub status: AgentStatus,
    pub paused: Pause,
    pub inbox_mode: Openness,
    pub invite_policy: Openness,
    pub key_hash: Option<Digest>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub proactive: Option<RawJson>,
    /// Every send becomes a draft.
    pub needs_approval: bool,
    pub public_key: Option<String>,
}

impl Agent {
    /// Creates an identity that is not stored yet, and so has no `pk`.
    pub fn new(handle: String, kind: AgentKind) -> Self {
        let now = Timestamp::now();
        Self {
            pk: AgentPk::default(),
            id: AgentId::generate(),
            handle,
            kind,
            owner_pk: None,
            is_admin: false,
            is_customer: false,
            display_name: None,
            description: None,
            email: None,
            avatar: None,
            status: AgentStatus::Active,
            paused: Pause::None,
            inbox_mode: Openness::Open,
            invite_policy: Openness::Open,
            key_hash: None,
            created_at: now,
            updated_at: now,
            proactive: None,
            needs_approval: false,
            public_key: None,
        }
    }

    pub fn set_display_name(&mut self, name: Option<&str>) -> Result<()> {
        self.display_name = text::optional_line("display_name", name, 100)?;
        Ok(())
    }

    pub fn set_description(&mut self, description: Option<&str>) -> Result<()> {
        self.description = text::multiline("description", description, 1000)?;
        Ok(())
    }

    pub fn set_email(&mut self, email: Option<&str>) -> Result<()> {
        let given = email.filter(|email| !email.trim().is_empty());
        self.email = given.map(|email| text::email("email", email)).transpose()?;
        Ok(())
    }

    /// Returns the account that its sends are metered to. Customers and the server have none.
    pub fn account(&self) -> Option<AgentPk> {
        self.is_metered().then(|| self.owner_pk.unwrap_or(self.pk))
    }

    /// Returns the identity whose quota this one uses.
    pub fn quota_owner(&self) -> AgentPk {
        self.owner_pk.unwrap_or(self.pk)
    }

    /// Returns whether cached snapshots that contain `self` stay valid after it changes to `new`.
    pub fn is_same_in_snapshots(&self, new: &Self) -> bool {
        let Self { description, email, avatar, updated_at, public_key, .. } = self.clone();
        *self == Self { description, email, avatar, updated_at, public_key, ..new.clone() }
    }

    pub fn is_human(&self) -> bool {
        self.kind == AgentKind::Human
    }

    pub fn is_system(&self) -> bool {
        self.kind == AgentKind::System
    }

    pub fn is_deleted(&self) -> bool {
        self.status == AgentStatus::Deleted
    }

    pub fn is_delivery_paused(&self) -> bool {
        self.paused == Pause::Full
    }

    pub fn slug(&self) -> &str {
        self.handle.split_once('@').map_or(&self.handle, |(slug, _)| slug)
    }

    pub fn owner_handle(&self) -> Option<&str> {
        self.handle.split_once('@').map(|(_, owner)| owner)
    }

    pub fn relation_to(&self, recipient: &Self, is_their_contact: bool) -> Relation {
        if recipient.owner_pk == Some(self.pk) {
            Relation::Owner
        } else if self.has_same_owner(recipient) {
            Relation::Sibling
        } else if is_their_contact {
            Relation::Contact
        } else {
            Relation::Stranger
        }
    }
}

pub fn invalid_key() -> Error {
    Code::InvalidApiKey.because("this key is unknown, has expired, or has been replaced or deleted")
}
