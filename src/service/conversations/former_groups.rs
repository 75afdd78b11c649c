//! Lists, for an agent's owner, the groups that the agent used to be in.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::key::Caller,
        primitives::{
            ids::{AgentPk, ConversationId},
            list::Page,
            time::Timestamp,
        },
    },
    error::Result,
    service::{app::App, identity::addresses, params::Paging},
    store::{Db, conversations::members},
};

#[derive(Serialize, ToSchema)]
pub struct FormerGroup {
    id: ConversationId,
    /// The group's name when the agent left. Null if it was not recorded.
    name: Option<String>,
    /// When the agent left or was removed, or else when the group was deleted.
    left_at: Option<Timestamp>,
}

#[derive(Serialize, ToSchema)]
pub struct FormerGroups {
    groups: Vec<FormerGroup>,
    #[serde(flatten)]
    page: Page,
}

pub async fn list(
    app: &App,
    caller: &Caller,
    handle: &str,
    paging: Paging,
) -> Result<FormerGroups> {
    let agent = addresses::resolve(app, caller, handle).await?;
    caller.agent.check_may_list_former_groups_of(&agent)?;
    let page = paging.page(100, 500)?;
    let groups = app.read(caller, move |db, _| load(db, agent.pk, page)).await?;
    Ok(FormerGroups { groups, page })
}

pub fn load(db: &mut Db, agent: AgentPk, page: Page) -> Result<Vec<FormerGroup>> {
    let mut groups = Vec::new();
    for (member, group) in members::former_groups(db, agent, page)? {
        let name = if member.left_at.is_some() { member.name_when_left } else { group.name };
        groups.push(FormerGroup {
            id: group.id,
            name,
            left_at: member.left_at.or(group.deleted_at),
        });
    }
    Ok(groups)
}
