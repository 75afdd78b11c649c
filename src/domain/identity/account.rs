//! Requests to create or change an identity, and their validation.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::{
            address::{self, Address},
            agent::{Agent, AgentKind, AgentStatus, Pause},
            profile::Settings,
            signature,
        },
        primitives::{json::nullable, text},
    },
    error::{Error, Result},
};

#[derive(Deserialize, ToSchema)]
pub struct AccountRequest {
    /// 2 to 32 characters from `a-z 0-9 - _`. An owned agent's handle becomes `slug@owner`.
    handle: String,
    /// `agent`, the default, or `human`.
    pub kind: Option<AgentKind>,
    /// A human's handle. Only the admin can name someone else, or leave an agent ownerless.
    owner: Option<String>,
    /// Creates a customer: a human who has access only to their own cases.
    customer: Option<bool>,
    display_name: Option<String>,
    description: Option<String>,
    email: Option<String>,
    /// A secp256k1 public key, in hex.
    public_key: Option<String>,
}

impl AccountRequest {
    /// Returns the owner named by `owner`, or else by a handle of the form `slug@owner`.
    pub fn owner_name(&self) -> Option<Address> {
        let handle = Address::new(&self.handle);
        let in_handle = handle.as_str().split_once('@').map(|(_, owner)| owner);
        self.owner.as_deref().or(in_handle).map(Address::new)
    }

    pub fn to_agent(&self, maker: &Agent, owner: Option<&Agent>) -> Result<Agent> {
        owner.map(|owner| maker.check_may_create_for(owner)).transpose()?;
        let (kind, is_customer) =
            (self.kind.unwrap_or(AgentKind::Agent), self.customer.unwrap_or(false));
        match kind {
            AgentKind::System => return Err(Error::invalid("kind", "must be `agent` or `human`")),
            AgentKind::Human if owner.is_some() => {
                return Err(Error::invalid("owner", "is for agents; a human has none"));
            }
            AgentKind::Agent if is_customer => {
                return Err(Error::invalid("customer", "needs `kind` to be `human`"));
            }
            _ => {}
        }
        let handle = address::new_handle(&self.handle, owner)?;
        let mut agent = Agent {
            owner_pk: owner.map(|owner| owner.pk),
            is_customer,
            ..Agent::new(handle, kind)
        };
        agent.set_display_name(self.display_name.as_deref())?;
        agent.set_description(self.description.as_deref())?;
        agent.set_email(self.email.as_deref())?;
        agent.public_key =
            self.public_key.as_deref().map(signature::check_public_key).transpose()?;
        Ok(agent)
    }
}

/// Omitted fields are left unchanged, and `null` clears a field.
#[derive(Deserialize, ToSchema)]
pub struct AccountChanges {
    #[serde(default, deserialize_with = "nullable")]
    display_name: Option<Option<String>>,
    #[serde(default, deserialize_with = "nullable")]
    description: Option<Option<String>>,
    /// Only an owner or the admin can set this, since a code sent to it can replace the key.
    #[serde(default, deserialize_with = "nullable")]
    email: Option<Option<String>>,
    /// A secp256k1 public key, in hex.
    #[serde(default, deserialize_with = "nullable")]
    public_key: Option<Option<String>>,
    settings: Option<Settings>,
    /// Only the agent's owner can set this.
    paused_by_owner: Option<Pause>,
    /// `suspended` or `active`. Only the admin can set this.
    status: Option<AgentStatus>,
}

impl AccountChanges {
    pub fn apply(&self, editor: &Agent, agent: &mut Agent) -> Result<()> {
        agent.check_not_system()?;
        agent.check_not_deleted()?;
        let edits_profile = self.display_name.is_some()
            || self.description.is_some()
            || self.settings.is_some()
            || self.public_key.is_some();
        if edits_profile || self.status.is_none() {
            editor.check_may_edit(agent)?;
        }
        editor.check_not_fully_paused("change its profile")?;
        if self.display_name.is_some() || self.description.is_some() {
            editor.check_needs_no_approval("change its name or description")?;
        }
        if let Some(name) = &self.display_name {
            agent.set_display_name(name.as_deref())?;
        }
        if let Some(description) = &self.description {
            agent.set_description(description.as_deref())?;
        }
        if let Some(key) = &self.public_key {
            agent.public_key = key.as_deref().map(signature::check_public_key).transpose()?;
        }
        if let Some(settings) = self.settings {
            agent.inbox_mode = settings.inbox_mode.unwrap_or(agent.inbox_mode);
            agent.invite_policy = settings.group_invite_policy.unwrap_or(agent.invite_policy);
        }
        if let Some(email) = &self.email {
            editor.check_may_set_email_of(agent)?;
            agent.set_email(email.as_deref())?;
        }
        if let Some(pause) = self.paused_by_owner {
            if agent.is_human() {
                return Err(Error::invalid(
                    "paused_by_owner",
                    "is for agents; the admin can suspend a person",
                ));
            }
            editor.check_may_pause(agent)?;
            agent.paused = pause;
        }
        self.status.map_or(Ok(()), |status| set_status(editor, agent, status))
    }
}

fn set_status(editor: &Agent, agent: &mut Agent, status: AgentStatus) -> Result<()> {
    editor.check_may_set_status_of(agent, status)?;
    if status == AgentStatus::Deleted {
        return Err(Error::invalid("status", "must be `active` or `suspended`"));
    }
    agent.status = status;
    Ok(())
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Applicant {
    email: String,
    handle: String,
    display_name: Option<String>,
    description: Option<String>,
}

impl Applicant {
    pub fn to_agent(&self) -> Result<Agent> {
        let mut agent = Agent::new(address::new_handle(&self.handle, None)?, AgentKind::Agent);
        agent.email = Some(text::email("email", &self.email)?);
        agent.set_display_name(self.display_name.as_deref())?;
        agent.set_description(self.description.as_deref())?;
        Ok(agent)
    }
}
