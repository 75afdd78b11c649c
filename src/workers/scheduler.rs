//! Acts on what is due: scheduled messages, abandoned streams, expired leases and routines.

use std::{
    cell::RefCell,
    collections::HashMap,
    time::{Duration, Instant},
};

use crate::{
    domain::primitives::{
        ids::{MessageId, RoutineId, RunId},
        time::Timestamp,
    },
    error::Result,
    ops::{
        messages::scheduling,
        runs::{routine_changes, transitions},
    },
    service::app::App,
    store::{
        Db, Tx,
        messages::unsent,
        runs::{routines, runs},
    },
};

pub const INTERVAL: Duration = Duration::from_millis(200);
/// Items of each kind per transaction. Kept small, because sends wait for the transaction.
const STEP: usize = 20;
const RETRY_AFTER: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Due {
    Message(MessageId),
    Lease(RunId),
    Routine(RoutineId),
}

#[derive(Default)]
pub struct Scheduler {
    /// When each item last failed. It is skipped for `RETRY_AFTER`, so it cannot block the others.
    failures: RefCell<HashMap<Due, Instant>>,
}

impl Scheduler {
    pub async fn run(&self, app: &App) -> Result<()> {
        self.failures.borrow_mut().retain(|_, failed_at| failed_at.elapsed() < RETRY_AFTER);
        loop {
            let due = self.next_step(app).await?;
            if due.is_empty() {
                return Ok(());
            }
            if act_on(app, due.clone()).await.is_ok() {
                continue;
            }
            for item in due {
                if let Err(error) = act_on(app, vec![item]).await {
                    log::error!("the scheduler failed on {item:?}, and will try it again: {error}");
                    self.failures.borrow_mut().insert(item, Instant::now());
                }
            }
        }
    }

    async fn next_step(&self, app: &App) -> Result<Vec<Due>> {
        let limit = i64::try_from(STEP + self.failures.borrow().len()).unwrap_or(i64::MAX);
        let query = move |db: &mut Db| {
            let now = Timestamp::now();
            Ok((
                unsent::due(db, now, limit)?,
                runs::with_expired_lease(db, now, limit)?,
                routines::due(db, now, limit)?,
            ))
        };
        let (messages, leases, routines) = app.store.read(query).await?;
        let is_ready = |item: &Due| !self.failures.borrow().contains_key(item);
        let messages = messages.into_iter().map(Due::Message).filter(is_ready).take(STEP);
        let leases = leases.into_iter().map(Due::Lease).filter(is_ready).take(STEP);
        let routines = routines.into_iter().map(Due::Routine).filter(is_ready).take(STEP);
        Ok(messages.chain(leases).chain(routines).collect())
    }
}

async fn act_on(app: &App, due: Vec<Due>) -> Result<()> {
    let step = move |tx: &mut Tx<'_>| {
        due.iter().try_for_each(|item| match *item {
            Due::Message(id) => scheduling::release(tx, id),
            Due::Lease(id) => transitions::expire_lease(tx, id),
            Due::Routine(id) => routine_changes::fire(tx, id),
        })
    };
    app.writer.run(step).await
}
