//! Making and deleting identities.

use std::sync::Arc;

use crate::{
    domain::identity::{agent::Agent, key::Caller},
    error::{Error, Result},
    ops::identity::{deletion, key_changes},
    service::app::App,
    store::{Db, Tx, conversations::members, identity::agents},
};

const GROUPS_PER_READ: i64 = 1000;

/// Its messages stay, and its handle is never given out again. A human's agents go with it.
///
/// It leaves its groups a few at a time, so that others' sends go on. If the server stops meanwhile,
/// the identity is still there, and can be deleted again.
pub async fn delete(app: Arc<App>, caller: Caller, agent: Arc<Agent>) -> Result<()> {
    caller.agent.check_may_delete(&agent)?;
    // A task of its own, so that it is not left half done if the client hangs up.
    let deletion = actix::spawn(async move { delete_in_steps(&app, &caller, agent).await });
    deletion.await.map_err(Error::internal)?
}

async fn delete_in_steps(app: &App, caller: &Caller, agent: Arc<Agent>) -> Result<()> {
    let pk = agent.pk;
    if caller.agent.pk != pk {
        app.write(caller, move |tx, _| key_changes::revoke_all_of(tx, pk)).await?;
    }
    loop {
        let owned = app.read(caller, move |db, _| agents::any_owned_by(db, pk)).await?;
        let next = owned.map_or_else(|| agent.clone(), Arc::new);
        leave_groups(app, caller, &next).await?;
        let is_last = next.pk == pk;
        let finish = move |tx: &mut Tx<'_>, me: &Agent| deletion::finish(tx, me, &next, is_last);
        if let Some(avatar) = app.write(caller, finish).await? {
            app.blobs.discard_avatar(avatar.as_deref()).await;
            if is_last {
                return Ok(());
            }
        }
    }
}

async fn leave_groups(app: &App, caller: &Caller, agent: &Arc<Agent>) -> Result<()> {
    let pk = agent.pk;
    loop {
        let look = move |db: &mut Db, _: &Agent| members::some_groups_of(db, pk, GROUPS_PER_READ);
        let (groups, mut done) = (Arc::new(app.read(caller, look).await?), 0);
        if groups.is_empty() {
            return Ok(());
        }
        while done < groups.len() {
            let (agent, groups) = (agent.clone(), groups.clone());
            done += app
                .write(caller, move |tx, _| deletion::leave_groups(tx, &agent, &groups[done..]))
                .await?;
        }
    }
}
