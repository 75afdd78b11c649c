//! Adding, changing and removing a group's members.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        conversations::member::Access,
        groups::{
            group::{self, MemberChanges},
            invitation::AddResult,
        },
        identity::key::{Caller, Scope},
        primitives::ids::ConversationId,
    },
    error::Result,
    ops::groups::{member_changes, membership},
    service::{
        app::App,
        groups::view::GroupMember,
        identity::addresses::{self, resolve_or_me},
    },
};

#[derive(Deserialize, ToSchema)]
#[schema(as = NewMember)]
pub struct AddMemberRequest {
    handle: String,
    /// `member` by default.
    access: Option<Access>,
}

pub async fn change(
    app: &App,
    caller: &Caller,
    id: &str,
    handle: &str,
    changes: MemberChanges,
) -> Result<GroupMember> {
    let (id, base, agent) = (
        if changes.access.is_some() { group::parse_id(id)? } else { id.parse()? },
        app.base.clone(),
        resolve_or_me(app, caller, handle).await?,
    );
    if changes.access.is_none() && caller.agent.owns(&agent) {
        caller
            .credential
            .scopes()
            .require(Scope::Manage, "set an agent's triggers as its owner")?;
    }
    app.write_rate_limited(caller, move |tx, me| {
        GroupMember::new(&member_changes::change(tx, id, me, &agent, &changes)?, &agent, &base)
    })
    .await
}

#[derive(Serialize, ToSchema)]
pub struct Left {
    message: &'static str,
    /// The new owner, if the caller owned the group.
    promoted_handle: Option<String>,
}

pub async fn add(
    app: &App,
    caller: &Caller,
    id: ConversationId,
    new: AddMemberRequest,
) -> Result<AddResult> {
    let (base, access) = (app.base.clone(), new.access.unwrap_or(Access::Member));
    let agent = addresses::resolve(app, caller, &new.handle).await?.pk;
    app.write_rate_limited(caller, move |tx, me| membership::add(tx, id, me, agent, access, &base))
        .await
}

pub async fn remove(app: &App, caller: &Caller, id: &str, handle: &str) -> Result<()> {
    let (id, agent) = (group::parse_id(id)?, resolve_or_me(app, caller, handle).await?);
    // Not rate limited, so that a member can be removed even during a flood of messages.
    app.write(caller, move |tx, me| membership::remove(tx, id, me, &agent)).await
}

pub async fn leave(app: &App, caller: &Caller, id: ConversationId) -> Result<Left> {
    let promoted_handle = app.write(caller, move |tx, me| membership::leave(tx, id, me)).await?;
    Ok(Left { message: "you have left the group", promoted_handle })
}
