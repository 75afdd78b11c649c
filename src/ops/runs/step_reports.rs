//! Recording the steps of a run, and telling those who may see them.

use crate::{
    domain::{
        events::frame::Frame,
        identity::agent::Agent,
        primitives::{
            ids::{AgentPk, RunId},
            list::distinct,
        },
        runs::{
            run::Run,
            step::{MAX_STEPS, Step, StepReport},
        },
    },
    error::{Code, Result},
    store::{
        contacts::blocks,
        conversations::{conversations, members},
        db::{backend::Db, transaction::Tx},
        identity::ownership,
        runs::{runs, steps},
    },
};

pub fn record(tx: &mut Tx<'_>, me: &Agent, run_id: RunId, report: &StepReport) -> Result<Step> {
    let run = runs::lock_own(tx.db, run_id, me.pk)?;
    run.check_lease(report.lease_id.parse()?)?;
    let step = if let Some(known) = steps::get(tx.db, run_id, &report.id()?)? {
        let step = report.update(known, tx.now)?;
        steps::save(tx.db, &step)?;
        step
    } else {
        let count = steps::count(tx.db, run_id)?;
        if count >= MAX_STEPS {
            return Err(Code::LimitReached
                .because(format!("a run can have {MAX_STEPS} steps; update one instead")));
        }
        let step = report.to_step(run_id, count, tx.now)?;
        steps::insert(tx.db, &step)?;
        step
    };
    let frame = Frame::RunStep {
        run_id,
        agent: me.handle.clone(),
        conversation_id: run.conversation_id,
        step: Box::new(step.clone()),
    };
    let audience = audience(tx.db, me, &run)?;
    tx.emit(frame.about(run.conversation_pk, audience));
    Ok(step)
}

fn audience(db: &mut Db, agent: &Agent, run: &Run) -> Result<Vec<AgentPk>> {
    let mut audience = Vec::new();
    if agent.proactive().share_details && agent.check_may_send().is_ok() {
        let (conversation, blocked) =
            (conversations::get(db, run.conversation_pk)?, blocks::involving(db, agent.pk)?);
        audience = members::staff_pks(db, &conversation)?;
        audience.retain(|member| blocked.allows(*member));
    }
    audience.extend([agent.pk, ownership::responsible_person(db, agent)?]);
    Ok(distinct(audience))
}
