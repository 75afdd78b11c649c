//! Makes the queued webhook calls. Each webhook has its own task, which makes one call at a time,
//! so a webhook that hangs delays no other.

use std::{
    cell::{OnceCell, RefCell},
    collections::HashSet,
    error::Error as StdError,
    net::SocketAddr,
    rc::Rc,
    sync::Arc,
    time::{Duration, Instant},
};

use reqwest::{
    Client,
    dns::{Addrs, Name, Resolve, Resolving},
};

use crate::{
    domain::{
        primitives::{ids::WebhookId, text, time::Timestamp},
        webhooks::webhook::{self, Attempt, PRIVATE_TARGET, WebhookCall},
    },
    error::Result,
    ops::webhooks::attempts,
    service::app::App,
    store::{
        Db, Tx,
        webhooks::webhooks::{self, Webhook},
    },
};

pub const INTERVAL: Duration = Duration::from_millis(10);
/// How often to poll for due retries when no new call wakes the worker.
const QUIET_INTERVAL: Duration = Duration::from_millis(500);
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(10);
/// Fewer than the runtime's blocking threads, which slow DNS lookups can occupy.
const MAX_CONCURRENT_WEBHOOKS: usize = 400;

pub struct WebhookSender {
    app: Arc<App>,
    /// Built on first use, since loading certificates is slow.
    client: OnceCell<reqwest::Result<Client>>,
    in_progress: RefCell<HashSet<WebhookId>>,
}

/// A DNS resolver that returns only public addresses, so the address checked is the one connected
/// to.
struct PublicOnly;

impl Resolve for PublicOnly {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let public: Vec<SocketAddr> =
                found.filter(|address| webhook::is_public(address.ip())).collect();
            if public.is_empty() {
                Err(format!("the name {PRIVATE_TARGET}").into())
            } else {
                Ok(Box::new(public.into_iter()) as Addrs)
            }
        })
    }
}

fn build_client(allow_private: bool) -> reqwest::Result<Client> {
    let builder = || {
        let builder = Client::builder()
            .user_agent(concat!("postroom/", env!("CARGO_PKG_VERSION")))
            .timeout(RESPONSE_TIMEOUT)
            .redirect(reqwest::redirect::Policy::none())
            .no_proxy();
        if allow_private { builder } else { builder.dns_resolver(PublicOnly) }
    };
    // A machine with no certificates can still call plain HTTP.
    builder().build().or_else(|_| builder().tls_certs_only([]).build())
}

fn root_cause(error: &(dyn StdError + 'static)) -> String {
    let root = std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error);
    text::shorten(&root.to_string(), 200)
}

impl WebhookSender {
    pub fn new(app: Arc<App>) -> Rc<Self> {
        Rc::new(Self { app, client: OnceCell::new(), in_progress: RefCell::default() })
    }

    pub(super) async fn run(self: &Rc<Self>) -> Result<()> {
        tokio::time::timeout(QUIET_INTERVAL, self.app.webhook_wakeup.notified()).await.ok();
        for Webhook { id, .. } in self.app.store.read(|db| webhooks::ready(db, None)).await? {
            if self.in_progress.borrow().len() < MAX_CONCURRENT_WEBHOOKS
                && self.in_progress.borrow_mut().insert(id)
            {
                actix::spawn(self.clone().drive(id));
            }
        }
        Ok(())
    }

    async fn drive(self: Rc<Self>, id: WebhookId) {
        let calls = self.app.health.supervise("webhook call", self.drain(id));
        if let Some(Err(error)) = self.app.stopping.run_until_cancelled(calls).await {
            log::error!("the calls to {id} wait for the database: {error}");
            // The last call may not have been recorded, and must not be repeated at once.
            tokio::time::sleep(RESPONSE_TIMEOUT).await;
        }
        self.in_progress.borrow_mut().remove(&id);
    }

    /// Reloads the webhook for each call, since it may have been disabled.
    async fn next_call(&self, id: WebhookId) -> Result<Option<(Webhook, WebhookCall)>> {
        let query = move |db: &mut Db| {
            Ok(webhooks::ready(db, Some(id))?.pop().zip(webhooks::next_due(db, id)?))
        };
        match self.app.store.read(query).await? {
            // Only nodes lock the webhook. A single server saves that commit, and can repeat a call
            // immediately after a crash.
            Some((webhook, _)) if self.app.bus.is_some() => {
                let take = move |tx: &mut Tx<'_>| {
                    webhooks::take(tx.db, id, tx.now.plus(RESPONSE_TIMEOUT * 2))
                };
                Ok(self.app.writer.run(take).await?.map(|call| (webhook, call)))
            }
            found => Ok(found),
        }
    }

    async fn drain(&self, id: WebhookId) -> Result<()> {
        while let Some((webhook, call)) = self.next_call(id).await? {
            let (at, started) = (Timestamp::now(), Instant::now());
            let (status_code, error) = match self.post(&webhook, &call).await {
                Ok(status) => (Some(status), None),
                Err(cause) => (None, Some(cause)),
            };
            let duration_ms = started.elapsed().as_millis().try_into().unwrap_or(u32::MAX);
            let attempt = Attempt { at, status_code, error, duration_ms };
            self.app.writer.run(move |tx| attempts::record(tx, &call, &attempt)).await?;
        }
        Ok(())
    }

    /// Reads only the status. The body could be unbounded, or leak data that the server can reach.
    async fn post(&self, webhook: &Webhook, call: &WebhookCall) -> Result<u16, String> {
        let allow_private = self.app.config.webhook_allow_private;
        if !allow_private && url::Url::parse(&webhook.url).is_ok_and(|url| url.domain().is_none()) {
            // A literal IP address bypasses the resolver, so it is checked here.
            webhook::check_target(&webhook.url).map_err(|error| error.message)?;
        }
        let client = self
            .client
            .get_or_init(|| build_client(allow_private))
            .as_ref()
            .map_err(|error| root_cause(error))?;
        let mut request = client
            .post(&webhook.url)
            .header("content-type", "application/json")
            .body(call.body.clone());
        for (name, value) in webhook::signed_headers(
            &webhook.secret,
            call.id.as_ref(),
            Timestamp::now().0 / 1000,
            &call.body,
        ) {
            request = request.header(name, value);
        }
        request
            .send()
            .await
            .map(|response| response.status().as_u16())
            .map_err(|error| root_cause(&error))
    }
}
