//! The writer's thread: batches jobs, commits them and sends the replies.

use std::{sync::Arc, thread::JoinHandle, time::Instant};

use actix::Recipient;
use tokio::sync::{Notify, OwnedSemaphorePermit as Permit, oneshot};
use tokio_util::sync::DropGuard;

use crate::{
    actors::{
        protocol::Committed,
        rate::SendRate,
        writer::queue::{Job, Queue},
    },
    domain::{events::event::Event, messages::sent::SendResult},
    error::{Error, Result},
    metrics::Metrics,
    ops::{
        messages::{delivery, send},
        webhooks::outbox,
    },
    store::{Store, Tx, WriteFailure, identity::agent_cache::AgentCache},
};

/// With several nodes, a transaction can fail on a deadlock or a unique-name race, and is retried.
const TRIES_WITH_SEVERAL_NODES: u8 = 4;
/// A batch is capped at about this many rows, so that no commit delays the next for long.
const BATCH_ROWS: usize = 8192;

/// The writer thread's dependencies.
pub struct WriterThread {
    pub store: Store,
    pub agents: Arc<AgentCache>,
    pub registry: Recipient<Committed>,
    pub rate: Arc<SendRate>,
    pub webhook_wakeup: Arc<Notify>,
    pub metrics: Arc<Metrics>,
    /// Shuts the server down when the thread exits, even by a panic.
    pub _stop_on_exit: DropGuard,
}

impl WriterThread {
    pub fn spawn(self, queue: Queue) -> std::io::Result<JoinHandle<()>> {
        std::thread::Builder::new().name("writer".to_owned()).spawn(move || self.serve(&queue))
    }

    fn serve(&self, Queue { jobs: queue, busy_since }: &Queue) {
        let mut is_open = true;
        while is_open {
            let Ok(Some((queued_at, first))) = queue.recv() else { return };
            *busy_since.lock() = Some(queued_at);
            let mut rows = first.rows();
            let mut batch = vec![first];
            while is_open && rows < BATCH_ROWS {
                let Ok(next) = queue.try_recv() else { break };
                let next = next.map(|(_, job)| job);
                is_open = next.is_some();
                rows += next.as_ref().map_or(0, Job::rows);
                batch.extend(next);
            }
            if self.store.settings.node.is_some() {
                self.commit_by_kind(batch)
            } else {
                self.commit(batch, 1)
            }
            *busy_since.lock() = None;
        }
    }

    /// Commits each kind of job separately. Each kind has its own lock order, so a transaction that
    /// mixed them would often deadlock with other nodes.
    fn commit_by_kind(&self, batch: Vec<Job>) {
        let (mut sends, mut acks) = (Vec::new(), Vec::new());
        for job in batch {
            match job {
                Job::Task { .. } => self.commit(vec![job], TRIES_WITH_SEVERAL_NODES),
                Job::Acks { .. } => acks.push(job),
                Job::Send { .. } => sends.push(job),
            }
        }
        for batch in [acks, sends].into_iter().filter(|batch| !batch.is_empty()) {
            self.commit(batch, TRIES_WITH_SEVERAL_NODES);
        }
    }

    fn commit(&self, mut batch: Vec<Job>, tries: u8) {
        let started = Instant::now();
        let work = |tx: &mut Tx<'_>| Ok((self.apply(tx, &mut batch)?, outbox::enqueue(tx)?));
        let (outcome, events) = match self.store.write(work) {
            Ok(((results, has_webhook_calls), events)) => {
                if has_webhook_calls {
                    self.webhook_wakeup.notify_one();
                }
                (Ok(results), events)
            }
            Err(WriteFailure::RolledBack(error)) if tries > 1 => {
                log::debug!("a transaction is tried again: {error}");
                return self.commit(batch, tries - 1);
            }
            Err(WriteFailure::RolledBack(_)) if batch.len() > 1 => {
                return batch.into_iter().for_each(|job| self.commit(vec![job], 1));
            }
            Err(WriteFailure::OutcomeUnknown(error)) => (Err(error), vec![Event::OutcomeUnknown]),
            Err(failure) => (Err(failure.into()), Vec::new()),
        };
        let stored = events.iter().filter(|event| matches!(event, Event::Sent(_))).count();
        self.metrics.count_commit(started.elapsed(), outcome.is_ok().then_some(stored));
        for event in &events {
            match event {
                Event::AgentChanged(agent) => self.agents.forget(&agent.handle),
                Event::AccessEnded { secret, .. } => self.agents.forget_key(*secret),
                Event::OutcomeUnknown => self.agents.forget_all(),
                _ => {}
            }
        }
        // Send the events before any reply, so that a client's next request is ordered after them.
        // The queue's slots follow the events, so they are freed once the registry has caught up.
        let (keep_slots, slots) = oneshot::channel();
        self.registry.do_send(Committed { events, _slots: slots });
        keep_slots.send(send_replies(batch, outcome)).ok();
    }

    fn apply(&self, tx: &mut Tx<'_>, batch: &mut [Job]) -> Result<Vec<Result<SendResult>>> {
        let (mut sends, mut charged, mut all_acks) = (Vec::new(), Vec::new(), Vec::new());
        for job in batch {
            match job {
                Job::Task { task, .. } => task.run(tx)?,
                Job::Acks { acks, .. } => all_acks.extend_from_slice(acks),
                Job::Send { job, is_charged } => {
                    sends.push(&job.outgoing);
                    charged.push(is_charged);
                }
            }
        }
        delivery::confirm_ids(tx, &all_acks)?;
        let mut warnings = Vec::new();
        let mut charge = |index: usize| {
            let sender = sends[index].sender.pk;
            if !*charged[index] {
                warnings.extend(self.rate.charge(sender)?.map(|warning| (warning, sender)));
                *charged[index] = true;
            }
            Ok(())
        };
        let results = send::send_batch(tx, &sends, &mut charge)?;
        for (warning, sender) in warnings {
            tx.emit(warning.to(vec![sender]));
        }
        Ok(results)
    }
}

/// `outcome` has one item for each send, in order. Returns the jobs' slots.
fn send_replies(batch: Vec<Job>, outcome: Result<Vec<Result<SendResult>>>) -> Vec<Permit> {
    let committed = outcome.as_ref().map(drop).map_err(Error::clone);
    let mut results = outcome.map(Vec::into_iter);
    let reply = |job| match job {
        Job::Send { job, .. } => {
            let outcome = match &mut results {
                Ok(results) => results.next().expect("each send has an outcome"),
                Err(error) => Err(error.clone()),
            };
            job.reply.send(outcome).ok();
            job.slot
        }
        Job::Task { task, slot } => {
            task.finish(committed.clone());
            slot
        }
        Job::Acks { slot, lost, .. } => {
            if let Err(error) = &committed {
                log::error!("acks were not stored, so their messages stay pending: {error}");
                lost.cancel();
            }
            slot
        }
    };
    batch.into_iter().map(reply).collect()
}
