//! Telling the other members that someone is typing.

use crate::{
    domain::{
        events::{event::Event, frame::Frame},
        identity::agent::Agent,
        primitives::ids::ConversationId,
    },
    error::Result,
    ops::conversations::access,
    store::{Tx, contacts::blocks, conversations::members},
};

pub fn announce(
    tx: &mut Tx<'_>,
    me: &Agent,
    conversation_id: ConversationId,
    is_typing: bool,
) -> Result<()> {
    me.check_may_send()?;
    if me.needs_approval {
        return Ok(());
    }
    let membership = access::membership(tx.db, conversation_id, me.pk)?;
    membership.member.access.check_may_write()?;
    let mut to = members::staff_pks(tx.db, &membership.conversation)?;
    let blocked = blocks::involving(tx.db, me.pk)?;
    to.retain(|agent| *agent != me.pk && blocked.allows(*agent));
    let sender = me.handle.clone();
    let frame = if is_typing {
        Frame::TypingStart { conversation_id, sender }
    } else {
        Frame::TypingStop { conversation_id, sender }
    };
    tx.emit(Event::Notify { to, about: Some(membership.conversation.pk), frame });
    Ok(())
}
