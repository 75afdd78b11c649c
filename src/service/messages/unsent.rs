//! Listing, editing, approving, rejecting and cancelling unsent messages.

use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        identity::key::Caller,
        messages::{
            message::State,
            request::Edit,
            view::{MessageView, Messages},
        },
        primitives::ids::{ConversationId, MessageId},
    },
    error::{Error, Result},
    ops::messages::{drafts, lookup},
    service::{
        app::App,
        params::{Include, Paging},
    },
    store::{conversations::conversations, identity::agents, messages::unsent},
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct UnsentQuery {
    conversation_id: Option<String>,
    /// Instead list messages that ended in this state: `rejected`, `superseded`, `canceled` or
    /// `failed`.
    state: Option<State>,
}

pub async fn list(
    app: &App,
    caller: &Caller,
    state: State,
    query: UnsentQuery,
    paging: &Paging,
    include: &Include,
) -> Result<Messages> {
    let (page, expansion, state) =
        (paging.page(100, 200)?, include.expansion(app)?, query.state.unwrap_or(state));
    if matches!(state, State::Sent | State::Streaming) {
        return Err(Error::invalid("state", "cannot be `sent` or `streaming`"));
    }
    let conversation: Option<ConversationId> =
        query.conversation_id.map(|id| id.parse()).transpose()?;
    app.read(caller, move |db, me| {
        me.check_may_read()?;
        // An unknown conversation gets a primary key that matches no row.
        let found = conversation.map(|id| conversations::by_id(db, id)).transpose()?;
        let conversation_pk = found.map(|found| found.map(|(it, _)| it.pk).unwrap_or_default());
        let mut messages = Vec::new();
        for record in unsent::list(db, me, state, conversation_pk, page)? {
            let mut view = lookup::view_unsent(db, &record)?;
            expansion.add_own_parts(&mut view, &agents::get(db, record.sender_pk)?)?;
            messages.push(view);
        }
        Ok(Messages { messages })
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[schema(as = Verdict)]
pub struct DraftDecision {
    /// The version of the draft that you read. Required for an approval.
    version: Option<i64>,
    /// The reason for a rejection. The draft's author sees it as `error`.
    reason: Option<String>,
    /// For a rejection: the agent runs again with the reason, and its reply is a new draft.
    retry: Option<bool>,
}

pub async fn edit(app: &App, caller: &Caller, id: MessageId, edit: Edit) -> Result<MessageView> {
    let credential = caller.credential;
    app.write_rate_limited(caller, move |tx, me| drafts::edit(tx, id, me, credential, &edit)).await
}

pub async fn approve(
    app: &App,
    caller: &Caller,
    id: MessageId,
    decision: DraftDecision,
) -> Result<MessageView> {
    app.write(caller, move |tx, me| drafts::approve(tx, id, me, decision.version)).await
}

pub async fn reject(
    app: &App,
    caller: &Caller,
    id: MessageId,
    decision: DraftDecision,
) -> Result<MessageView> {
    app.write(caller, move |tx, me| {
        drafts::reject(
            tx,
            id,
            me,
            decision.version,
            decision.reason.as_deref(),
            decision.retry == Some(true),
        )
    })
    .await
}

pub async fn cancel(app: &App, caller: &Caller, id: MessageId) -> Result<MessageView> {
    let scopes = caller.credential.scopes();
    app.write(caller, move |tx, me| drafts::cancel(tx, id, me, scopes)).await
}
