//! What a key allows, and who may create, delete or replace one.

use std::sync::Arc;

use serde_json::json;

use crate::{
    domain::{
        identity::{
            agent::Agent,
            key::{Caller, Credential, Scope, Scopes},
        },
        permissions::require,
        primitives::time::Timestamp,
    },
    error::{Code, Error, Result},
};

impl Caller {
    /// Removes the admin's privileges if the key lacks the `manage` scope.
    pub fn new(agent: Arc<Agent>, credential: Credential) -> Self {
        if agent.is_admin && !credential.scopes().contains(Scope::Manage) {
            let agent = Arc::new(Agent { is_admin: false, ..Agent::clone(&agent) });
            return Self { agent, credential };
        }
        Self { agent, credential }
    }

    pub fn check_may_create_key_for(&self, agent: &Agent) -> Result<()> {
        self.agent.check_may_manage_keys_of(agent)?;
        require(
            self.credential.session.is_none() || self.agent.pk != agent.pk,
            "a browser session cannot make a key for its own account, since that key would outlive it; make this call with a key",
        )
    }
}

impl Scopes {
    /// `action` completes the sentence "this key cannot ...".
    pub fn require(self, scope: Scope, action: &str) -> Result<()> {
        if self.contains(scope) {
            return Ok(());
        }
        let message = format!("this key cannot {action}: it lacks the `{}` scope", scope.as_ref());
        Err(Code::ScopeRequired.because(message).with_details(json!({ "scope": scope })))
    }
}

impl Credential {
    /// A key cannot create a key that has more scopes or a later expiry.
    pub fn check_may_grant(&self, scopes: Scopes, expires_at: Option<Timestamp>) -> Result<()> {
        for scope in scopes.list() {
            self.scopes().require(scope, "make a wider key than itself")?;
        }
        match self.expires_at() {
            Some(own) if expires_at.is_none_or(|wanted| wanted > own) => Err(Error::forbidden(
                format!("this key expires at {own}, and cannot make one that lives longer"),
            )),
            _ => Ok(()),
        }
    }
}

impl Agent {
    pub fn check_may_manage_keys_of(&self, agent: &Self) -> Result<()> {
        agent.check_not_system()?;
        require(
            self.is_or_owns(agent),
            format_args!("only {} or its owner has access to its keys", agent.handle),
        )
    }

    /// Only the owner may. Otherwise a stolen key could lock its holder out permanently.
    pub fn check_may_delete_main_key_of(&self, agent: &Self) -> Result<()> {
        require(
            self.owns(agent),
            "only an agent's owner can delete its main key; `rotate-key` replaces it",
        )
    }

    /// An owned agent's key is replaced by its owner. The admin's key is too powerful to depend on
    /// an e-mailed code.
    pub fn can_use_email_codes(&self) -> bool {
        self.owner_pk.is_none() && !self.is_admin
    }

    /// Returns the e-mail address for the code that an agent needs to replace its own key.
    pub fn address_for_rotation_code(&self, is_sign_up_open: bool) -> Result<&str> {
        let address =
            self.email.as_deref().filter(|_| is_sign_up_open && self.can_use_email_codes());
        address.ok_or_else(|| {
            Error::forbidden("this agent cannot replace its own key; ask its owner or the admin")
        })
    }
}
