//! Reports of identities and messages, for the admin to review.

use diesel::prelude::*;

use crate::{
    domain::{
        moderation::report::ReportStatus,
        primitives::{
            ids::{AgentPk, MessagePk, ReportId},
            list::Page,
            time::Timestamp,
        },
    },
    error::Result,
    store::{Db, db::schema::reports},
};

#[derive(Queryable, Selectable, Insertable)]
#[diesel(table_name = reports, treat_none_as_default_value = false)]
pub struct Report {
    pub id: ReportId,
    pub reporter_pk: AgentPk,
    pub reported_pk: AgentPk,
    pub message_pk: Option<MessagePk>,
    pub reason: Option<String>,
    pub status: ReportStatus,
    pub note: Option<String>,
    pub created_at: Timestamp,
    pub closed_at: Option<Timestamp>,
}

pub fn insert(db: &mut Db, report: &Report) -> Result<()> {
    diesel::insert_into(reports::table).values(report).execute(db)?;
    Ok(())
}

pub fn count_open_by(db: &mut Db, reporter: AgentPk) -> Result<i64> {
    let open = reports::reporter_pk.eq(reporter).and(reports::status.eq(ReportStatus::Open));
    Ok(reports::table.filter(open).count().get_result(db)?)
}

/// Counts the distinct reporters of `agent`, ignoring dismissed reports.
pub fn count_reporters(db: &mut Db, agent: AgentPk) -> Result<i64> {
    let not_dismissed =
        reports::reported_pk.eq(agent).and(reports::status.ne(ReportStatus::Dismissed));
    let reporters: Vec<AgentPk> =
        reports::table.filter(not_dismissed).select(reports::reporter_pk).distinct().load(db)?;
    Ok(reporters.len().try_into().unwrap_or(i64::MAX))
}

/// Returns a page of the reports with this status, oldest first, and their total count.
pub fn list(db: &mut Db, status: ReportStatus, page: Page) -> Result<(Vec<Report>, i64)> {
    let all = reports::table.filter(reports::status.eq(&status));
    let listed = all.order(reports::id).limit(page.limit).offset(page.offset);
    Ok((listed.select(Report::as_select()).load(db)?, all.count().get_result(db)?))
}

pub fn decide(
    db: &mut Db,
    id: ReportId,
    status: ReportStatus,
    note: Option<&str>,
    now: Timestamp,
) -> Result<Report> {
    let closed_at = (status != ReportStatus::Open).then_some(now);
    let update = diesel::update(reports::table.find(id)).set((
        reports::status.eq(status),
        reports::note.eq(note),
        reports::closed_at.eq(closed_at),
    ));
    update.returning(reports::all_columns).get_result(db).optional()?.ok_or_else(|| id.not_found())
}
