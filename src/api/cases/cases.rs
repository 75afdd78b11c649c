//! Handlers that open, list, read and update cases.

use actix_web::{
    get, patch, post,
    web::{Data, Path},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    api::http::{
        extract::{Json, Query},
        response::Created,
    },
    domain::identity::key::Caller,
    error::Result,
    service::{
        app::App,
        cases::{
            case_view::CaseView,
            cases::{self, CaseChanges, Cases, CasesQuery, CreatedCase, NewCase},
        },
        params::Paging,
    },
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

/// List the cases that the caller or its agents are in, most recently active first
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
    cases::list(&app, &caller, query, paging).await.map(Json)
}

/// A case's fields, both at the top level and under `case`, where `POST /v1/cases` returns them.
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

/// Get a case
#[utoipa::path(responses((status = 200, body = OneCase)))]
#[get("/v1/cases/{id}")]
pub async fn get_case(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<OneCase>> {
    cases::get(&app, &caller, id.parse()?).await.map(Into::into)
}

/// Assign a case, or set its status manually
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
