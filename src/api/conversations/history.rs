//! Reading a conversation. An owner reads its agents' conversations by the same routes.

use actix_web::{
    get,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::extract::{self, Include, Json, OnBehalf, Paging, Query},
    domain::{
        identity::key::Caller,
        messages::{message::Role, view::MessageView},
        primitives::{ids::MessageId, list::Page},
    },
    error::{Error, Result},
    ops::messages::lookup,
    service::{
        app::App,
        conversations::history::{self, FormerGroup, History},
        identity::addresses,
    },
    store::messages::{
        messages::{self, Filter},
        unsent,
    },
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct HistoryQuery {
    /// 50 by default, 200 at most.
    limit: Option<i64>,
    before_seq: Option<i64>,
    /// Turns the order to oldest first.
    after_seq: Option<i64>,
    /// The page ends at this message, which is its newest.
    around_message_id: Option<String>,
    role: Option<Role>,
    /// An address.
    sender: Option<String>,
    thread_id: Option<String>,
}

/// A page of a conversation, newest first
///
/// Leaves out what the caller hid and what came before it joined. An owner can still read a group
/// that its agent has left, up to that point. With `agent`, it reads a deleted group too.
#[utoipa::path(params(HistoryQuery, Include, OnBehalf), responses((status = 200, body = Vec<MessageView>)))]
#[get("/v1/messages/{id}")]
pub async fn list_messages(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Query(query): Query<HistoryQuery>,
    Query(include): Query<Include>,
    Query(on_behalf): Query<OnBehalf>,
) -> Result<Json<Vec<MessageView>>> {
    let subject = addresses::subject(&app, &caller, on_behalf.agent.as_deref()).await?;
    let (id, expansion, limit) =
        (id.parse()?, include.expansion(&app)?, extract::limit(query.limit, 50, 200)?);
    let around: Option<MessageId> = query.around_message_id.map(|id| id.parse()).transpose()?;
    if around.is_some() && query.before_seq.or(query.after_seq).is_some() {
        return Err(Error::invalid(
            "around_message_id",
            "cannot go with `before_seq` or `after_seq`",
        ));
    }
    if query.role.is_some() || query.sender.is_some() {
        caller.agent.check_may_filter_by_sender()?;
    }
    let mut filter = Filter {
        before_seq: query.before_seq,
        oldest_first: query.after_seq.is_some(),
        sender_kind: query.role.map(Role::sender_kind),
        thread: query.thread_id.map(|id| id.parse()).transpose()?,
        ..Filter::default()
    };
    if let Some(sender) = &query.sender {
        filter.sender = Some(addresses::resolve_past(&app, &caller, sender).await?.pk);
    }
    app.read(&caller, move |db, me| {
        let history = History::open(db, id, me, Some(subject.pk), expansion)?;
        let visibility = history.visibility;
        if let Some(id) = around {
            filter.before_seq =
                Some(messages::visible(db, visibility, id)?.ok_or_else(|| id.not_found())?.seq + 1);
        }
        let page =
            messages::history(db, visibility.after(query.after_seq.unwrap_or(0)), &filter, limit)?;
        history.view(db, &page).map(Json)
    })
    .await
}

/// One message
///
/// An unsent one is there for its sender, and for those who may approve it.
#[utoipa::path(params(Include), responses((status = 200, body = MessageView)))]
#[get("/v1/conversations/{id}/messages/{message_id}")]
pub async fn get_message(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
    Query(include): Query<Include>,
) -> Result<Json<MessageView>> {
    let (conversation, id, expansion) =
        (path.0.parse()?, path.1.parse()?, include.expansion(&app)?);
    app.read(&caller, move |db, me| {
        if unsent::get(db, id)?.is_some() {
            let view = lookup::find_in_any_state(db, id, me)?;
            return Some(view)
                .filter(|view| view.conversation_id == conversation)
                .map(Json)
                .ok_or_else(|| id.not_found());
        }
        let history = History::open(db, conversation, me, None, expansion)?;
        let found = messages::visible(db, history.visibility, id)?;
        history.view(db, found.as_slice())?.pop().map(Json).ok_or_else(|| id.not_found())
    })
    .await
}

#[derive(Serialize, ToSchema)]
pub struct FormerGroups {
    groups: Vec<FormerGroup>,
    #[serde(flatten)]
    page: Page,
}

/// The groups that an agent has left, and the deleted ones that it was in
///
/// For its owner, who reads each with `GET /v1/messages/{id}?agent=`. 100 by default, 500 at most.
#[utoipa::path(params(Paging), responses((status = 200, body = FormerGroups)))]
#[get("/v1/agents/{handle}/former-groups")]
pub async fn list_former_groups(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<FormerGroups>> {
    let agent = addresses::resolve(&app, &caller, &handle).await?;
    caller.agent.check_may_list_former_groups_of(&agent)?;
    let page = paging.page(100, 500)?;
    let groups = app.read(&caller, move |db, _| history::former_groups(db, agent.pk, page)).await?;
    Ok(Json(FormerGroups { groups, page }))
}
