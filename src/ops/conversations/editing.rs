//! Changing a conversation's name, picture, topic and other fields.

use crate::{
    domain::{
        conversations::{
            conversation::{Conversation, ConversationChanges},
            member::Membership,
        },
        events::frame::Frame,
        identity::agent::Agent,
        messages::notice::Notice,
        permissions::blocks::check_no_block,
        primitives::ids::ConversationId,
    },
    error::{Error, Result},
    ops::{conversations::access, messages::notices::post, moderation::admin_actions},
    store::{
        Tx,
        contacts::blocks,
        conversations::{conversations, members},
    },
};

/// Applies `change` and notifies the members. `me` must be an admin of the group, or either side of
/// a direct conversation. Returns the conversation as it was before the change.
pub fn edit(
    tx: &mut Tx<'_>,
    id: ConversationId,
    me: &Agent,
    change: impl FnOnce(&mut Conversation, i64) -> Result<()>,
) -> Result<Conversation> {
    me.check_needs_no_approval("change a conversation")?;
    let Membership { conversation: old, head, member } = access::lock_membership(tx, id, me.pk)?;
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
        post(tx, id, Notice::NameChanged { new_name, actor_handle })?;
    }
    if new.description != old.description {
        post(tx, id, Notice::DescriptionChanged { actor_handle })?;
    }
    if new.avatar != old.avatar {
        post(tx, id, Notice::AvatarChanged { actor_handle })?;
    }
    if (new.topic(), new.archived_seq, new.orchestrator_pk)
        != (old.topic(), old.archived_seq, old.orchestrator_pk)
    {
        let everyone = members::staff_pks(tx.db, &old)?;
        tx.emit(Frame::ConversationUpdated { conversation_id: id }.to(everyone));
    }
    Ok(old)
}

pub fn apply(
    tx: &mut Tx<'_>,
    id: ConversationId,
    me: &Agent,
    changes: &ConversationChanges,
) -> Result<()> {
    if let Some(hold) = changes.legal_hold {
        admin_actions::set_legal_hold(tx, id, me, hold)?;
        // The admin need not be a member to change only this.
        if changes.archived.is_none() && changes.topic.is_none() {
            return Ok(());
        }
    }
    edit(tx, id, me, |conversation, last_seq| {
        if let Some(archived) = changes.archived {
            conversation.archived_seq = archived.then_some(last_seq);
        }
        changes.topic.as_ref().map_or(Ok(()), |topic| conversation.set_topic(topic.as_ref()))
    })?;
    Ok(())
}
