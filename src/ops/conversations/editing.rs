//! Changing and deleting a group.

use crate::{
    domain::{
        conversations::{conversation::Conversation, member::Membership},
        events::{event::Event, frame::Frame},
        groups::group::Tombstone,
        identity::agent::Agent,
        messages::notice::Notice,
        permissions::blocks::check_no_block,
        primitives::ids::{AgentPk, ConversationId},
    },
    error::{Error, Result},
    service::{conversations::reading, groups::post_notice},
    store::{
        Tx,
        contacts::blocks,
        conversations::{conversations, members, read_marks},
        groups::invitations,
        metering::quotas,
        runs::runs,
    },
};

/// Applies `change` for one of the conversation's admins, or for either side of a direct one, and
/// tells the members what changed. Returns the conversation as it was.
pub fn edit(
    tx: &mut Tx<'_>,
    id: ConversationId,
    me: &Agent,
    change: impl FnOnce(&mut Conversation, i64) -> Result<()>,
) -> Result<Conversation> {
    me.check_needs_no_approval("change a conversation")?;
    let Membership { conversation: old, head, member } = members::lock_membership(tx, id, me.pk)?;
    if old.is_group() {
        member.access.check_admin("change it")?;
    }
    if let Some(peer) = members::peer(tx.db, &old, me.pk)? {
        check_no_block(blocks::between(tx.db, me.pk, peer.pk)?, &peer)?;
    }
    let mut new = Conversation { updated_at: tx.now, ..old.clone() };
    change(&mut new, head.last_seq)?;
    if let Some(agent) = new.orchestrator_pk.filter(|_| new.orchestrator_pk != old.orchestrator_pk)
    {
        members::present(tx.db, old.pk, agent)?
            .ok_or_else(|| Error::invalid("orchestrator", "must be a member"))?;
    }
    conversations::save(tx.db, &new)?;
    let actor_handle = me.handle.as_str();
    if let Some(new_name) = new.name.as_deref().filter(|_| new.name != old.name) {
        post_notice(tx, id, Notice::NameChanged { new_name, actor_handle })?;
    }
    if new.description != old.description {
        post_notice(tx, id, Notice::DescriptionChanged { actor_handle })?;
    }
    if new.avatar != old.avatar {
        post_notice(tx, id, Notice::AvatarChanged { actor_handle })?;
    }
    if (new.topic(), new.archived_seq, new.orchestrator_pk)
        != (old.topic(), old.archived_seq, old.orchestrator_pk)
    {
        let everyone = members::staff_pks(tx.db, &old)?;
        reading::announce_change(tx, id, everyone);
    }
    Ok(old)
}

/// Mail that is still pending stays so, and ends with the notice of the deletion. Also returns
/// the avatar that is no longer in use.
pub fn delete(
    tx: &mut Tx<'_>,
    id: ConversationId,
    me: &Agent,
) -> Result<(Tombstone, Option<String>)> {
    let membership = members::lock_membership(tx, id, me.pk)?;
    membership.check_may_delete_group()?;
    let mut group = membership.conversation;
    post_notice(tx, id, Notice::GroupDeleted { actor_handle: &me.handle })?;
    let avatar = group.avatar.take();
    (group.deleter_pk, group.deleted_at) = (Some(me.pk), Some(tx.now));
    conversations::save(tx.db, &group)?;
    quotas::release_group(tx.db, &group)?;
    invitations::delete_to_group(tx.db, group.pk)?;
    let everyone: Vec<AgentPk> = members::present_pks(tx.db, group.pk)?;
    for &agent in &everyone {
        read_marks::delete(tx.db, group.pk, agent)?;
        runs::cancel_in(tx, agent, group.pk)?;
    }
    let tombstone =
        Tombstone { group_id: id, deleted_by_handle: me.handle.clone(), deleted_at: tx.now };
    tx.emit(Event::ConversationsChanged(me.pk));
    tx.emit(Frame::GroupDeleted(tombstone.clone()).to(everyone));
    Ok((tombstone, avatar))
}
