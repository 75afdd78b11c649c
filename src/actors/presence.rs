//! The in-memory presence table. Agent actors and requests update it; a worker announces changes.

use std::{
    collections::{HashMap, HashSet},
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use crate::domain::{
    identity::presence::{CurrentPresence, PresenceStatus},
    primitives::ids::AgentPk,
};

/// How long a declared status lasts for an agent that has no socket.
const DECLARED_FOR: Duration = Duration::from_mins(5);

/// Covers the gap between two long polls of a worker.
const WORKER_GAP: Duration = Duration::from_secs(2);

struct Entry {
    current: CurrentPresence,
    /// `None` while the agent has a socket.
    until: Option<Instant>,
    /// The long polls of its workers that are open. The entry does not lapse while there is one.
    workers: u32,
}

#[derive(Default)]
struct State {
    entries: HashMap<AgentPk, Entry>,
    changed: HashSet<AgentPk>,
}

pub struct PresenceTable {
    state: Mutex<State>,
    /// True with several nodes. The table then covers only this node; the database covers them all.
    pub is_shared: bool,
}

impl PresenceTable {
    pub fn new(is_shared: bool) -> Self {
        Self { state: Mutex::default(), is_shared }
    }

    /// Returns the agent's presence and whether it has a socket.
    pub fn get(&self, agent: AgentPk) -> Option<(CurrentPresence, bool)> {
        self.state
            .lock()
            .entries
            .get(&agent)
            .map(|entry| (entry.current.clone(), entry.until.is_none()))
    }

    /// Marks every entry as changed, so that it is announced again.
    pub fn mark_all_changed(&self) {
        let State { entries, changed } = &mut *self.state.lock();
        changed.extend(entries.keys());
    }

    /// Presence starts with the first socket and ends with the last.
    pub(super) fn set_connected(&self, agent: AgentPk, is_connected: bool) {
        let mut state = self.state.lock();
        let workers = state.entries.get(&agent).map_or(0, |entry| entry.workers);
        let is_change = match (is_connected, state.entries.get_mut(&agent)) {
            (true, Some(Entry { until: None, .. })) | (false, None) => false,
            (true, Some(entry)) if entry.current.status != PresenceStatus::Offline => {
                entry.until = None;
                self.is_shared
            }
            (true, _) => {
                state.entries.insert(
                    agent,
                    Entry { current: CurrentPresence::ONLINE, until: None, workers },
                );
                true
            }
            (false, Some(entry)) if workers > 0 => {
                entry.until = Some(Instant::now());
                self.is_shared
            }
            (false, Some(_)) => state.entries.remove(&agent).is_some(),
        };
        if is_change {
            state.changed.insert(agent);
        }
    }

    pub fn declare(&self, agent: AgentPk, current: CurrentPresence) {
        let mut state = self.state.lock();
        let is_connected = state.entries.get(&agent).is_some_and(|entry| entry.until.is_none());
        let until = (!is_connected).then(|| Instant::now() + DECLARED_FOR);
        if *state.entries.get(&agent).map_or(&CurrentPresence::OFFLINE, |entry| &entry.current)
            != current
        {
            state.changed.insert(agent);
        }
        let workers = state.entries.get(&agent).map_or(0, |entry| entry.workers);
        state.entries.insert(agent, Entry { current, until, workers });
    }

    /// Shows the agent as online until the guard is dropped, which a closed connection does.
    pub fn add_worker(&self, agent: AgentPk) -> WorkerGuard<'_> {
        let State { entries, changed } = &mut *self.state.lock();
        let offline =
            Entry { current: CurrentPresence::OFFLINE, until: Some(Instant::now()), workers: 0 };
        let entry = entries.entry(agent).or_insert(offline);
        entry.workers += 1;
        if entry.current.status == PresenceStatus::Offline {
            entry.current = CurrentPresence::ONLINE;
            changed.insert(agent);
        }
        WorkerGuard(self, agent)
    }

    /// Returns the agents whose presence has changed or expired since the last call.
    pub fn take_changed(&self) -> Vec<AgentPk> {
        let (now, State { entries, changed }) = (Instant::now(), &mut *self.state.lock());
        let lapsed = entries.extract_if(|_, entry| {
            entry.workers == 0 && entry.until.is_some_and(|until| until <= now)
        });
        changed.extend(lapsed.map(|(agent, _)| agent));
        changed.drain().collect()
    }
}

pub struct WorkerGuard<'a>(&'a PresenceTable, AgentPk);

impl Drop for WorkerGuard<'_> {
    fn drop(&mut self) {
        if let Some(entry) = self.0.state.lock().entries.get_mut(&self.1) {
            entry.workers -= 1;
            entry.until = entry.until.map(|_| Instant::now() + WORKER_GAP);
        }
    }
}
