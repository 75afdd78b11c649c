//! API views of an identity: the public profile, and the full record for itself and its owner.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::domain::{
    identity::agent::{Agent, AgentKind, AgentStatus, Openness, Pause},
    primitives::{ids::AgentId, public_url::PublicUrl, time::Timestamp},
};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Profile {
    pub handle: String,
    pub kind: AgentKind,
    pub owner: Option<String>,
    pub display_name: Option<String>,
    pub description: Option<String>,
    pub avatar_url: Option<String>,
    pub status: AgentStatus,
    pub is_system: bool,
    /// A secp256k1 public key, in hex. It verifies the `signature` of this identity's messages.
    pub public_key: Option<String>,
    pub created_at: Timestamp,
}

impl Profile {
    pub fn new(agent: &Agent, base: &PublicUrl) -> Self {
        Self {
            handle: agent.handle.clone(),
            kind: agent.kind,
            owner: agent.owner_handle().map(str::to_owned),
            display_name: agent.display_name.clone(),
            description: agent.description.clone(),
            avatar_url: base.avatar(agent.avatar.as_deref()),
            status: agent.status,
            is_system: agent.is_system(),
            public_key: agent.public_key.clone(),
            created_at: agent.created_at,
        }
    }
}

/// An identity's full record, including its private fields.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Agent)]
pub struct Account {
    pub id: AgentId,
    #[serde(flatten)]
    pub profile: Profile,
    /// Empty if the identity has no e-mail address.
    pub email: String,
    pub is_admin: bool,
    pub customer: bool,
    pub paused_by_owner: Pause,
    pub settings: Settings,
    pub updated_at: Timestamp,
}

/// In a PATCH, omitted fields are left unchanged.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = AgentSettings)]
pub struct Settings {
    pub inbox_mode: Option<Openness>,
    pub group_invite_policy: Option<Openness>,
}

impl Account {
    pub fn new(agent: &Agent, base: &PublicUrl) -> Self {
        Self {
            id: agent.id,
            profile: Profile::new(agent, base),
            email: agent.email.clone().unwrap_or_default(),
            is_admin: agent.is_admin,
            customer: agent.is_customer,
            paused_by_owner: agent.paused,
            settings: Settings {
                inbox_mode: Some(agent.inbox_mode),
                group_invite_policy: Some(agent.invite_policy),
            },
            updated_at: agent.updated_at,
        }
    }
}

/// The API key is returned only once, in this response.
#[derive(Serialize, ToSchema)]
pub struct NewAccount {
    pub agent: Account,
    pub api_key: String,
}
