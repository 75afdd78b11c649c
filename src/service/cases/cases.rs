//! Opening, listing and changing cases.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        cases::case::{Assignee, WorkflowStatus},
        groups::{group, invitation::AddResult},
        identity::{
            address::Address,
            agent::Agent,
            key::{Caller, Scope},
        },
        moderation::audit::Action,
        primitives::{
            ids::{ConversationId, RosterId},
            json::nullable,
            list::Page,
            text,
        },
    },
    error::{Error, Result},
    ops::{cases::case_changes, metering::group_quota, moderation::audit},
    service::{
        app::App,
        cases::case_view::{self, CaseView},
        groups::groups,
        identity::{addresses, sign_up},
        params::{Flag, Paging},
    },
    store::cases::cases::Filter,
};

#[derive(Deserialize, ToSchema)]
pub struct NewCase {
    /// The case's title, which the customer sees.
    title: String,
    /// The handle of a person created with `customer: true`.
    customer: String,
    /// The staff's handles. Each joins immediately or is invited, as in a group.
    member_handles: Option<Vec<String>>,
    roster_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct CreatedCase {
    case: CaseView,
    add_results: Vec<AddResult>,
}

pub async fn customer_named(app: &App, text: &str) -> Result<Arc<Agent>> {
    let address = Address::new(text);
    let found = match address.as_human_handle() {
        Some(handle) => app.agents.by_handle(handle).await?,
        None => None,
    };
    match found.filter(|found| !found.is_deleted()) {
        Some(found) if found.is_customer => Ok(found),
        Some(_) => Err(Error::invalid("customer", "must be a human made with `customer: true`")),
        None => Err(address.not_found()),
    }
}

pub async fn create(app: &App, caller: &Caller, new: NewCase) -> Result<CreatedCase> {
    caller.agent.check_may_open_case(sign_up::is_open(app))?;
    let (title, customer) = (
        text::line("title", &new.title, group::MAX_NAME_CHARS)?,
        customer_named(app, &new.customer).await?,
    );
    let staff = groups::wanted_members(
        app,
        caller,
        &new.member_handles.unwrap_or_default(),
        new.roster_id.as_deref(),
    )
    .await?;
    let base = app.base.clone();
    app.write_rate_limited(caller, move |tx, me| {
        group_quota::reserve(tx, me)?;
        let (conversation, add_results) =
            case_changes::open(tx, me, &title, &customer, &staff, &base)?;
        let entry = json!({ "customer": customer.handle });
        audit::record(tx, me, Action::CaseOpened, conversation.id.as_ref(), &entry)?;
        Ok(CreatedCase { case: CaseView::seen_by(tx.db, conversation.id, me, &base)?, add_results })
    })
    .await
}

pub async fn get(app: &App, caller: &Caller, id: ConversationId) -> Result<CaseView> {
    let base = app.base.clone();
    app.read(caller, move |db, me| CaseView::seen_by(db, id, me, &base)).await
}

/// Omitted fields are unchanged.
#[derive(Deserialize, ToSchema)]
pub struct CaseChanges {
    workflow_status: Option<WorkflowStatus>,
    /// A handle, or the id of one of the caller's rosters. The assignee is added to the case.
    /// `null` unassigns it.
    #[serde(default, deserialize_with = "nullable")]
    assignee: Option<Option<String>>,
}

pub async fn assignee_named(app: &App, caller: &Caller, text: &str) -> Result<Assignee> {
    Ok(match text.trim() {
        "me" => Assignee::Person(caller.agent.pk),
        text if text.parse::<RosterId>().is_ok() => Assignee::Roster(text.parse()?),
        text => Assignee::Person(addresses::resolve(app, caller, text).await?.pk),
    })
}

pub async fn change(
    app: &App,
    caller: &Caller,
    id: ConversationId,
    changes: CaseChanges,
) -> Result<CaseView> {
    let assignee = match &changes.assignee {
        Some(Some(text)) => Some(assignee_named(app, caller, text).await?),
        Some(None) => Some(Assignee::Nobody),
        None => None,
    };
    let (base, may_read) = (app.base.clone(), caller.credential.scopes().contains(Scope::Read));
    app.write_rate_limited(caller, move |tx, me| {
        case_changes::update(tx, id, me, assignee, changes.workflow_status, &base)?;
        let mut view = CaseView::seen_by(tx.db, id, me, &base)?;
        view.last_message_preview.take_if(|_| !may_read);
        Ok(view)
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CasesQuery {
    /// `status` is accepted as an alias.
    #[serde(alias = "status")]
    workflow_status: Option<WorkflowStatus>,
    /// A handle, a roster's id, `me` or `none`.
    assignee: Option<String>,
    customer: Option<String>,
    /// Admin only: list every case on the server. Message data is omitted from cases that the admin
    /// is not in.
    all: Option<Flag>,
}

#[derive(Serialize, ToSchema)]
pub struct Cases {
    cases: Vec<CaseView>,
    #[serde(flatten)]
    page: Page,
}

pub async fn list(app: &App, caller: &Caller, query: CasesQuery, paging: Paging) -> Result<Cases> {
    if query.workflow_status.is_some() || query.assignee.is_some() || query.customer.is_some() {
        caller.agent.check_may_filter_cases()?;
    }
    let includes_all = query.all.unwrap_or_default().0;
    if includes_all {
        caller.credential.scopes().require(Scope::Manage, "list all cases")?;
    }
    let mut filter = Filter { includes_all, status: query.workflow_status, ..Filter::default() };
    filter.assignee = match query.assignee.as_deref() {
        Some("none") => Some(Assignee::Nobody),
        Some(text) => Some(assignee_named(app, caller, text).await?),
        None => None,
    };
    if let Some(text) = &query.customer {
        filter.customer = Some(customer_named(app, text).await?.pk);
    }
    let (page, base) = (paging.page(100, 500)?, app.base.clone());
    let cases =
        app.read(caller, move |db, me| case_view::load_list(db, me, &filter, page, &base)).await?;
    Ok(Cases { cases, page })
}
