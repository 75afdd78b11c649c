//! Finding one message, if the reader may see it.

use crate::{
    domain::{
        conversations::member::{Member, Membership},
        identity::agent::{Agent, AgentKind},
        messages::{unsent::Unsent, view::MessageView},
        primitives::ids::{ConversationId, MessageId},
    },
    error::{Code, Result},
    ops::{
        conversations::access,
        messages::{deferred, views::ViewBuilder},
    },
    store::{
        Db,
        conversations::{conversations, members, snapshots},
        identity::agents,
        messages::{
            messages::{self, Filter, MessageRef, VisibilityFilter},
            unsent,
        },
    },
};

/// Returns a message and the membership that `find_membership` finds in its conversation. A message
/// that the member cannot see is reported as not found, unless its group was deleted.
pub fn locate(
    db: &mut Db,
    id: MessageId,
    find_membership: impl FnOnce(&mut Db, ConversationId) -> Result<Membership>,
) -> Result<(MessageRef, Membership)> {
    let message = messages::locate(db, id)?.ok_or_else(|| id.not_found())?;
    match find_membership(db, message.conversation_id) {
        Ok(membership) if message.is_visible_to(&membership.member) => Ok((message, membership)),
        Err(error) if error.code != Code::ConversationNotFound => Err(error),
        _ => Err(id.not_found()),
    }
}

/// Returns the message's view, if the member can see it.
pub fn visible_view(db: &mut Db, member: &Member, id: MessageId) -> Result<Option<MessageView>> {
    let found = messages::visible(db, VisibilityFilter::of(member, member.agent_pk), id)?;
    Ok(ViewBuilder::of(member.agent_pk).view(db, found.as_slice())?.pop())
}

/// Returns the first reply to message `id`. People seldom set `reply_to`, so in a direct
/// conversation a person's next message also counts.
pub fn first_reply(
    db: &mut Db,
    member: &Member,
    id: MessageId,
    seq: i64,
    is_direct: bool,
) -> Result<Option<MessageView>> {
    let visibility = VisibilityFilter::of(member, member.agent_pk).after(seq);
    let marked = Filter {
        oldest_first: true,
        not_sender: Some(member.agent_pk),
        reply_to: Some(Some(id)),
        ..Filter::default()
    };
    let mut found = messages::history(db, visibility, &marked, 1)?;
    if found.is_empty() && is_direct {
        found = messages::history(
            db,
            visibility,
            &Filter { reply_to: Some(None), sender_kind: Some(AgentKind::Human), ..marked },
            1,
        )?;
    }
    Ok(ViewBuilder::of(member.agent_pk).view(db, &found)?.pop())
}

/// Returns whether `me` may approve the message. Fails as not found unless `me` is an approver or
/// the sender.
pub fn check_access(db: &mut Db, record: &Unsent, me: &Agent) -> Result<bool> {
    let (snapshot, sender) =
        (snapshots::get(db, record.conversation_pk)?, agents::get(db, record.sender_pk)?);
    let may_approve = deferred::approvers(db, &snapshot, &sender)?.contains(&me.pk);
    if may_approve || sender.pk == me.pk { Ok(may_approve) } else { Err(record.id.not_found()) }
}

pub fn view_unsent(db: &mut Db, record: &Unsent) -> Result<MessageView> {
    let conversation = conversations::get(db, record.conversation_pk)?;
    let peer = members::peer(db, &conversation, record.sender_pk)?;
    record.view(&agents::get(db, record.sender_pk)?, &conversation, peer.as_ref())
}

/// Returns a sent or unsent message, if `me` may see it.
pub fn find_in_any_state(db: &mut Db, id: MessageId, me: &Agent) -> Result<MessageView> {
    me.check_may_read()?;
    if let Some(record) = unsent::get(db, id)? {
        return check_access(db, &record, me).and_then(|_| view_unsent(db, &record));
    }
    let (_, membership) =
        locate(db, id, |db, conversation| access::readable_membership(db, conversation, me))?;
    let message = messages::by_id(db, id)?.ok_or_else(|| id.not_found())?;
    ViewBuilder { reader: me.pk, ..ViewBuilder::of(membership.member.agent_pk) }
        .view_one(db, message)
}
