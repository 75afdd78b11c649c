//! The queue of jobs that wait for the writer.

use std::{
    sync::{Arc, mpsc},
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit as Permit, Semaphore, oneshot};
use tokio_util::sync::CancellationToken;

use crate::{
    actors::protocol::SendJob,
    domain::primitives::ids::{AgentPk, MessageId},
    error::{Error, Result},
    store::Tx,
};

/// The queue holds this many jobs, or fewer large ones. Beyond that, requests get a quick 503.
const QUEUE_SLOTS: usize = 4096;

const SLOT_BYTES: usize = 32 * 1024;

/// Once jobs wait this long, the queue shrinks to `SLOTS_WHEN_LATE`, which keeps latency bounded.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

const SLOTS_WHEN_LATE: usize = 256;

/// The estimated cost of a send in rows, not counting its deliveries. Used to size batches.
const SEND_ROWS: usize = 16;

const TASK_ROWS: usize = 128;

pub enum Job {
    /// `is_charged` keeps a retried transaction from charging the rate limit twice.
    Send {
        job: Box<SendJob>,
        is_charged: bool,
    },
    Acks {
        acks: Vec<(MessageId, AgentPk)>,
        slot: Permit,
        lost: CancellationToken,
    },
    Task {
        task: Box<dyn Task>,
        slot: Permit,
    },
}

impl Job {
    pub fn rows(&self) -> usize {
        match self {
            Self::Send { job, .. } => {
                SEND_ROWS
                    + job
                        .outgoing
                        .planned
                        .as_ref()
                        .map_or(0, |(snapshot, _)| snapshot.members.len())
            }
            Self::Acks { acks, .. } => acks.len(),
            Self::Task { .. } => TASK_ROWS,
        }
    }
}

pub trait Task: Send {
    fn run(&mut self, tx: &mut Tx<'_>) -> Result<()>;
    fn finish(self: Box<Self>, committed: Result<()>);
}

struct FnTask<F, T> {
    work: F,
    outcome: Option<Result<T>>,
    reply: oneshot::Sender<Result<T>>,
}

impl<F: Fn(&mut Tx<'_>) -> Result<T> + Send, T: Send> Task for FnTask<F, T> {
    fn run(&mut self, tx: &mut Tx<'_>) -> Result<()> {
        self.outcome = Some(tx.attempt(&self.work)?);
        Ok(())
    }

    fn finish(self: Box<Self>, committed: Result<()>) {
        let Self { outcome, reply, .. } = *self;
        reply.send(committed.and_then(|()| outcome.expect("a committed task has run"))).ok();
    }
}

/// A handle for submitting jobs to the writer thread.
#[derive(Clone)]
pub struct Writer {
    /// `None` asks the thread to end.
    jobs: mpsc::Sender<Option<(Instant, Job)>>,
    /// When the oldest job in the current batch was queued.
    busy_since: Arc<Mutex<Option<Instant>>>,
    slots: Arc<Semaphore>,
}

impl Writer {
    pub fn new() -> (Self, Queue) {
        let (jobs, queue) = mpsc::channel();
        let busy_since = Arc::<Mutex<_>>::default();
        (
            Self {
                jobs,
                busy_since: busy_since.clone(),
                slots: Arc::new(Semaphore::new(QUEUE_SLOTS)),
            },
            Queue { jobs: queue, busy_since },
        )
    }

    pub fn slots_taken(&self) -> usize {
        QUEUE_SLOTS - self.slots.available_permits()
    }

    pub fn reserve(&self, bytes: usize) -> Result<Permit> {
        let is_late = || self.busy_since.lock().is_some_and(|since| since.elapsed() > LONGEST_WAIT);
        if self.slots_taken() > SLOTS_WHEN_LATE && is_late() {
            return Err(Error::overloaded());
        }
        let slots = u32::try_from(1 + bytes / SLOT_BYTES).map_err(Error::internal)?;
        self.slots.clone().try_acquire_many_owned(slots).map_err(|_| Error::overloaded())
    }

    /// A job that cannot be queued is dropped, and its caller sees that as a closed channel.
    fn enqueue(&self, job: Job) {
        self.jobs.send(Some((Instant::now(), job))).ok();
    }

    pub fn send(&self, job: SendJob) {
        self.enqueue(Job::Send { job: Box::new(job), is_charged: false });
    }

    /// Queues acks. `slot` is the socket's own permit, not a queue slot, and is released when the
    /// transaction ends. `lost` is cancelled if the acks could not be stored.
    pub fn confirm(&self, acks: Vec<(MessageId, AgentPk)>, slot: Permit, lost: CancellationToken) {
        self.enqueue(Job::Acks { acks, slot, lost });
    }

    /// Runs `work` in the next transaction, even if the caller is cancelled first. An error rolls
    /// it back. It may run more than once, so it must have no effect outside the database.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl Fn(&mut Tx<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let slot = self.reserve(0)?;
        let (reply, outcome) = oneshot::channel();
        self.enqueue(Job::Task { task: Box::new(FnTask { work, outcome: None, reply }), slot });
        outcome.await.map_err(|_| Error::overloaded())?
    }

    /// Waits for all accepted jobs to be committed, then stops the thread.
    pub async fn finish(&self) {
        let all = u32::try_from(QUEUE_SLOTS).unwrap_or(u32::MAX);
        let drained = self.slots.acquire_many(all).await;
        self.slots.close();
        drop(drained);
        self.jobs.send(None).ok();
    }
}

/// The writer thread's end of the queue.
pub struct Queue {
    pub jobs: mpsc::Receiver<Option<(Instant, Job)>>,
    pub busy_since: Arc<Mutex<Option<Instant>>>,
}
