//! Making and deleting identities.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::{App, Caller, membership};
use crate::{
    domain::{
        agent::{Agent, AgentStatus},
        audit::Action,
        ids::AgentPk,
        profile::{Account, PublicUrl},
        secret::{self, Digest},
    },
    error::{Error, Result},
    store::{Tx, agents, audit, contacts, emails, invitations, keys, mailboxes, members},
};

/// How long one step of a deletion keeps the writer.
const STEP_TIME: Duration = Duration::from_millis(10);
const GROUPS_A_QUERY: i64 = 50;

/// The key is shown here and never again.
#[derive(Serialize, ToSchema)]
pub struct NewAccount {
    agent: Account,
    api_key: String,
}

pub fn create(tx: &mut Tx<'_>, draft: &Agent, base: &PublicUrl) -> Result<NewAccount> {
    if let Some(owner) = draft.owner_pk {
        // The lock keeps two nodes from both taking the last place.
        mailboxes::lock(tx.db, [owner])?;
        tx.rules.quota.check_agents(agents::count_owned_by(tx.db, owner)? + 1)?;
    }
    let api_key = secret::generate_api_key();
    let agent =
        agents::insert(tx, &Agent { key_hash: Some(Digest::of(&api_key)), ..draft.clone() })?;
    Ok(NewAccount { agent: Account::new(&agent, base), api_key })
}

/// Its messages stay, and its handle is never given out again. A human's agents go with it.
///
/// It leaves its groups a few at a time, so that others' sends go on. If the server stops meanwhile,
/// the identity is still there, and can be deleted again.
pub async fn delete(app: Arc<App>, caller: Caller, agent: Arc<Agent>) -> Result<()> {
    if agent.owner_pk.is_some() && agent.pk == caller.agent.pk {
        return Err(Error::forbidden("only its owner can delete an owned agent"));
    }
    caller.agent.check_may_edit(&agent)?;
    if agent.is_admin {
        return Err(Error::forbidden("the admin cannot be deleted"));
    }
    // A task of its own, so that it is not left half done if the client hangs up.
    let deletion = actix::spawn(async move {
        loop {
            let agent = agent.clone();
            let step = app.write(&caller, move |tx, me| delete_for_a_while(tx, me, &agent)).await?;
            for avatar in &step.unused_avatars {
                app.blobs.discard_avatar(Some(avatar)).await;
            }
            if step.is_done {
                return Ok(());
            }
        }
    });
    deletion.await.map_err(Error::internal)?
}

#[derive(Default)]
struct Step {
    is_done: bool,
    unused_avatars: Vec<String>,
}

fn delete_for_a_while(tx: &mut Tx<'_>, me: &Agent, agent: &Agent) -> Result<Step> {
    let (deadline, mut step) = (Instant::now() + STEP_TIME, Step::default());
    if me.pk != agent.pk {
        keys::delete_all_of(tx, agent.pk)?;
    }
    loop {
        let next = agents::any_owned_by(tx.db, agent.pk)?.unwrap_or_else(|| agent.clone());
        let groups = members::some_groups_of(tx.db, next.pk, GROUPS_A_QUERY)?;
        for group in &groups {
            membership::leave(tx, *group, &next)?;
            if Instant::now() >= deadline {
                return Ok(step);
            }
        }
        if groups.is_empty() {
            step.unused_avatars.extend(mark_deleted(tx, next.pk)?);
            if next.pk == agent.pk {
                audit::record_if_admin(tx, me, Action::IdentityDeleted, &agent.handle, &json!({}))?;
                return Ok(Step { is_done: true, ..step });
            }
            if Instant::now() >= deadline {
                return Ok(step);
            }
        }
    }
}

/// Returns the avatar that it had.
fn mark_deleted(tx: &mut Tx<'_>, agent: AgentPk) -> Result<Option<String>> {
    let mut avatar = None;
    agents::update(tx, agent, |agent| {
        avatar = agent.avatar.take();
        agent.status = AgentStatus::Deleted;
        (agent.key_hash, agent.email, agent.description) = (None, None, None);
        Ok(())
    })?;
    keys::delete_all_of(tx, agent)?;
    invitations::delete_received_by(tx.db, agent, None)?;
    emails::delete_inboxes_of(tx.db, agent)?;
    contacts::delete_all_with(tx.db, agent)?;
    Ok(avatar)
}
