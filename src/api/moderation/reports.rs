//! Reports of abuse, and the admin's queue of them.

use actix_web::{
    get, patch, post,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        contacts::blocks,
        http::{
            extract::{Json, Paging, Query},
            response::{Created, Done, done},
        },
    },
    domain::{
        identity::{
            agent::{Agent, AgentStatus},
            key::Caller,
        },
        messages::view::MessageView,
        moderation::{audit::Action, report::ReportStatus},
        primitives::{
            ids::{MessageId, MessagePk, ReportId},
            list::Page,
            text,
            time::Timestamp,
        },
    },
    error::{Code, Error, Result},
    ops::{
        conversations::access,
        messages::{lookup, views::ViewBuilder},
        moderation::audit,
    },
    service::{app::App, identity::addresses},
    store::{
        Db,
        conversations::members,
        identity::agents,
        messages::{deliveries, messages},
        moderation::{
            erasures,
            reports::{self, Report},
        },
    },
};

const MAX_OPEN_PER_REPORTER: i64 = 100;

#[derive(Deserialize, ToSchema)]
pub struct NewReport {
    reason: Option<String>,
    /// A message of theirs, which the admin may then read.
    message_id: Option<String>,
}

/// What was received stays reportable, even after a removal from the group or its deletion.
fn evidence(db: &mut Db, id: MessageId, me: &Agent, reported: &Agent) -> Result<MessagePk> {
    me.check_may_read()?;
    let message = messages::locate(db, id)?.ok_or_else(|| id.not_found())?;
    let owned = members::owned_by(db, message.conversation_pk, me)?;
    let recipients = owned.iter().map(|member| member.agent_pk).chain([me.pk]);
    let keys: Vec<_> = recipients.map(|recipient| (message.pk, recipient)).collect();
    if deliveries::get_many(db, &keys)?.is_empty() {
        lookup::locate(db, id, |db, conversation| {
            access::readable_membership(db, conversation, me)
        })?;
    }
    if message.sender_pk != reported.pk {
        return Err(Error::invalid(
            "message_id",
            format!("names a message that {} did not send", reported.handle),
        ));
    }
    Ok(message.pk)
}

/// Report someone to the admin, and block them
#[utoipa::path(responses((status = 201, body = Done)))]
#[post("/v1/contacts/{handle}/report")]
pub async fn create_report(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(new): Json<NewReport>,
) -> Result<Created<Json<Done>>> {
    let reason = text::multiline("reason", new.reason.as_deref(), 2000)?;
    let message: Option<MessageId> = new.message_id.map(|id| id.parse()).transpose()?;
    let reported = addresses::resolve_past(&app, &caller, &handle).await?;
    addresses::check_other(&caller.agent, &reported, "report")?;
    app.write(&caller, move |tx, me| {
        if reports::count_open_by(tx.db, me.pk)? >= MAX_OPEN_PER_REPORTER {
            return Err(Code::LimitReached.because(format!(
                "{MAX_OPEN_PER_REPORTER} of your reports still wait for the admin"
            )));
        }
        if !reported.is_deleted() {
            blocks::impose(tx, me, &reported)?;
        }
        let report = Report {
            id: ReportId::generate(),
            reporter_pk: me.pk,
            reported_pk: reported.pk,
            message_pk: message.map(|id| evidence(tx.db, id, me, &reported)).transpose()?,
            reason: reason.clone(),
            status: ReportStatus::Open,
            note: None,
            created_at: tx.now,
            closed_at: None,
        };
        reports::insert(tx.db, &report)
    })
    .await?;
    Ok(Created(done("reported and blocked")))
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
    /// The admin's own.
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

/// The admin's queue, oldest first
///
/// 50 by default, 200 at most.
#[utoipa::path(params(ReportsQuery, Paging), responses((status = 200, body = Reports)))]
#[get("/v1/reports")]
pub async fn list_reports(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<ReportsQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<Reports>> {
    caller.agent.check_admin("read reports")?;
    let page = paging.page(50, 200)?;
    app.read(&caller, move |db, _| {
        let (listed, total) = reports::list(db, query.status.unwrap_or(ReportStatus::Open), page)?;
        let reports = listed.into_iter().map(|listed| view(db, listed)).collect::<Result<_>>()?;
        Ok(Json(Reports { reports, total, page }))
    })
    .await
}

#[derive(Deserialize, ToSchema)]
pub struct Decision {
    status: ReportStatus,
    note: Option<String>,
}

/// Resolve, dismiss or reopen a report
#[utoipa::path(responses((status = 200, body = ReportView)))]
#[patch("/v1/reports/{id}")]
pub async fn decide_report(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(decision): Json<Decision>,
) -> Result<Json<ReportView>> {
    caller.agent.check_admin("decide reports")?;
    let (id, note) =
        (id.parse::<ReportId>()?, text::multiline("note", decision.note.as_deref(), 2000)?);
    app.write(&caller, move |tx, me| {
        audit::record(
            tx,
            me,
            Action::ReportDecided,
            id.as_ref(),
            &serde_json::json!({ "status": decision.status }),
        )?;
        let decided = reports::decide(tx.db, id, decision.status, note.as_deref(), tx.now)?;
        view(tx.db, decided).map(Json)
    })
    .await
}
