//! Listing and counting received and unread messages across conversations.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        groups::invitation::InvitationView,
        identity::{agent::Agent, key::Caller},
        messages::{message::Category, view::MessageView},
        primitives::list::Page,
    },
    error::Result,
    ops::{groups::membership, messages::views::ViewBuilder},
    service::{
        app::App,
        identity::addresses,
        messages::mailbox,
        params::{Flag, Include, OnBehalf, Paging},
    },
    store::{
        Db,
        conversations::read_marks,
        messages::{
            deliveries::{self, InboxFilter},
            messages,
        },
    },
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct InboxQuery {
    /// The sender's address.
    from: Option<String>,
    unread_only: Option<Flag>,
    category: Option<Category>,
}

#[derive(Serialize, ToSchema)]
pub struct Inbox {
    messages: Vec<MessageView>,
    #[serde(flatten)]
    page: Page,
}

#[derive(Serialize, ToSchema)]
pub struct Unread {
    unread_count: i64,
}

pub async fn list(
    app: &App,
    caller: &Caller,
    query: InboxQuery,
    paging: Paging,
    include: Include,
) -> Result<Inbox> {
    let (page, expansion) = (paging.page(50, 100)?, include.expansion(app)?);
    let unread_only = query.unread_only.unwrap_or_default().0;
    let mut filter =
        InboxFilter { unread_only, category: query.category, ..InboxFilter::default() };
    if let Some(sender) = &query.from {
        filter.sender = Some(addresses::resolve_including_deleted(app, caller, sender).await?.pk);
    }
    app.read(caller, move |db, me| {
        me.check_may_read()?;
        let found = deliveries::inbox(db, me.pk, &filter, page)?;
        let found = messages::get_many(db, &found)?;
        Ok(Inbox {
            messages: ViewBuilder { expansion, ..ViewBuilder::of(me.pk) }.view(db, &found)?,
            page,
        })
    })
    .await
}

pub async fn count_unread(app: &App, caller: &Caller, query: OnBehalf) -> Result<Unread> {
    let subject = addresses::subject(app, caller, query.agent.as_deref()).await?;
    caller.agent.check_may_read()?;
    let unread_count = app.store.read(move |db| read_marks::total_unread(db, subject.pk)).await?;
    Ok(Unread { unread_count })
}

pub async fn own_unread_count(app: &App, caller: &Caller) -> Result<i64> {
    app.read(caller, |db, me| read_marks::total_unread(db, me.pk)).await
}

#[derive(Default)]
pub struct UnreadItems {
    /// Oldest first.
    pub messages: Vec<MessageView>,
    pub invitations: Vec<InvitationView>,
}

/// Long-polls for unread messages, and returns open invitations with them. An invitation alone does
/// not end the poll, because an ignored one would end every poll immediately.
pub async fn wait_for_unread(
    app: &App,
    caller: &Caller,
    message_limit: i64,
    invitation_limit: i64,
    wait: Duration,
) -> Result<UnreadItems> {
    let base = app.base.clone();
    let read = move |db: &mut Db, me: &Agent| {
        if me.is_delivery_paused() {
            return Ok(UnreadItems::default());
        }
        let filter =
            InboxFilter { unread_only: true, oldest_first: true, ..InboxFilter::default() };
        let found =
            deliveries::inbox(db, me.pk, &filter, Page { limit: message_limit, offset: 0 })?;
        let found = messages::get_many(db, &found)?;
        Ok(UnreadItems {
            messages: ViewBuilder::of(me.pk).view(db, &found)?,
            invitations: membership::open_invitations(db, me.pk, invitation_limit, &base)?,
        })
    };
    mailbox::watch(app, caller, wait, read, |found| !found.messages.is_empty()).await
}
