use actix_web::{
    get, patch, post,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::{
        extract::{Flag, Json, Paging, Query},
        response::Created,
    },
    domain::{
        cases::case::{Assignee, WorkflowStatus},
        identity::key::{Caller, Scope},
        primitives::list::Page,
    },
    error::Result,
    service::{
        app::App,
        cases::cases::{self, CaseChanges, CaseView, CreatedCase, NewCase},
    },
    store::cases::cases::Filter,
};

/// Open a case with a customer
#[utoipa::path(responses((status = 201, body = CreatedCase)))]
#[post("/v1/cases")]
pub async fn create_case(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewCase>,
) -> Result<Created<CreatedCase>> {
    cases::create(&app, &caller, new).await.map(Created)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CasesQuery {
    /// Also called `status`.
    #[serde(alias = "status")]
    workflow_status: Option<WorkflowStatus>,
    /// A handle, a roster's id, `me` or `none`.
    assignee: Option<String>,
    customer: Option<String>,
    /// For the admin: every case on the server, without the messages of those that it is not in.
    all: Option<Flag>,
}

#[derive(Serialize, ToSchema)]
pub struct Cases {
    cases: Vec<CaseView>,
    #[serde(flatten)]
    page: Page,
}

/// The cases that the caller or its agents are in, most recently active first
///
/// 100 by default, 500 at most.
#[utoipa::path(params(CasesQuery, Paging), responses((status = 200, body = Cases)))]
#[get("/v1/cases")]
pub async fn list_cases(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<CasesQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<Cases>> {
    if query.workflow_status.is_some() || query.assignee.is_some() || query.customer.is_some() {
        caller.agent.check_may_filter_cases()?;
    }
    let is_for_all = query.all.unwrap_or_default().0;
    if is_for_all {
        caller.credential.scopes().require(Scope::Manage, "list all cases")?;
    }
    let mut filter = Filter { is_for_all, status: query.workflow_status, ..Filter::default() };
    filter.assignee = match query.assignee.as_deref() {
        Some("none") => Some(Assignee::Nobody),
        Some(text) => Some(cases::assignee_named(&app, &caller, text).await?),
        None => None,
    };
    if let Some(text) = &query.customer {
        filter.customer = Some(cases::customer_named(&app, text).await?.pk);
    }
    let (page, base) = (paging.page(100, 500)?, app.base.clone());
    let cases = app.read(&caller, move |db, me| cases::list(db, me, &filter, page, &base)).await?;
    Ok(Json(Cases { cases, page }))
}

/// The case's fields, and the same again under `case`, as its creation gives them.
#[derive(Serialize, ToSchema)]
pub struct OneCase {
    #[serde(flatten)]
    fields: CaseView,
    case: CaseView,
}

impl From<CaseView> for Json<OneCase> {
    fn from(case: CaseView) -> Self {
        Self(OneCase { fields: case.clone(), case })
    }
}

/// One case
#[utoipa::path(responses((status = 200, body = OneCase)))]
#[get("/v1/cases/{id}")]
pub async fn get_case(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<OneCase>> {
    let (id, base) = (id.parse()?, app.base.clone());
    app.read(&caller, move |db, me| CaseView::seen_by(db, id, me, &base)).await.map(Into::into)
}

/// Assign a case, or set its status by hand
#[utoipa::path(responses((status = 200, body = OneCase)))]
#[patch("/v1/cases/{id}")]
pub async fn update_case(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(changes): Json<CaseChanges>,
) -> Result<Json<OneCase>> {
    cases::change(&app, &caller, id.parse()?, changes).await.map(Into::into)
}
