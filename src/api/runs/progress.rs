//! Routes for the steps of a run, and for the runs that the members of a conversation see.

use actix_web::{
    get, post,
    web::{Data, Path},
};

use crate::{
    api::http::extract::Json,
    domain::{
        identity::key::Caller,
        runs::step::{Step, StepReport},
    },
    error::Result,
    service::{
        app::App,
        runs::{
            progress::{self, ConversationRuns, RunSteps},
            working,
        },
    },
};

/// Add or update a step of a run
///
/// For the worker that has the run. A run can have 200 steps, and each attempt starts with none.
#[utoipa::path(responses((status = 200, body = Step)))]
#[post("/v1/runs/{id}/steps")]
pub async fn report_step(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(report): Json<StepReport>,
) -> Result<Json<Step>> {
    working::report_step(&app, &caller, id.parse()?, report).await.map(Json)
}

/// List the steps of a run, oldest first
///
/// For the agent and its owner. With `share_details`, also for the members of its conversation.
#[utoipa::path(responses((status = 200, body = RunSteps)))]
#[get("/v1/runs/{id}/steps")]
pub async fn list_steps(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<RunSteps>> {
    progress::list_steps(&app, &caller, id.parse()?).await.map(Json)
}

/// List the runs that are under way in a conversation, oldest first
///
/// For its members. Has up to 200 `running` and 200 `pending` runs, and the last 20 that failed
/// within a day.
#[utoipa::path(responses((status = 200, body = ConversationRuns)))]
#[get("/v1/conversations/{id}/runs")]
pub async fn list_conversation_runs(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<ConversationRuns>> {
    progress::list(&app, &caller, id.parse()?).await.map(Json)
}
