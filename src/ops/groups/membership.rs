//! How members are added to a group, invited, and removed.

use std::collections::HashMap;

use crate::{
    domain::{
        conversations::{
            conversation::Conversation,
            member::{Access, Member, Membership, NewMember},
        },
        events::frame::Frame,
        groups::{
            group::MAX_GROUP_MEMBERS,
            invitation::{AddResult, Admission, InvitationView},
        },
        identity::agent::Agent,
        messages::notice::Notice,
        permissions::groups::successor,
        primitives::{
            ids::{AgentPk, ConversationId, ConversationPk, InviteId},
            public_url::PublicUrl,
        },
    },
    error::{Code, Error, Result},
    ops::{
        conversations::{access, joining},
        messages::notices::post,
        metering::group_quota,
    },
    store::{
        Db, Tx,
        contacts::{blocks, contacts},
        conversations::{conversations, members},
        groups::invitations::{self, Invitation},
        identity::agents,
    },
};

pub fn add(
    tx: &mut Tx<'_>,
    id: ConversationId,
    me: &Agent,
    agent: AgentPk,
    access: Access,
    base: &PublicUrl,
) -> Result<AddResult> {
    let Membership { conversation: mut group, member, .. } =
        access::lock_membership(tx, id, me.pk)?;
    member.access.check_admin("add members")?;
    me.check_needs_no_approval("add members")?;
    if access == Access::Owner {
        return Err(Error::invalid(
            "access",
            "cannot be `owner` for someone who is not yet a member",
        ));
    }
    let result = add_or_invite(tx, &mut group, me, agent, access, base)?;
    if result.outcome == Admission::Joined {
        post(tx, id, Notice::MemberJoined { agent_handle: &result.handle, founders: &[] })?;
    }
    Ok(result)
}

/// Adds or invites each agent, skipping any that is refused. For callers that cannot report errors.
pub fn add_ignoring_refusals(
    tx: &mut Tx<'_>,
    group: ConversationPk,
    me: &Agent,
    wanted: impl Iterator<Item = AgentPk>,
    base: &PublicUrl,
) -> Result<()> {
    for agent in wanted {
        let mut group = conversations::get(tx.db, group)?;
        drop(tx.attempt(|tx| add_or_invite(tx, &mut group, me, agent, Access::Member, base))?);
    }
    Ok(())
}

/// Adds `agent` directly if `me` needs no invitation for it, or else invites it. Posts no notice.
pub fn add_or_invite(
    tx: &mut Tx<'_>,
    group: &mut Conversation,
    me: &Agent,
    agent: AgentPk,
    access: Access,
    base: &PublicUrl,
) -> Result<AddResult> {
    let agent = agents::get(tx.db, agent)?;
    agent.check_can_be_added()?;
    if members::present(tx.db, group.pk, agent.pk)?.is_some() {
        return Ok(AddResult::new(&agent, Admission::AlreadyMember, None));
    }
    if let Some(existing) = invitations::find(tx.db, group.pk, agent.pk)? {
        if !me.can_add_without_invitation(&agent) {
            check_may_invite(tx.db, me, &[&agent])?;
            return Ok(AddResult::new(&agent, Admission::Invited, Some(existing.id)));
        }
        invitations::take(tx.db, existing.id, agent.pk)?;
    }
    Ok(add_or_invite_new(tx, group, me, &[&agent], access, base)?.remove(0))
}

/// Like [`add_or_invite`], for agents that are neither members nor invited. Queries are batched.
pub fn add_or_invite_new(
    tx: &mut Tx<'_>,
    group: &mut Conversation,
    me: &Agent,
    wanted: &[&Agent],
    access: Access,
    base: &PublicUrl,
) -> Result<Vec<AddResult>> {
    wanted.iter().copied().try_for_each(Agent::check_can_be_added)?;
    check_space(tx.db, group, wanted.len())?;
    let (direct, others): (Vec<&Agent>, Vec<&Agent>) =
        wanted.iter().partition(|agent| me.can_add_without_invitation(agent));
    check_may_invite(tx.db, me, &others)?;
    if !direct.is_empty() {
        let member = |agent: &&Agent| NewMember {
            agent: agent.pk,
            access,
            is_added_by_owner: me.owns(agent),
        };
        joining::join(tx, group, &direct.iter().map(member).collect::<Vec<_>>())?;
    }
    let invitation = |agent: &&Agent| Invitation {
        id: InviteId::generate(),
        conversation_pk: group.pk,
        invitee_pk: agent.pk,
        inviter_pk: me.pk,
        access,
        created_at: tx.now,
    };
    let invited: Vec<Invitation> = others.iter().map(invitation).collect();
    invitations::insert(tx.db, &invited)?;
    for invitation in &invited {
        let view = invitation_view(invitation, group, me, base);
        tx.emit(Frame::InviteReceived(Box::new(view)).to(vec![invitation.invitee_pk]));
    }
    let invite_ids: HashMap<_, _> = invited.iter().map(|it| (it.invitee_pk, it.id)).collect();
    let result = |agent: &&Agent| match invite_ids.get(&agent.pk) {
        Some(id) => AddResult::new(agent, Admission::Invited, Some(*id)),
        None => AddResult::new(agent, Admission::Joined, None),
    };
    Ok(wanted.iter().map(result).collect())
}

/// Open invitations count towards the member limit, so accepting one never finds the group full.
fn check_space(db: &mut Db, group: &Conversation, wanted: usize) -> Result<()> {
    let taken = group.member_count + invitations::count_to_group(db, group.pk)?;
    if usize::try_from(taken).is_ok_and(|taken| taken + wanted <= MAX_GROUP_MEMBERS) {
        return Ok(());
    }
    Err(Code::GroupFull
        .because(format!("a group can have {MAX_GROUP_MEMBERS} members, invited ones included")))
}

fn check_may_invite(db: &mut Db, inviter: &Agent, invitees: &[&Agent]) -> Result<()> {
    let pks: Vec<AgentPk> = invitees.iter().map(|invitee| invitee.pk).collect();
    let blocked = blocks::involving_among(db, inviter.pk, &pks)?;
    let holders = contacts::holders_among(db, inviter.pk, &pks)?;
    invitees.iter().try_for_each(|invitee| {
        inviter.check_may_invite(invitee, &blocked, holders.contains(&invitee.pk))
    })
}

/// Returns the invitee's open invitations, newest first.
pub fn open_invitations(
    db: &mut Db,
    invitee: AgentPk,
    limit: i64,
    base: &PublicUrl,
) -> Result<Vec<InvitationView>> {
    let view = |db: &mut Db, invitation: &Invitation| {
        let group = conversations::get(db, invitation.conversation_pk)?;
        Ok(invitation_view(invitation, &group, &agents::get(db, invitation.inviter_pk)?, base))
    };
    invitations::received_by(db, invitee, limit)?
        .iter()
        .map(|invitation| view(db, invitation))
        .collect()
}

fn invitation_view(
    invitation: &Invitation,
    group: &Conversation,
    inviter: &Agent,
    base: &PublicUrl,
) -> InvitationView {
    InvitationView {
        id: invitation.id,
        group_id: group.id,
        group_avatar_url: base.avatar(group.avatar.as_deref()),
        group_name: group.name.clone(),
        group_description: group.description.clone(),
        group_member_count: group.member_count,
        inviter_handle: inviter.handle.clone(),
        created_at: invitation.created_at,
    }
}

pub fn accept(tx: &mut Tx<'_>, id: InviteId, me: &Agent) -> Result<ConversationId> {
    let invitation = invitations::take(tx.db, id, me.pk)?;
    conversations::lock_heads(tx.db, [invitation.conversation_pk])?;
    let mut group = conversations::get(tx.db, invitation.conversation_pk)?;
    joining::join(tx, &mut group, &[NewMember::new(me.pk, invitation.access)])?;
    post(tx, group.id, Notice::MemberJoined { agent_handle: &me.handle, founders: &[] })?;
    Ok(group.id)
}

pub fn member_named(db: &mut Db, group: &Conversation, agent: &Agent) -> Result<Member> {
    let missing =
        || Code::NotFound.because(format!("{} is not a member of this group", agent.handle));
    agent.check_not_customer()?;
    members::present(db, group.pk, agent.pk)?.ok_or_else(missing)
}

/// Removes a member, or revokes an invitation.
pub fn remove(tx: &mut Tx<'_>, id: ConversationId, me: &Agent, agent: &Agent) -> Result<()> {
    if agent.pk == me.pk {
        return leave(tx, id, me).map(drop);
    }
    me.check_may_send()?;
    let Membership { conversation: mut group, member: actor, .. } =
        access::lock_membership(tx, id, me.pk)?;
    actor.access.check_admin("remove members")?;
    if let Some(invitation) = invitations::find(tx.db, group.pk, agent.pk)? {
        return invitations::take(tx.db, invitation.id, agent.pk).map(drop);
    }
    let member = member_named(tx.db, &group, agent)?;
    actor.access.check_authority_over(member.access)?;
    end_membership(tx, &mut group, &member)?;
    post(tx, id, Notice::MemberRemoved { agent_handle: &agent.handle, actor_handle: &me.handle })
}

/// Leaves the group. If `me` was its owner, returns the handle of the new owner, if any.
pub fn leave(tx: &mut Tx<'_>, id: ConversationId, me: &Agent) -> Result<Option<String>> {
    let Membership { conversation: mut group, member, .. } =
        access::lock_membership(tx, id, me.pk)?;
    end_membership(tx, &mut group, &member)?;
    post(tx, id, Notice::MemberLeft { agent_handle: &me.handle })?;
    if member.access != Access::Owner {
        return Ok(None);
    }
    let remaining = members::list(tx.db, group.pk)?;
    let Some(new_owner) = successor(remaining.iter().map(|(member, _)| member)) else {
        return Ok(None);
    };
    members::save(tx.db, &Member { access: Access::Owner, ..new_owner.clone() })?;
    let handle = agents::get(tx.db, new_owner.agent_pk)?.handle;
    post(
        tx,
        id,
        Notice::AdminPromoted { agent_handle: &handle, actor_handle: None, access: Access::Owner },
    )?;
    Ok(Some(handle))
}

fn end_membership(tx: &mut Tx<'_>, group: &mut Conversation, member: &Member) -> Result<()> {
    joining::leave(tx, group, member)?;
    if group.member_count == 0 {
        group_quota::release(tx.db, group)?;
    }
    invitations::delete_made_by(tx.db, group.pk, member.agent_pk)?;
    tx.emit(Frame::ConversationUpdated { conversation_id: group.id }.to(vec![member.agent_pk]));
    Ok(())
}
