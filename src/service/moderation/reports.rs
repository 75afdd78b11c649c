//! Reports of abuse, and the admin's queue of them.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        identity::{agent::AgentStatus, key::Caller},
        messages::view::MessageView,
        moderation::report::ReportStatus,
        primitives::{
            ids::{MessageId, ReportId},
            list::Page,
            text,
            time::Timestamp,
        },
    },
    error::Result,
    ops::{messages::views::ViewBuilder, moderation::reporting},
    service::{app::App, identity::addresses, params::Paging},
    store::{
        Db,
        identity::agents,
        messages::messages,
        moderation::{
            erasures,
            reports::{self, Report},
        },
    },
};

#[derive(Deserialize, ToSchema)]
pub struct NewReport {
    reason: Option<String>,
    /// The id of a message from the reported identity, which the admin may then read.
    message_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Report)]
pub struct ReportView {
    id: ReportId,
    reporter: String,
    reported: String,
    reported_status: AgentStatus,
    reason: Option<String>,
    message: Option<MessageView>,
    status: ReportStatus,
    /// The admin's note on the decision.
    note: Option<String>,
    created_at: Timestamp,
    closed_at: Option<Timestamp>,
}

fn view(db: &mut Db, report: Report) -> Result<ReportView> {
    let (reported, message) = (
        agents::get(db, report.reported_pk)?,
        messages::get_many(db, report.message_pk.as_slice())?,
    );
    let message: Vec<_> = message
        .into_iter()
        .map(|message| erasures::original(db, message))
        .collect::<Result<_>>()?;
    Ok(ReportView {
        id: report.id,
        reporter: agents::get(db, report.reporter_pk)?.handle,
        reported: reported.handle,
        reported_status: reported.status,
        reason: report.reason,
        message: ViewBuilder::of(report.reporter_pk).view(db, &message)?.pop(),
        status: report.status,
        note: report.note,
        created_at: report.created_at,
        closed_at: report.closed_at,
    })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ReportsQuery {
    /// `open` by default.
    status: Option<ReportStatus>,
}

#[derive(Serialize, ToSchema)]
pub struct Reports {
    reports: Vec<ReportView>,
    total: i64,
    #[serde(flatten)]
    page: Page,
}

#[derive(Deserialize, ToSchema)]
pub struct Decision {
    status: ReportStatus,
    note: Option<String>,
}

pub async fn create(app: &App, caller: &Caller, handle: &str, new: NewReport) -> Result<()> {
    let reason = text::multiline("reason", new.reason.as_deref(), 2000)?;
    let message: Option<MessageId> = new.message_id.map(|id| id.parse()).transpose()?;
    let reported = addresses::resolve_including_deleted(app, caller, handle).await?;
    addresses::check_other(&caller.agent, &reported, "report")?;
    app.write(caller, move |tx, me| reporting::file(tx, me, &reported, message, reason.as_deref()))
        .await
}

pub async fn list(
    app: &App,
    caller: &Caller,
    query: ReportsQuery,
    paging: Paging,
) -> Result<Reports> {
    caller.agent.check_admin("read reports")?;
    let page = paging.page(50, 200)?;
    app.read(caller, move |db, _| {
        let (listed, total) = reports::list(db, query.status.unwrap_or(ReportStatus::Open), page)?;
        let reports = listed.into_iter().map(|listed| view(db, listed)).collect::<Result<_>>()?;
        Ok(Reports { reports, total, page })
    })
    .await
}

pub async fn decide(
    app: &App,
    caller: &Caller,
    id: &str,
    decision: Decision,
) -> Result<ReportView> {
    caller.agent.check_admin("decide reports")?;
    let (id, note) =
        (id.parse::<ReportId>()?, text::multiline("note", decision.note.as_deref(), 2000)?);
    app.write(caller, move |tx, me| {
        let decided = reporting::decide(tx, me, id, decision.status, note.as_deref())?;
        view(tx.db, decided)
    })
    .await
}
