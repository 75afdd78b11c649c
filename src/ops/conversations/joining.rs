//! Adding members to a conversation, and removing them.

use crate::{
    domain::{
        conversations::{
            conversation::Conversation,
            member::{Access, Member, NewMember, ReadMark, TriggerPolicy},
        },
        events::event::Event,
        messages::delivery::Delivery,
        primitives::ids::{AgentPk, ConversationId},
    },
    error::Result,
    ops::{messages::delivery, runs::updates},
    store::{
        Tx,
        conversations::{conversations, members, read_marks},
    },
};

pub fn create_direct(
    tx: &mut Tx<'_>,
    id: ConversationId,
    starter: AgentPk,
    peer: AgentPk,
) -> Result<()> {
    let mut conversation = conversations::insert(tx.db, Conversation::new(id, starter, tx.now))?;
    let sides = [starter, peer].map(|side| NewMember::new(side, Access::Member));
    join(tx, &mut conversation, &sides)
}

/// Adds members as of the conversation's last message. A former member gets a new membership.
pub fn join(tx: &mut Tx<'_>, conversation: &mut Conversation, new: &[NewMember]) -> Result<()> {
    let head = conversations::bump_version(tx.db, conversation.pk)?;
    let (is_group, is_case) = (conversation.is_group(), conversation.is_case());
    let member = |new: &NewMember| Member {
        conversation_pk: conversation.pk,
        agent_pk: new.agent,
        access: new.access,
        trigger_policy: if is_group && !is_case {
            TriggerPolicy::Mention
        } else {
            TriggerPolicy::Always
        },
        trigger_keywords: None,
        // Anyone who joins a case needs its full history.
        joined_seq: if is_case { 0 } else { head.last_seq },
        joined_at: tx.now,
        left_at: None,
        is_customer: conversation.customer_pk == Some(new.agent),
        is_added_by_owner: new.is_added_by_owner,
        name_when_left: None,
    };
    let mark = |new: &NewMember| ReadMark {
        agent_pk: new.agent,
        conversation_pk: conversation.pk,
        read_seq: head.last_seq,
        cleared_seq: head.last_seq,
        hidden: !is_group,
        unread: 0,
    };
    let (joining, marks): (Vec<_>, Vec<_>) = new.iter().map(|new| (member(new), mark(new))).unzip();
    members::replace(tx.db, conversation.pk, &joining)?;
    read_marks::insert(tx.db, &marks)?;
    recount(tx, conversation, i64::try_from(new.len()).unwrap_or(0))
}

/// Ends the member's access, and withdraws its pending messages in this conversation.
pub fn leave(tx: &mut Tx<'_>, conversation: &mut Conversation, member: &Member) -> Result<()> {
    let name_when_left = conversation.name.clone();
    members::save(tx.db, &Member { left_at: Some(tx.now), name_when_left, ..member.clone() })?;
    read_marks::delete(tx.db, conversation.pk, member.agent_pk)?;
    delivery::update_pending_in(
        tx,
        conversation.pk,
        member.agent_pk,
        i64::MAX,
        Delivery::withdraw,
    )?;
    tx.emit(Event::Withdrawn { agent: member.agent_pk, conversation: conversation.pk });
    updates::cancel_in(tx, member.agent_pk, conversation.pk)?;
    conversation.orchestrator_pk.take_if(|orchestrator| *orchestrator == member.agent_pk);
    recount(tx, conversation, -1)
}

fn recount(tx: &mut Tx<'_>, conversation: &mut Conversation, change: i64) -> Result<()> {
    conversation.member_count += change;
    conversation.updated_at = tx.now;
    conversations::save(tx.db, conversation)
}
