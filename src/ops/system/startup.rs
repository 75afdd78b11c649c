//! Database changes made when the server starts.

use std::time::Duration;

use crate::{
    domain::{
        identity::{
            agent::{ADMIN_HANDLE, Agent, AgentKind, SYSTEM_HANDLE},
            key::Credential,
            token::TokenPurpose,
        },
        primitives::secret::Digest,
    },
    error::Result,
    ops::identity::{accounts, authentication, key_changes},
    store::{Tx, messages::unsent, runs::runs},
};

pub fn install_admin(tx: &mut Tx<'_>, admin: Option<&Agent>, key: &str) -> Result<String> {
    let pk = if let Some(admin) = admin {
        admin.pk
    } else {
        accounts::insert(tx, &Agent::new(SYSTEM_HANDLE.to_owned(), AgentKind::System))?;
        accounts::insert(
            tx,
            &Agent { is_admin: true, ..Agent::new(ADMIN_HANDLE.to_owned(), AgentKind::Human) },
        )?
        .pk
    };
    key_changes::set_main(tx, pk, key)?;
    authentication::create_token(
        tx,
        pk,
        Credential::main(Digest::of(key)),
        TokenPurpose::SignInLink,
    )
}

/// The minimum time left on a lease after a restart, so that workers can reconnect.
const LEASE_AFTER_START: Duration = Duration::from_secs(10);

/// Abandons open streams and extends run leases. Called at startup if no other node is running.
pub fn recover(tx: &mut Tx<'_>) -> Result<()> {
    unsent::abandon_streams(tx.db, tx.now)?;
    runs::extend_leases(tx.db, tx.now.plus(LEASE_AFTER_START))
}
