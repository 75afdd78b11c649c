//! Background workers. Each finds its work in the database, so a restart loses none of it. The
//! exception is presence changes, which are queued in memory.

mod expiry;
mod indexer;
mod keys;
mod mail;
mod nodes;
mod presence;
mod retention;
mod scheduler;
mod sweeper;
mod usage;
mod webhooks;

use std::{sync::Arc, time::Duration};

pub use self::{indexer::Indexer, mail::Mailer, nodes::leave};
use crate::{error::Result, service::app::App};

/// Keeps an outage from flooding the log.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(500);

pub fn start(app: &Arc<App>, mailer: Mailer, indexer: Option<Indexer>) {
    if let Some(indexer) = indexer {
        repeat(app, "search", indexer::INTERVAL, async move |app| indexer.run(app).await);
    }
    let sender = webhooks::WebhookSender::new(app.clone());
    repeat(app, "webhook", webhooks::INTERVAL, async move |_| sender.run().await);
    repeat(app, "expiry", interval_for(app.config.delivery_ttl), expiry::run);
    repeat(app, "sweeper", interval_for(app.config.upload_ttl), sweeper::run);
    if let Some(bus) = &app.bus {
        let (revocations, for_access, for_mail) =
            (nodes::Revocations::new(), bus.clone(), bus.clone());
        repeat(app, "revocation", nodes::INTERVAL, async move |app| {
            revocations.run(app, &for_access).await
        });
        repeat(app, "catch-up", nodes::INTERVAL, async move |app| {
            nodes::catch_up(app, &for_mail).await
        });
        repeat(app, "heartbeat", nodes::HEARTBEAT_INTERVAL, nodes::heartbeat);
    }
    repeat(app, "claim", nodes::HEARTBEAT_INTERVAL, async |app| app.store.renew_lock().await);
    let scheduler = scheduler::Scheduler::default();
    repeat(app, "scheduler", scheduler::INTERVAL, async move |app| scheduler.run(app).await);
    repeat(app, "key expiry", keys::EXPIRY_INTERVAL, keys::expire);
    repeat(app, "key use", keys::USE_INTERVAL, keys::save_use);
    repeat(app, "usage", usage::COUNT_INTERVAL, usage::count_usage);
    if app.store.settings.is_metered {
        repeat(app, "socket time", usage::SOCKET_INTERVAL, usage::charge_sockets);
    }
    if let Some(kept_for) = app.config.retention {
        repeat(app, "retention", interval_for(kept_for), async move |app| {
            retention::run(app, kept_for).await
        });
    }
    repeat(app, "presence", presence::INTERVAL, presence::run);
    // The mailer has its own thread, since encoding a large e-mail would delay every send.
    let app = app.clone();
    actix::Arbiter::new().spawn_fn(move || {
        repeat(&app, "mail", mail::INTERVAL, async move |app| mailer.run(app).await);
        actix::spawn(async move {
            app.stopping.cancelled().await;
            actix::Arbiter::current().stop()
        });
    });
}

/// Returns a polling interval short enough that nothing outlives `ttl` by much.
fn interval_for(ttl: Duration) -> Duration {
    (ttl / 4).clamp(Duration::from_millis(50), Duration::from_secs(30))
}

fn repeat(
    app: &Arc<App>,
    name: &'static str,
    pause: Duration,
    round: impl AsyncFn(&App) -> Result<()> + 'static,
) {
    let app = app.clone();
    let rounds = {
        let app = app.clone();
        async move {
            loop {
                if let Err(error) = app.health.supervise(name, round(&app)).await {
                    log::error!("the {name} worker failed, and will try again: {error}");
                    tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
                }
                tokio::time::sleep(pause).await;
            }
        }
    };
    actix::spawn(async move { app.stopping.run_until_cancelled(rounds).await });
}
