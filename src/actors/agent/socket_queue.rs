//! The ordered queue of frames waiting to be written to one socket.
//!
//! Messages are in the database, so when a socket falls behind, the queue keeps only the mailbox
//! position to load up to. Other frames are not stored, so too many of them close the socket.

use std::collections::VecDeque;

use bytestring::ByteString;

use crate::domain::primitives::ids::ConversationPk;

/// Above this many queued bytes, new messages are not queued but loaded from the database later.
const SPILL_BYTES: usize = 256 * 1024;
const MAX_BYTES: usize = 4 * 1024 * 1024;
const BATCH_BYTES: usize = 128 * 1024;

#[derive(Clone, Debug)]
pub struct QueuedFrame {
    pub text: ByteString,
    pub about: Option<ConversationPk>,
    /// For a delivery, its position in the recipient's mailbox.
    pub position: Option<i64>,
}

impl QueuedFrame {
    pub fn plain(text: String) -> Self {
        Self { text: text.into(), about: None, position: None }
    }
}

enum Entry {
    Frame(QueuedFrame),
    /// A placeholder for all pending messages up to this position that are not yet written.
    Stored {
        through: i64,
    },
}

/// A range of mailbox positions to load from the database.
#[derive(Clone, Copy, Debug)]
pub struct MailboxRange {
    pub after: i64,
    pub through: i64,
    purges: u64,
}

pub enum Step {
    /// `written` is the position of the last delivery among the frames, if there is one.
    Write {
        frames: Vec<ByteString>,
        written: Option<i64>,
    },
    Load(MailboxRange),
}

#[derive(Debug)]
pub struct Overflow;

#[derive(Default)]
pub struct SocketQueue {
    entries: VecDeque<Entry>,
    bytes: usize,
    written: i64,
    newest: i64,
    is_paused: bool,
    /// How many times the queue has been purged. A load that started before a purge is discarded.
    purges: u64,
}

impl SocketQueue {
    pub fn push(&mut self, item: QueuedFrame) -> Result<(), Overflow> {
        if let Some(position) = item.position {
            // Deliveries from other nodes can arrive late, twice or not at all.
            if position <= self.newest {
                return Ok(());
            }
            let is_behind = position > self.newest + 1
                || self.bytes > SPILL_BYTES
                || matches!(self.entries.back(), Some(Entry::Stored { .. }));
            if is_behind || self.is_paused {
                self.catch_up_to(position);
                return Ok(());
            }
            self.newest = position;
        } else if self.bytes > MAX_BYTES {
            return Err(Overflow);
        }
        self.bytes += item.text.len();
        self.entries.push_back(Entry::Frame(item));
        Ok(())
    }

    pub fn catch_up_to(&mut self, position: i64) {
        if position > self.newest {
            self.newest = position;
            self.queue_stored();
        }
    }

    fn queue_stored(&mut self) {
        let position = self.newest;
        match self.entries.back_mut() {
            _ if self.is_paused || position <= self.written => {}
            Some(Entry::Stored { through }) => *through = position,
            _ => self.entries.push_back(Entry::Stored { through: position }),
        }
    }

    /// While paused, no deliveries are written. On resuming, they are all written in order.
    pub fn set_paused(&mut self, is_paused: bool) {
        if std::mem::replace(&mut self.is_paused, is_paused) == is_paused {
            return;
        }
        self.purge(|entry| {
            !matches!(entry, Entry::Frame(QueuedFrame { position: None, .. })) && is_paused
        });
        self.queue_stored();
    }

    pub fn withdraw(&mut self, conversation: ConversationPk) {
        self.purge(|entry| matches!(entry, Entry::Frame(item) if item.about == Some(conversation)));
    }

    fn purge(&mut self, should_remove: impl Fn(&Entry) -> bool) {
        self.purges += 1;
        self.entries.retain(|entry| !should_remove(entry));
        let size = |entry: &Entry| if let Entry::Frame(item) = entry { item.text.len() } else { 0 };
        self.bytes = self.entries.iter().map(size).sum();
    }

    pub fn next_step(&mut self) -> Option<Step> {
        if let Entry::Stored { through } = *self.entries.front()? {
            return Some(Step::Load(MailboxRange {
                after: self.written,
                through,
                purges: self.purges,
            }));
        }
        let (mut frames, mut written, mut size) = (Vec::new(), None, 0);
        while let (Some(Entry::Frame(item)), ..BATCH_BYTES) = (self.entries.front(), size) {
            size += item.text.len();
            written = item.position.or(written);
            frames.push(item.text.clone());
            self.entries.pop_front();
        }
        self.bytes -= size;
        self.written = written.unwrap_or(self.written);
        if self.entries.is_empty() {
            self.entries.shrink_to(4);
        }
        Some(Step::Write { frames, written })
    }

    /// Queues the frames loaded for `range`: all of it if `is_complete`, otherwise its first page.
    pub fn loaded(&mut self, range: MailboxRange, page: Vec<QueuedFrame>, is_complete: bool) {
        if range.purges != self.purges {
            return;
        }
        let is_unchanged = matches!(self.entries.front(), Some(Entry::Stored { through }) if *through == range.through);
        if is_complete && is_unchanged {
            self.entries.pop_front();
        }
        for item in page.into_iter().rev() {
            self.bytes += item.text.len();
            self.entries.push_front(Entry::Frame(item));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn delivery(position: i64) -> QueuedFrame {
        let text = format!("{position:<60000}").into();
        QueuedFrame { text, about: Some(ConversationPk(1)), position: Some(position) }
    }

    #[derive(Default)]
    struct Reader {
        queue: SocketQueue,
        loading: Option<MailboxRange>,
        got: Vec<i64>,
    }

    impl Reader {
        /// A load takes two steps, so that other operations can interleave with it.
        fn step(&mut self) -> bool {
            if let Some(range) = self.loading.take() {
                let page: Vec<_> =
                    (range.after + 1..=range.through).take(3).map(delivery).collect();
                let is_complete = page.len() < 3;
                self.queue.loaded(range, page, is_complete);
                return true;
            }
            match self.queue.next_step() {
                Some(Step::Load(range)) => self.loading = Some(range),
                Some(Step::Write { frames, .. }) => {
                    self.got
                        .extend(frames.iter().filter_map(|text| text.trim().parse::<i64>().ok()));
                }
                None => return false,
            }
            true
        }
    }

    proptest! {
        #![proptest_config(proptest::test_runner::Config { cases: 200, ..crate::testing::seeded() })]

        #[test]
        fn messages_arrive_once_and_in_order_within_bounded_memory(
            stored in 0..8i64,
            moves in prop::collection::vec(0..15u8, 0..80),
        ) {
            let (mut reader, mut newest) = (Reader::default(), stored);
            reader.queue.catch_up_to(stored);
            for next in moves {
                let got = reader.got.len();
                match next {
                    0..=4 => {
                        newest += 1;
                        reader.queue.push(delivery(newest)).unwrap();
                    }
                    8 => newest += 1,
                    9 => reader.queue.push(delivery((newest - 1).max(0))).unwrap(),
                    10 => reader.queue.catch_up_to(newest - 1),
                    5 => reader.queue.push(QueuedFrame::plain("typing".to_owned())).unwrap(),
                    6 => reader.queue.set_paused(!reader.queue.is_paused),
                    7 => reader.queue.withdraw(ConversationPk(2)),
                    _ => drop(reader.step()),
                }
                prop_assert!(!reader.queue.is_paused || reader.got.len() == got);
                prop_assert!(reader.queue.bytes < 2 * SPILL_BYTES);
            }
            reader.queue.catch_up_to(newest);
            reader.queue.set_paused(false);
            while reader.step() {}
            prop_assert_eq!(reader.got, (1..=newest).collect::<Vec<_>>());
        }
    }

    #[test]
    fn frames_that_are_not_stored_overflow() {
        let mut queue = SocketQueue::default();
        let taken =
            (0..100).take_while(|_| queue.push(QueuedFrame::plain("x".repeat(1 << 20))).is_ok());
        assert_eq!(taken.count(), 5);
    }
}
