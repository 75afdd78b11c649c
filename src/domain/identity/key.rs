//! API keys, and what each one allows.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::agent::{Agent, invalid_key},
        primitives::{
            ids::{AgentPk, KeyId},
            secret::Digest,
            text,
            time::Timestamp,
        },
    },
    error::{Error, Result},
};

const MAX_NAME_CHARS: usize = 100;

string_enum! {
    #[schema(as = KeyScope)]
    pub enum Scope { Read = 1, Send = 2, Cases = 4, Manage = 8 }
}

/// A set of scopes, stored as a bit mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Scopes(pub i64);

impl Scopes {
    pub const ALL: Self = Self(15);

    pub fn of(scopes: &[Scope]) -> Self {
        Self(scopes.iter().fold(0, |bits, scope| bits | *scope as i64))
    }

    pub fn contains(self, scope: Scope) -> bool {
        self.0 & scope as i64 != 0
    }

    pub fn list(self) -> Vec<Scope> {
        let all = [Scope::Read, Scope::Send, Scope::Cases, Scope::Manage];
        all.into_iter().filter(|scope| self.contains(*scope)).collect()
    }
}

#[derive(Clone, Debug)]
pub struct ApiKey {
    pub id: KeyId,
    pub agent_pk: AgentPk,
    pub hash: Digest,
    pub name: String,
    pub scopes: Scopes,
    /// Whether this key was issued with the identity, or by `rotate-key`.
    pub is_main: bool,
    pub expires_at: Option<Timestamp>,
    pub created_at: Timestamp,
    pub last_used_at: Option<Timestamp>,
}

impl ApiKey {
    pub fn main(agent_pk: AgentPk, hash: Digest, now: Timestamp) -> Self {
        Self {
            id: KeyId::generate(),
            agent_pk,
            hash,
            name: "main".to_owned(),
            scopes: Scopes::ALL,
            is_main: true,
            expires_at: None,
            created_at: now,
            last_used_at: None,
        }
    }

    pub fn credential(&self) -> Credential {
        let Self { id, scopes, expires_at, .. } = *self;
        let added_key = (!self.is_main).then_some(AddedKey { id, scopes, expires_at });
        Credential { key_hash: self.hash, added_key, session: None }
    }
}

/// The limits of a key other than the main one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddedKey {
    pub id: KeyId,
    pub scopes: Scopes,
    pub expires_at: Option<Timestamp>,
}

/// How a caller authenticated. Kept so that long-lived access can be checked again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Credential {
    pub key_hash: Digest,
    /// `None` for the main key, which has no limits.
    pub added_key: Option<AddedKey>,
    /// The hash of the browser session, if the caller authenticated with a cookie.
    pub session: Option<Digest>,
}

impl Credential {
    pub fn main(key_hash: Digest) -> Self {
        Self { key_hash, added_key: None, session: None }
    }

    pub fn scopes(&self) -> Scopes {
        self.added_key.map_or(Scopes::ALL, |key| key.scopes)
    }

    pub fn expires_at(&self) -> Option<Timestamp> {
        self.added_key.and_then(|key| key.expires_at)
    }

    /// Runs the checks that need no query. It cannot detect that an added key was deleted.
    pub fn check_against(&self, agent: &Agent) -> Result<()> {
        let is_good = match self.added_key {
            Some(key) => key.expires_at.is_none_or(|end| end > Timestamp::now()),
            None => agent.key_hash == Some(self.key_hash),
        };
        if is_good { Ok(()) } else { Err(invalid_key()) }
    }
}

/// Unknown fields are rejected, since a misspelt limit would create a key without that limit.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct KeyRequest {
    /// A label that says what the key is for. Up to 100 characters.
    name: String,
    /// Defaults to the scopes of the key that makes this request.
    scopes: Option<Vec<Scope>>,
    /// Defaults to the expiry of the key that makes this request.
    expires_at: Option<String>,
}

impl KeyRequest {
    pub fn check(&self, agent: AgentPk, hash: Digest, maker: &Credential) -> Result<ApiKey> {
        let now = Timestamp::now();
        let name = text::line("name", &self.name, MAX_NAME_CHARS)?;
        let scopes = self.scopes.as_deref().map_or(maker.scopes(), Scopes::of);
        if scopes.list().is_empty() {
            return Err(Error::invalid("scopes", "must name at least one scope"));
        }
        let wanted_end = self.expires_at.as_deref().map(|end| Timestamp::parse("expires_at", end));
        let expires_at = wanted_end.transpose()?.or(maker.expires_at());
        if expires_at.is_some_and(|end| end <= now) {
            return Err(Error::invalid(
                "expires_at",
                format!("is in the past; the time now is {now}"),
            ));
        }
        maker.check_may_grant(scopes, expires_at)?;
        Ok(ApiKey { name, scopes, expires_at, is_main: false, ..ApiKey::main(agent, hash, now) })
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Key)]
pub struct KeyView {
    id: KeyId,
    name: String,
    scopes: Vec<Scope>,
    /// Whether this key was issued with the identity, or by `rotate-key`.
    is_main: bool,
    expires_at: Option<Timestamp>,
    created_at: Timestamp,
    /// When a request or a socket last authenticated with this key.
    last_used_at: Option<Timestamp>,
}

impl From<ApiKey> for KeyView {
    fn from(key: ApiKey) -> Self {
        let ApiKey { id, name, scopes, is_main, expires_at, created_at, last_used_at, .. } = key;
        Self { id, name, scopes: scopes.list(), is_main, expires_at, created_at, last_used_at }
    }
}

/// An authenticated identity, with the credential that it used.
#[derive(Clone)]
pub struct Caller {
    pub agent: Arc<Agent>,
    pub credential: Credential,
}

#[derive(Serialize, ToSchema)]
pub struct NewKey {
    pub handle: String,
    pub api_key: String,
    #[serde(skip)]
    pub is_admin_key: bool,
}
