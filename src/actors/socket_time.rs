//! Tracks how long each account's sockets have been open, for metering.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use crate::domain::primitives::ids::AgentPk;

struct AccountTime {
    open: u32,
    since: Instant,
    unbilled: Duration,
}

impl AccountTime {
    fn bring_up_to_date(&mut self) -> &mut Self {
        let now = Instant::now();
        self.unbilled += (now - std::mem::replace(&mut self.since, now)) * self.open;
        self
    }
}

#[derive(Default)]
pub struct SocketTime(Mutex<HashMap<AgentPk, AccountTime>>);

/// Counts one socket as open until this is dropped.
pub struct SocketTimer(Arc<SocketTime>, AgentPk);

impl SocketTime {
    pub fn start(self: &Arc<Self>, account: AgentPk) -> SocketTimer {
        let fresh = || AccountTime { open: 0, since: Instant::now(), unbilled: Duration::ZERO };
        self.0.lock().entry(account).or_insert_with(fresh).bring_up_to_date().open += 1;
        SocketTimer(self.clone(), account)
    }

    /// Returns each account's socket time since the last call.
    pub fn take(&self) -> HashMap<AgentPk, Duration> {
        let mut times = self.0.lock();
        let taken = times
            .iter_mut()
            .map(|(account, time)| {
                (*account, std::mem::take(&mut time.bring_up_to_date().unbilled))
            })
            .collect();
        times.retain(|_, time| time.open > 0);
        taken
    }
}

impl Drop for SocketTimer {
    fn drop(&mut self) {
        if let Some(time) = self.0.0.lock().get_mut(&self.1) {
            time.bring_up_to_date().open -= 1;
        }
    }
}
