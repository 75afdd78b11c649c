//! What is written when the server starts.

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

/// Time for the workers to find the server again.
const LEASE_AFTER_START: Duration = Duration::from_secs(10);

/// For a start, when no other server is running.
pub fn recover(tx: &mut Tx<'_>) -> Result<()> {
    unsent::abandon_streams(tx.db, tx.now)?;
    runs::extend_leases(tx.db, tx.now.plus(LEASE_AFTER_START))
}
