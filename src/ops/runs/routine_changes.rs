//! Adding, changing and firing routines.

use crate::{
    domain::{
        identity::agent::Agent,
        messages::notice::Notice,
        primitives::ids::RoutineId,
        runs::{
            routine::{Routine, RoutineChanges},
            run::Run,
            trigger::TriggerKind,
        },
    },
    error::{Code, Result},
    ops::{
        conversations::access,
        runs::{
            starting::{self, Instruction},
            triggers,
        },
    },
    store::{
        db::{backend::Db, transaction::Tx},
        identity::{agents, ownership},
        messages::mailboxes,
        runs::{routines, runs},
    },
};

const MAX_ROUTINES: i64 = 100;
/// Keeps runs from piling up while the agent has no worker.
const MAX_QUEUED_RUNS: u8 = 25;

/// Returns the routine and its agent, for that agent and its owner.
pub fn find(db: &mut Db, id: RoutineId, me: &Agent) -> Result<(Routine, Agent)> {
    let routine = routines::get(db, id)?.ok_or_else(|| id.not_found())?;
    let agent = agents::get(db, routine.agent_pk)?;
    if me.is_or_owns(&agent) { Ok((routine, agent)) } else { Err(id.not_found()) }
}

fn lock_to_change(tx: &mut Tx<'_>, id: RoutineId, me: &Agent) -> Result<(Routine, Agent)> {
    routines::lock(tx.db, id)?;
    let (routine, agent) = find(tx.db, id, me)?;
    me.check_may_change_routine(&agent, routine.author_pk)?;
    me.check_not_fully_paused("change its routines")?;
    Ok((routine, agent))
}

/// Fails now, and not when the routine is due, if the agent is not in its conversation.
fn check_conversation(db: &mut Db, routine: &Routine) -> Result<()> {
    let Some(id) = routine.conversation_id else { return Ok(()) };
    let membership = access::membership(db, id, routine.agent_pk);
    membership
        .map_err(|error| starting::explain_not_found(error, id))?
        .member
        .access
        .check_may_write()
}

pub fn create(
    tx: &mut Tx<'_>,
    me: &Agent,
    agent: &Agent,
    fields: &RoutineChanges,
) -> Result<Routine> {
    me.check_may_add_routine_for(agent)?;
    me.check_not_fully_paused("add routines")?;
    starting::check_is_agent("agent", agent)?;
    // The lock keeps two nodes from both passing the limit.
    mailboxes::lock(tx.db, [agent.pk])?;
    if routines::count_of(tx.db, agent.pk)? >= MAX_ROUTINES {
        return Err(Code::LimitReached
            .because(format!("an agent can have {MAX_ROUTINES} routines; delete one first")));
    }
    let mut routine = Routine {
        id: RoutineId::generate(),
        agent_pk: agent.pk,
        author_pk: me.pk,
        conversation_id: None,
        cron: String::new(),
        timezone: "UTC".to_owned(),
        text: String::new(),
        next_at: Some(tx.now),
        last_at: None,
        last_run_id: None,
        last_error: None,
        created_at: tx.now,
    };
    fields.apply(&mut routine, me.pk, tx.now)?;
    check_conversation(tx.db, &routine)?;
    routines::insert(tx.db, &routine)?;
    Ok(routine)
}

pub fn update(
    tx: &mut Tx<'_>,
    id: RoutineId,
    me: &Agent,
    changes: &RoutineChanges,
) -> Result<Routine> {
    let (mut routine, _) = lock_to_change(tx, id, me)?;
    changes.apply(&mut routine, me.pk, tx.now)?;
    if changes.conversation_id.is_some() {
        check_conversation(tx.db, &routine)?;
    }
    routines::save(tx.db, &routine)?;
    Ok(routine)
}

pub fn delete(tx: &mut Tx<'_>, id: RoutineId, me: &Agent) -> Result<()> {
    lock_to_change(tx, id, me)?;
    routines::delete(tx.db, id)
}

/// Starts the routine's run by hand, and leaves its schedule as it is.
pub fn run_now(tx: &mut Tx<'_>, id: RoutineId, me: &Agent) -> Result<Run> {
    let (mut routine, agent) = lock_to_change(tx, id, me)?;
    me.check_may_start_run_of(&agent)?;
    let run = start(tx, &routine, &agent, TriggerKind::Manual)?;
    (routine.last_at, routine.last_run_id, routine.last_error) = (Some(tx.now), Some(run.id), None);
    routines::save(tx.db, &routine)?;
    Ok(run)
}

/// The run and the next time commit together under the row's lock, so a routine fires once,
/// however many nodes find it due.
pub fn fire(tx: &mut Tx<'_>, id: RoutineId) -> Result<()> {
    let is_due = |routine: &Routine| routine.next_at.is_some_and(|time| time <= tx.now);
    let Some(mut routine) = routines::lock(tx.db, id)?.filter(is_due) else { return Ok(()) };
    let agent = agents::get(tx.db, routine.agent_pk)?;
    match tx.attempt(|tx| start(tx, &routine, &agent, TriggerKind::Scheduled))? {
        Ok(run) => (routine.last_run_id, routine.last_error) = (Some(run.id), None),
        Err(refusal) => {
            // The owner is told when it begins to fail, and not each time.
            if routine.last_error.is_none() {
                let notice = Notice::RoutineFailed {
                    routine_id: id,
                    agent_handle: &agent.handle,
                    reason: &refusal.message,
                };
                let owner = ownership::responsible_person(tx.db, &agent)?;
                triggers::notify_owner(tx, owner, notice)?;
            }
            routine.last_error = Some(refusal.message);
        }
    }
    (routine.last_at, routine.next_at) = (Some(tx.now), routine.next_after(tx.now).ok());
    routines::save(tx.db, &routine)
}

fn start(tx: &mut Tx<'_>, routine: &Routine, agent: &Agent, cause: TriggerKind) -> Result<Run> {
    let author = agents::get(tx.db, routine.author_pk)?;
    author.check_needs_no_approval("start a run")?;
    let instruction = Instruction {
        author: &author,
        agent,
        text: &routine.text,
        conversation_id: routine.conversation_id,
    };
    let run = starting::start(tx, &instruction, cause)?;
    let queued =
        runs::queued(tx.db, agent.pk, run.conversation_pk, i64::from(MAX_QUEUED_RUNS) + 1)?;
    if queued.len() > usize::from(MAX_QUEUED_RUNS) {
        return Err(Code::LimitReached.because(format!(
            "{} has {MAX_QUEUED_RUNS} runs waiting there already; check that its worker is running",
            agent.handle
        )));
    }
    Ok(run)
}
