//! The server's own changes to a sent message, such as the status of its e-mail.

use std::collections::HashSet;

use crate::{
    domain::{
        events::frame::Frame,
        messages::{details::Details, message::Message},
        primitives::ids::{AgentPk, MessageId},
    },
    error::Result,
    ops::messages::views::ViewBuilder,
    store::{
        Tx,
        conversations::{conversations, members},
        identity::ownership,
        messages::messages::{self, VisibilityFilter},
    },
};

/// Sends `MessageUpdated` to each member who can see the message, and to each such member's owner
/// who is not a member. Each reader gets its own view.
pub fn announce(tx: &mut Tx<'_>, message: &Message, to_customer_too: bool) -> Result<()> {
    let present = members::list(tx.db, message.conversation_pk)?;
    let mut told: HashSet<AgentPk> = present.iter().map(|(_, agent)| agent.pk).collect();
    for (member, agent) in
        present.iter().filter(|(member, _)| to_customer_too || member.sees_notes())
    {
        let owner =
            Some(ownership::responsible_person(tx.db, agent)?).filter(|owner| told.insert(*owner));
        for reader in owner.into_iter().chain((!agent.is_delivery_paused()).then_some(agent.pk)) {
            if let Some(seen) =
                messages::visible(tx.db, VisibilityFilter::of(member, reader), message.id)?
            {
                let view =
                    ViewBuilder { reader, ..ViewBuilder::of(agent.pk) }.view_one(tx.db, seen)?;
                tx.emit(
                    Frame::MessageUpdated(Box::new(view))
                        .about(message.conversation_pk, vec![reader]),
                );
            }
        }
    }
    Ok(())
}

pub fn lock_message(tx: &mut Tx<'_>, id: MessageId) -> Result<Message> {
    let conversation = messages::locate(tx.db, id)?.map(|message| message.conversation_pk);
    conversations::lock_heads(tx.db, conversation)?;
    messages::by_id(tx.db, id)?.ok_or_else(|| id.not_found())
}

pub fn update_details(
    tx: &mut Tx<'_>,
    id: MessageId,
    change: impl FnOnce(&mut Details),
) -> Result<Message> {
    let mut message = lock_message(tx, id)?;
    let mut details = message.details();
    change(&mut details);
    if details != message.details() && message.deleted_at.is_none() {
        message.details = details.stored();
        messages::save(tx.db, &message)?;
        announce(tx, &message, false)?;
    }
    Ok(message)
}
