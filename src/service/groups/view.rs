//! A group as its members see it.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        cases::case::Audience,
        conversations::{
            conversation::Resource,
            member::{Access, GroupRole, Member, Membership, TriggerPolicy},
        },
        identity::agent::Agent,
        primitives::{ids::ConversationId, json::RawJson, public_url::PublicUrl, time::Timestamp},
    },
    error::Result,
    ops::conversations::access,
    service::conversations::summary::Participant,
    store::{Db, conversations::members, groups::invitations, identity::agents},
};

#[derive(Serialize, ToSchema)]
pub struct Group {
    pub id: ConversationId,
    name: Option<String>,
    description: Option<String>,
    pub avatar_url: Option<String>,
    topic: Option<Resource>,
    /// The orchestrator's handle, if the group is a lab.
    orchestrator: Option<String>,
    /// `customer` if the group is a case.
    audience: Option<Audience>,
    /// The customer's handle. Only in a case.
    #[serde(skip_serializing_if = "Option::is_none")]
    customer: Option<String>,
    created_by: String,
    settings: GroupSettings,
    member_count: i64,
    members: Vec<GroupMember>,
    /// The handles of those with an open invitation.
    invited: Vec<String>,
    your_role: GroupRole,
    your_access: Access,
    created_at: Timestamp,
    last_message_at: Option<Timestamp>,
}

#[derive(Serialize, ToSchema)]
struct GroupSettings {
    /// Always `admin`.
    who_can_invite: GroupRole,
}

#[derive(Serialize, ToSchema)]
pub struct GroupMember {
    #[serde(flatten)]
    who: Participant,
    /// From its profile.
    description: Option<String>,
    role: GroupRole,
    access: Access,
    trigger_policy: TriggerPolicy,
    trigger_keywords: Vec<String>,
    joined_at: Timestamp,
}

impl GroupMember {
    pub fn new(member: &Member, agent: &Agent, base: &PublicUrl) -> Result<Self> {
        Ok(Self {
            who: Participant::new(agent, base),
            description: agent.description.clone(),
            role: member.access.role(),
            access: member.access,
            trigger_policy: member.trigger_policy,
            trigger_keywords: RawJson::decode_list(member.trigger_keywords.as_ref())?,
            joined_at: member.joined_at,
        })
    }
}

impl Group {
    pub fn seen_by(
        db: &mut Db,
        id: ConversationId,
        reader: &Agent,
        base: &PublicUrl,
    ) -> Result<Self> {
        let Membership { conversation: group, head, member } =
            access::readable_membership(db, id, reader)?;
        let members = members::list(db, group.pk)?;
        let invitees = invitations::to_group(db, group.pk)?
            .into_iter()
            .map(|invitation| invitation.invitee_pk);
        let mut invited: Vec<_> =
            agents::get_many(db, invitees)?.into_values().map(|agent| agent.handle).collect();
        invited.sort();
        let handle_of = |pk| {
            members.iter().find(|(_, agent)| Some(agent.pk) == pk).map(|(_, it)| it.handle.clone())
        };
        Ok(Self {
            id,
            avatar_url: base.avatar(group.avatar.as_deref()),
            topic: group.topic(),
            orchestrator: handle_of(group.orchestrator_pk),
            customer: handle_of(group.customer_pk),
            audience: group.is_case().then_some(Audience::Customer),
            created_by: agents::get(db, group.creator_pk)?.handle,
            settings: GroupSettings { who_can_invite: GroupRole::Admin },
            member_count: group.member_count,
            members: members
                .iter()
                .map(|(member, agent)| GroupMember::new(member, agent, base))
                .collect::<Result<_>>()?,
            invited,
            your_role: member.access.role(),
            your_access: member.access,
            created_at: group.created_at,
            last_message_at: head.last_message_at(),
            name: group.name,
            description: group.description,
        })
    }
}
