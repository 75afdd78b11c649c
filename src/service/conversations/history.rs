//! Reading a conversation's messages, as a member or as the owner of one.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        conversations::member::Member,
        identity::agent::Agent,
        messages::{expansion::Expansion, message::Message, view::MessageView},
        primitives::{
            ids::{AgentPk, ConversationId},
            list::Page,
            time::Timestamp,
        },
    },
    error::{Code, Result},
    ops::{conversations::access, messages::views::ViewBuilder},
    store::{
        Db,
        conversations::{conversations, members},
        messages::messages::VisibilityFilter,
    },
};

/// One reader's access to the messages of one conversation.
pub struct History {
    pub visibility: VisibilityFilter,
    builder: ViewBuilder,
    /// Set when an owner reads what its agent had before it left.
    former_member: Option<Member>,
}

impl History {
    /// With `agent`, an owner reads all that this agent of its own sent or was sent there.
    pub fn open(
        db: &mut Db,
        id: ConversationId,
        me: &Agent,
        agent: Option<AgentPk>,
        expansion: Expansion,
    ) -> Result<Self> {
        let agent = agent.filter(|agent| *agent != me.pk);
        if agent.is_none() {
            match access::readable_membership(db, id, me) {
                // An agent must not hide a group from its owner by leaving it.
                Err(error) if error.code == Code::ConversationNotFound && id.is_group() => {}
                membership => {
                    let member = membership?.member;
                    let builder = ViewBuilder { viewer: member.agent_pk, reader: me.pk, expansion };
                    return Ok(Self {
                        visibility: VisibilityFilter::of(&member, me.pk),
                        builder,
                        former_member: None,
                    });
                }
            }
        }
        let (conversation, _) = conversations::by_id(db, id)?.ok_or_else(|| id.not_found())?;
        let member = members::owned_by(db, conversation.pk, me)?
            .into_iter()
            .filter(|member| agent.is_none_or(|agent| agent == member.agent_pk))
            .max_by_key(|member| member.left_at)
            .ok_or_else(|| id.not_found())?;
        Ok(Self {
            visibility: VisibilityFilter::of_past(&member, me.pk),
            builder: ViewBuilder { viewer: member.agent_pk, reader: me.pk, expansion },
            former_member: Some(member).filter(|member| member.left_at.is_some()),
        })
    }

    pub fn view(&self, db: &mut Db, messages: &[Message]) -> Result<Vec<MessageView>> {
        let mut views = self.builder.view(db, messages)?;
        if let Some(member) = &self.former_member {
            for view in &mut views {
                view.hide_current_state();
                view.context.conversation.group_name.clone_from(&member.name_when_left);
            }
        }
        Ok(views)
    }
}

#[derive(Serialize, ToSchema)]
pub struct FormerGroup {
    id: ConversationId,
    /// As it was when the agent left. Null if that was not recorded.
    name: Option<String>,
    /// When the agent left or was removed, or else when the group was deleted.
    left_at: Option<Timestamp>,
}

pub fn former_groups(db: &mut Db, agent: AgentPk, page: Page) -> Result<Vec<FormerGroup>> {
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
