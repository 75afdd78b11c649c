//! Marking messages as read, and hiding messages and conversations from the caller's own view.

use crate::{
    domain::{
        identity::{agent::Agent, key::Caller},
        primitives::ids::{ConversationId, MessageId},
    },
    error::{Code, Result},
    ops::{
        conversations::{access, read_state},
        messages::lookup,
    },
    service::app::App,
    store::Db,
};

pub async fn mark_message_read(app: &App, caller: &Caller, id: MessageId) -> Result<()> {
    let find = move |db: &mut Db, me: &Agent| {
        lookup::locate(db, id, |db, conversation| access::membership(db, conversation, me.pk))
    };
    match app.read(caller, find).await {
        Err(gone) if gone.code == Code::GroupDeleted => {
            let read =
                app.write(caller, move |tx, me| read_state::read_in_deleted_group(tx, me, id));
            if read.await? { Ok(()) } else { Err(gone) }
        }
        found => {
            let (message, _) = found?;
            mark_read(app, caller, message.conversation_id, message.seq).await
        }
    }
}

/// Advances the caller's read mark to `through_seq`, or to the last message if that is earlier.
pub async fn mark_read(
    app: &App,
    caller: &Caller,
    id: ConversationId,
    through_seq: i64,
) -> Result<()> {
    while !app.write(caller, move |tx, me| read_state::advance(tx, me, id, through_seq)).await? {}
    Ok(())
}

pub async fn hide_message(app: &App, caller: &Caller, id: MessageId) -> Result<()> {
    app.write(caller, move |tx, me| read_state::hide_message(tx, me, id)).await
}

/// Hides the conversation from the caller's list until its next message. The history is kept.
pub async fn hide_conversation(app: &App, caller: &Caller, id: ConversationId) -> Result<()> {
    app.write(caller, move |tx, me| read_state::hide_conversation(tx, me, id)).await
}
