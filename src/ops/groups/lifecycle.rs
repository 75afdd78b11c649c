//! Creating and deleting a group.

use std::sync::Arc;

use crate::{
    domain::{
        conversations::{
            conversation::Conversation,
            member::{Access, NewMember},
        },
        events::{event::Event, frame::Frame},
        groups::{
            group::Tombstone,
            invitation::{AddResult, Admission},
        },
        identity::agent::Agent,
        messages::notice::Notice,
        primitives::{
            ids::{AgentPk, ConversationId},
            public_url::PublicUrl,
        },
    },
    error::Result,
    ops::{
        conversations::{access, joining},
        groups::membership,
        messages::notices::post,
        metering::group_quota,
        runs::updates,
    },
    store::{
        Tx,
        conversations::{conversations, members, read_marks},
        groups::invitations,
        identity::agents,
    },
};

pub fn create(
    tx: &mut Tx<'_>,
    draft: Conversation,
    me: &Agent,
    wanted: &[Arc<Agent>],
    base: &PublicUrl,
) -> Result<(Conversation, Vec<AddResult>)> {
    me.check_needs_no_approval("start a group")?;
    let mut group = conversations::insert(tx.db, draft)?;
    let customer = group.customer_pk.map(|customer| NewMember::new(customer, Access::Member));
    let first: Vec<_> =
        [NewMember::new(me.pk, Access::Owner)].into_iter().chain(customer).collect();
    joining::join(tx, &mut group, &first)?;
    // Reload the agents: one may have been deleted, or changed its settings, since the lookup.
    let current = agents::get_many(tx.db, wanted.iter().map(|agent| agent.pk))?;
    let wanted: Vec<&Agent> = wanted.iter().filter_map(|agent| current.get(&agent.pk)).collect();
    let add_results =
        membership::add_or_invite_new(tx, &mut group, me, &wanted, Access::Member, base)?;
    let joined = add_results.iter().filter(|result| result.outcome == Admission::Joined);
    let founders: Vec<&str> = joined.map(|result| result.handle.as_str()).collect();
    // A case gets no join notice: its first message comes from its customer or its staff.
    if !group.is_case() {
        post(tx, group.id, Notice::MemberJoined { agent_handle: &me.handle, founders: &founders })?;
    }
    Ok((group, add_results))
}

/// Deletes a group. Pending messages stay pending, followed by the notice of the deletion. Returns
/// the tombstone and the avatar that is no longer in use.
pub fn delete(
    tx: &mut Tx<'_>,
    id: ConversationId,
    me: &Agent,
) -> Result<(Tombstone, Option<String>)> {
    let membership = access::lock_membership(tx, id, me.pk)?;
    membership.check_may_delete_group()?;
    let mut group = membership.conversation;
    post(tx, id, Notice::GroupDeleted { actor_handle: &me.handle })?;
    let avatar = group.avatar.take();
    (group.deleter_pk, group.deleted_at) = (Some(me.pk), Some(tx.now));
    conversations::save(tx.db, &group)?;
    group_quota::release(tx.db, &group)?;
    invitations::delete_to_group(tx.db, group.pk)?;
    let everyone: Vec<AgentPk> = members::present_pks(tx.db, group.pk)?;
    for &agent in &everyone {
        read_marks::delete(tx.db, group.pk, agent)?;
        updates::cancel_in(tx, agent, group.pk)?;
    }
    let tombstone =
        Tombstone { group_id: id, deleted_by_handle: me.handle.clone(), deleted_at: tx.now };
    tx.emit(Event::ConversationsChanged(me.pk));
    tx.emit(Frame::GroupDeleted(tombstone.clone()).to(everyone));
    Ok((tombstone, avatar))
}
