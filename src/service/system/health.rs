//! The readiness check: the database accepts a write, and no worker is panicking.

use std::{
    collections::BTreeSet,
    panic::AssertUnwindSafe,
    time::{Duration, Instant},
};

use futures_util::future::{BoxFuture, FutureExt, Shared};
use parking_lot::Mutex;

use crate::{
    actors::writer::queue::Writer,
    error::{Code, Error, Result},
    store::system::nodes,
};

const WRITE_TIMEOUT: Duration = Duration::from_secs(10);
/// The check is unauthenticated, so all calls within this interval share one write.
const WRITE_REUSED_FOR: Duration = Duration::from_secs(1);

type TestWrite = Shared<BoxFuture<'static, Result<()>>>;

#[derive(Default)]
pub struct Health {
    /// The workers whose last iteration panicked.
    panicked_workers: Mutex<BTreeSet<&'static str>>,
    last_write: Mutex<Option<(Instant, TestWrite)>>,
}

impl Health {
    pub async fn check_ready(&self, writer: &Writer) -> Result<()> {
        self.check_workers()?;
        tokio::time::timeout(WRITE_TIMEOUT, self.test_write(writer))
            .await
            .map_err(|_| Error::unavailable("the database does not answer"))?
    }

    fn check_workers(&self) -> Result<()> {
        self.panicked_workers.lock().first().map_or(Ok(()), |name| {
            Err(Code::Overloaded.because(format!("the {name} worker is failing; see the log")))
        })
    }

    /// Tests with a write, because a read would not detect a full disk.
    fn test_write(&self, writer: &Writer) -> TestWrite {
        let mut last = self.last_write.lock();
        if let Some((started, write)) = &*last
            && (write.peek().is_none() || started.elapsed() < WRITE_REUSED_FOR)
        {
            return write.clone();
        }
        let writer = writer.clone();
        let write = async move {
            writer.run(|tx| nodes::heartbeat(tx.db, "readiness", tx.now).map(drop)).await
        };
        let write = write.boxed().shared();
        tokio::spawn(write.clone());
        last.insert((Instant::now(), write)).1.clone()
    }

    /// Runs one iteration of a worker. A panic becomes an error, so that the worker keeps running.
    pub async fn supervise(
        &self,
        worker: &'static str,
        round: impl Future<Output = Result<()>>,
    ) -> Result<()> {
        let Ok(outcome) = AssertUnwindSafe(round).catch_unwind().await else {
            self.panicked_workers.lock().insert(worker);
            return Err(Error::internal("it panicked"));
        };
        self.panicked_workers.lock().remove(worker);
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_worker_that_panics_is_unhealthy_until_it_completes_an_iteration() {
        let health = Health::default();
        health.supervise("mail", async { panic!("a bug") }).await.unwrap_err();
        health.supervise("search", async { Ok(()) }).await.unwrap();
        assert_eq!(
            health.check_workers().unwrap_err().message,
            "the mail worker is failing; see the log"
        );
        health.supervise("mail", async { Ok(()) }).await.unwrap();
        health.check_workers().unwrap();
    }
}
