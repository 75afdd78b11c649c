//! Queries on the steps of runs.

use diesel::prelude::*;

use crate::{
    domain::{primitives::ids::RunId, runs::step::Step},
    error::Result,
    store::db::{backend::Db, records::Record, schema::run_steps},
};

pub fn get(db: &mut Db, run: RunId, id: &str) -> Result<Option<Step>> {
    Ok(run_steps::table.find((run, id)).get_result(db).optional()?)
}

pub fn count(db: &mut Db, run: RunId) -> Result<i64> {
    Ok(run_steps::table.filter(run_steps::run_id.eq(run)).count().get_result(db)?)
}

pub fn insert(db: &mut Db, step: &Step) -> Result<()> {
    diesel::insert_into(run_steps::table).values(step.row()).execute(db)?;
    Ok(())
}

pub fn save(db: &mut Db, step: &Step) -> Result<()> {
    diesel::update(run_steps::table.find((step.run_id, &step.id))).set(step.row()).execute(db)?;
    Ok(())
}

/// Oldest first.
pub fn list(db: &mut Db, run: RunId) -> Result<Vec<Step>> {
    Ok(run_steps::table.filter(run_steps::run_id.eq(run)).order(run_steps::position).load(db)?)
}

/// The title of the step that was updated last, among those that have begun.
pub fn current_title(db: &mut Db, run: RunId) -> Result<Option<String>> {
    Ok(run_steps::table
        .filter(run_steps::run_id.eq(run).and(run_steps::status.ne("pending")))
        .order((run_steps::updated_at.desc(), run_steps::position.desc()))
        .select(run_steps::title)
        .first(db)
        .optional()?)
}

pub fn delete_all(db: &mut Db, run: RunId) -> Result<()> {
    diesel::delete(run_steps::table.filter(run_steps::run_id.eq(run))).execute(db)?;
    Ok(())
}
