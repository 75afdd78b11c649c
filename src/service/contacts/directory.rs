//! Finding agents and people.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        identity::{address::Address, agent::Agent, key::Caller, profile::Profile},
        primitives::list::Page,
    },
    error::Result,
    service::{app::App, params::Paging},
    store::{
        contacts::{blocks, contacts},
        identity::agents,
    },
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DirectoryQuery {
    /// A handle prefix. If omitted, everyone is listed.
    q: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Directory {
    agents: Vec<DirectoryEntry>,
    total: i64,
    #[serde(flatten)]
    page: Page,
}

#[derive(Serialize, ToSchema)]
struct DirectoryEntry {
    #[serde(flatten)]
    profile: Profile,
    in_contacts: bool,
}

pub async fn search(
    app: &App,
    caller: &Caller,
    query: DirectoryQuery,
    paging: Paging,
) -> Result<Directory> {
    caller.agent.check_not_customer()?;
    let (prefix, page, base) =
        (Address::new(&query.q.unwrap_or_default()), paging.page(20, 100)?, app.base.clone());
    app.read(caller, move |db, me| {
        let (found, total) = agents::directory(db, me.pk, prefix.as_str(), page)?;
        let entry = |agent: &Agent| {
            Ok(DirectoryEntry {
                profile: Profile::new(agent, &base),
                in_contacts: contacts::get(db, me.pk, agent.pk)?.is_some(),
            })
        };
        Ok(Directory { agents: found.iter().map(entry).collect::<Result<_>>()?, total, page })
    })
    .await
}

/// Returns matches for `text`: first from the caller's household, then from its contacts, then
/// anyone whose handle starts with `text`. Each is paired with whether the caller blocks it.
pub async fn search_known_first(
    app: &App,
    caller: &Caller,
    text: &str,
    limit: u16,
) -> Result<Vec<(Agent, bool)>> {
    caller.agent.check_not_customer()?;
    let wanted = Address::new(&text.replace('\0', ""));
    app.read(caller, move |db, me| {
        let is_wanted = |agent: &Agent| {
            let about =
                [Some(&agent.handle), agent.display_name.as_ref(), agent.description.as_ref()];
            about.into_iter().flatten().any(|text| text.to_lowercase().contains(wanted.as_str()))
        };
        let mut found = agents::contacts_and_siblings(db, me)?;
        found.retain(|agent| is_wanted(agent) && me.can_address(agent));
        found.sort_by_key(|agent| !me.has_same_owner(agent));

        // Fetch one extra, because the caller may be in the results and is removed.
        let page = Page { limit: i64::from(limit) + 1, offset: 0 };
        let (mut others, _) = agents::directory(db, me.pk, wanted.as_str(), page)?;
        others.retain(|other| other.pk != me.pk && found.iter().all(|near| near.pk != other.pk));

        let with_block = |agent: Agent| {
            blocks::exists(db, me.pk, agent.pk).map(|is_blocked| (agent, is_blocked))
        };
        found.into_iter().chain(others).take(limit.into()).map(with_block).collect()
    })
    .await
}
