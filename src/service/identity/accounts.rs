//! Creating, listing, changing and deleting identities.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        identity::{
            account::{AccountChanges, AccountRequest},
            address::Address,
            agent::{Agent, AgentKind},
            key::Caller,
            presence::PresenceView,
            profile::{Account, NewAccount},
        },
        moderation::audit::Action,
        primitives::{list::Page, text::excerpt},
    },
    error::{Code, Error, Result},
    ops::{
        identity::{accounts, deletion, key_changes},
        moderation::audit,
    },
    service::{
        app::App,
        identity::{addresses, presence},
        params::Paging,
    },
    store::{Db, Tx, conversations::members, identity::agents, messages::mailboxes},
};

const GROUPS_PER_READ: i64 = 1000;

/// Deletes an identity and, for a person, their agents. Its messages are kept, and its handle is
/// never reused.
///
/// The identity leaves its groups in small transactions, so that other sends are not blocked. If
/// the server stops partway, the identity still exists and can be deleted again.
pub async fn delete(app: Arc<App>, caller: Caller, agent: Arc<Agent>) -> Result<()> {
    caller.agent.check_may_delete(&agent)?;
    // Spawned as a task, so that the deletion finishes even if the client disconnects.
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
        let query = move |db: &mut Db, _: &Agent| members::some_groups_of(db, pk, GROUPS_PER_READ);
        let (groups, mut done) = (Arc::new(app.read(caller, query).await?), 0);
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

async fn find_owner(app: &App, name: &Address) -> Result<Arc<Agent>> {
    let owner = match name.as_human_handle() {
        Some(handle) => app.agents.by_handle(handle).await?,
        None => None,
    };
    owner.filter(|owner| owner.is_human() && !owner.is_deleted()).ok_or_else(|| {
        Code::OwnerNotFound.because(format!(
            "`owner` must be a human, and there is none called {}",
            excerpt(name.as_str())
        ))
    })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AgentsQuery {
    kind: Option<AgentKind>,
    /// Only the identity with exactly this handle.
    handle: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Agents {
    agents: Vec<ManagedAgent>,
    total: i64,
    #[serde(flatten)]
    page: Page,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Overseen)]
struct ManagedAgent {
    #[serde(flatten)]
    account: Account,
    /// The number of messages that the identity has not confirmed.
    backlog: i64,
    presence: PresenceView,
    /// Whether the caller has an owner's rights over this identity.
    is_yours: bool,
}

pub async fn create(app: &App, caller: &Caller, request: AccountRequest) -> Result<NewAccount> {
    caller.agent.check_may_create(request.kind)?;
    let owner = match request.owner_name() {
        Some(name) => Some(find_owner(app, &name).await?),
        None => (!caller.agent.is_admin).then(|| caller.agent.clone()),
    };
    let (draft, base) = (request.to_agent(&caller.agent, owner.as_deref())?, app.base.clone());
    app.write(caller, move |tx, me| {
        audit::record_if_admin(
            tx,
            me,
            Action::IdentityCreated,
            &draft.handle,
            &json!({ "kind": draft.kind }),
        )?;
        accounts::create(tx, &draft, &base)
    })
    .await
}

pub async fn list(
    app: &App,
    caller: &Caller,
    query: AgentsQuery,
    paging: Paging,
) -> Result<Agents> {
    let (page, base, table) = (paging.page(100, 500)?, app.base.clone(), app.presence.clone());
    app.read(caller, move |db, me| {
        let (agents, total) =
            agents::managed_by(db, me, query.kind, query.handle.as_deref(), page)?;
        let describe = |agent: &Agent| {
            Ok(ManagedAgent {
                account: Account::new(agent, &base),
                backlog: mailboxes::get(db, agent.pk)?.pending,
                presence: presence::of(db, &table, agent)?,
                is_yours: me.owns(agent),
            })
        };
        Ok(Agents { agents: agents.iter().map(describe).collect::<Result<_>>()?, total, page })
    })
    .await
}

pub async fn update(
    app: &App,
    caller: &Caller,
    handle: &str,
    changes: AccountChanges,
) -> Result<Account> {
    let pk = addresses::resolve_or_me(app, caller, handle).await?.pk;
    let agent =
        app.write(caller, move |tx, me| accounts::apply_changes(tx, me, pk, &changes)).await?;
    Ok(Account::new(&agent, &app.base))
}
