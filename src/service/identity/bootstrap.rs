//! Creates the `system` identity and the admin on the first start.

use anyhow::{Context, ensure};

use crate::{
    config::Config,
    data_dir::{DataDir, write_private},
    domain::{
        identity::agent::ADMIN_HANDLE,
        primitives::secret::{self, Digest},
    },
    error::Error,
    ops::system::startup,
    store::{Store, identity::agents},
};

const SHORTEST_ADMIN_KEY: usize = 16;

/// Creates the admin, or resets its key if asked to. In either case, returns a sign-in link's
/// token.
pub fn ensure_admin(
    store: &Store,
    config: &Config,
    data_dir: &DataDir,
) -> anyhow::Result<Option<String>> {
    let (admin, _) =
        store.write(|tx| agents::by_handle(tx.db, ADMIN_HANDLE)).map_err(Error::from)?;
    let given = config.admin_key.as_deref().map(str::trim);
    if let Some(admin) = admin.as_ref().filter(|_| !config.reset_admin_key) {
        if given.is_some_and(|key| admin.key_hash != Some(Digest::of(key))) {
            log::warn!(
                "POSTROOM_ADMIN_KEY is not the admin's key; add --reset-admin-key to make it so"
            );
        }
        return Ok(None);
    }
    let key = given.map_or_else(secret::generate_api_key, str::to_owned);
    ensure!(
        key.len() >= SHORTEST_ADMIN_KEY && key.bytes().all(|byte| byte.is_ascii_graphic()),
        "POSTROOM_ADMIN_KEY must be at least {SHORTEST_ADMIN_KEY} ASCII characters, with no spaces"
    );
    // Write the file before the database, so that a crash cannot leave a key that nobody knows.
    let path = data_dir.admin_key();
    if given.is_none() || path.exists() {
        write_private(&path, format!("{key}\n").as_bytes())
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    let (token, _) =
        store.write(|tx| startup::install_admin(tx, admin.as_ref(), &key)).map_err(Error::from)?;
    Ok(Some(token))
}
