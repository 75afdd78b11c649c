//! Tracks when each key was last used.

use std::collections::HashMap;

use parking_lot::Mutex;

use crate::domain::primitives::{secret::Digest, time::Timestamp};

/// Last-use times by key hash. A worker saves them periodically, so that a read needs no write.
#[derive(Default)]
pub struct LastUse(Mutex<HashMap<Digest, Timestamp>>);

impl LastUse {
    pub fn record(&self, key_hash: Digest) {
        self.0.lock().insert(key_hash, Timestamp::now());
    }

    pub fn unsaved(&self) -> Vec<(Digest, Timestamp)> {
        self.0.lock().iter().map(|(hash, time)| (*hash, *time)).collect()
    }

    pub fn mark_saved(&self, saved: &[(Digest, Timestamp)]) {
        let mut times = self.0.lock();
        for (hash, time) in saved {
            if times.get(hash) == Some(time) {
                times.remove(hash);
            }
        }
    }

    pub fn of(&self, key_hash: Digest) -> Option<Timestamp> {
        self.0.lock().get(&key_hash).copied()
    }
}
