//! Starts the server's components, and shuts them down in order.

use std::{
    fs::File,
    net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs},
    sync::Arc,
    thread::JoinHandle,
    time::Duration,
};

use actix_web::{HttpServer, web::Data};
use anyhow::{Context, bail};
use socket2::{Domain, Socket, Type};
use tokio_util::sync::CancellationToken;

use crate::{
    actors::{
        agent::actor::AgentServices,
        bus::Bus,
        presence::PresenceTable,
        rate::SendRate,
        registry::actor::Registry,
        writer::{queue::Writer, thread::WriterThread},
    },
    api::{http::state, routes},
    config::Config,
    data_dir::{DataDir, write_private},
    domain::primitives::public_url::PublicUrl,
    error::Error,
    ops::system::startup,
    service::{
        app::App,
        files::{blobs::Blobs, links::Signer},
        identity::{bootstrap, key_use::LastUse, sessions},
        metering::owners_over_quota::OwnersOverQuota,
        system::{health::Health, limiter::PerAgentLimiter},
    },
    store::{Location, Store, identity::agent_cache::AgentCache, system::secrets},
    workers::{self, Indexer, Mailer},
};

/// How long in-flight requests have to finish at shutdown.
const GRACE_SECONDS: u64 = 10;
/// How many of one agent's reads, and of its writes other than sends, run at once.
const READS_PER_AGENT: usize = 2;
const WRITES_PER_AGENT: usize = 8;
/// Large enough for every agent to reconnect at once after a restart.
const LISTEN_BACKLOG: i32 = 4096;
/// Longer than clients' idle timeouts, so that the client closes an idle connection first.
const KEEP_ALIVE: Duration = Duration::from_mins(2);

/// A server that has opened its storage and bound its port. Requires a running actix system.
pub struct Server {
    app: Arc<App>,
    listener: TcpListener,
    writer_thread: JoinHandle<()>,
    /// Cancelled when the writer or the registry ends.
    stop_on_exit: CancellationToken,
    sign_in_token: Option<String>,
    local_url: String,
    _data_dir_lock: File,
}

impl Server {
    pub fn start(config: Config) -> anyhow::Result<Self> {
        let data_dir = DataDir::new(&config.data_dir);
        let data_dir_lock =
            if config.nats_url.is_some() { data_dir.share() } else { data_dir.claim() }?;
        let mailer = Mailer::new(&config, &data_dir)?;
        let (store, blobs) = open_storage(&config, &data_dir)?;
        let listener = bind(&config).with_context(|| {
            format!("cannot listen on {}; choose another address with --listen", config.listen)
        })?;
        let local_url = local_url(listener.local_addr()?);
        write_private(&data_dir.server_url(), local_url.as_bytes())?;
        let sign_in_token = bootstrap::ensure_admin(&store, &config, &data_dir)?;
        let (secret, _) =
            store.write(|tx| secrets::get_or_create(tx.db, "server")).map_err(Error::from)?;

        store.end_setup()?;
        let signer = Signer::new(secret);
        let bus = config
            .nats_url
            .as_ref()
            .map(|url| Bus::start(url, &hex::encode(&signer.derive(&[b"bus"])[..8])))
            .transpose()?;
        let indexer =
            Indexer::open(&config, &data_dir, &store).context("cannot open the search index")?;

        let (stop_on_exit, presence) =
            (CancellationToken::new(), Arc::new(PresenceTable::new(bus.is_some())));
        let (writer, queue) = Writer::new();
        let services = AgentServices {
            store: store.clone(),
            presence: presence.clone(),
            write_timeout: config.socket_timeout,
        };
        let app = Arc::new(App {
            base: PublicUrl::new(config.public_url.as_ref().unwrap_or(&local_url)),
            agents: Arc::new(AgentCache::new(store.clone())),
            key_use: LastUse::default(),
            owners_over_quota: OwnersOverQuota::default(),
            health: Health::default(),
            registry: Registry::launch(
                writer.clone(),
                services,
                bus.clone(),
                stop_on_exit.clone().drop_guard(),
            ),
            rate: Arc::new(SendRate::new(config.rate_limit)),
            read_limiter: PerAgentLimiter::new(READS_PER_AGENT),
            write_limiter: PerAgentLimiter::new(WRITES_PER_AGENT),
            blobs,
            bus,
            metrics: Arc::default(),
            signer,
            search: indexer.as_ref().map(|indexer| indexer.index.clone()),
            socket_time: Arc::default(),
            webhook_wakeup: Arc::default(),
            stopping: CancellationToken::new(),
            config,
            data_dir,
            store,
            writer,
            presence,
        });
        let thread = WriterThread {
            store: app.store.clone(),
            agents: app.agents.clone(),
            registry: app.registry.clone().recipient(),
            rate: app.rate.clone(),
            webhook_wakeup: app.webhook_wakeup.clone(),
            metrics: app.metrics.clone(),
            _stop_on_exit: stop_on_exit.clone().drop_guard(),
        };
        let writer_thread = thread.spawn(queue)?;
        workers::start(&app, mailer, indexer);
        Ok(Self {
            app,
            listener,
            writer_thread,
            stop_on_exit,
            sign_in_token,
            local_url,
            _data_dir_lock: data_dir_lock,
        })
    }

    /// Returns the URL at which this machine reaches the server.
    pub fn local_url(&self) -> &str {
        &self.local_url
    }

    /// Returns the admin's sign-in link, if this startup created or reset the admin's key.
    pub fn sign_in_url(&self) -> Option<String> {
        self.sign_in_token.as_ref().map(|token| sessions::sign_in_url(&self.app, token))
    }

    /// Serves until `shutdown` resolves. Then ends long polls and WebSockets, finishes in-flight
    /// requests, and commits every accepted send.
    pub async fn run(self, shutdown: impl Future<Output = ()>) -> anyhow::Result<()> {
        let (app, state) =
            (Data::from(self.app.clone()), Data::new(state::HttpState::new(routes::document())));
        let http = HttpServer::new(move || routes::build(app.clone(), state.clone()))
            .tcp_nodelay(true)
            .keep_alive(KEEP_ALIVE)
            // Otherwise each graceful close takes a second. `api::http::middleware` drains unread
            // request bodies instead.
            .client_disconnect_timeout(Duration::ZERO)
            .h1_allow_half_closed(false)
            .shutdown_timeout(GRACE_SECONDS)
            .shutdown_signal(self.app.stopping.clone().cancelled_owned())
            .listen(self.listener)?
            .run();
        let mut http = actix::spawn(http);
        tokio::select! {
            () = shutdown => log::info!("stopping"),
            () = self.stop_on_exit.cancelled() => bail!("the writer or the registry has died"),
            ended = &mut http => bail!("the HTTP server has died: {ended:?}"),
        }
        self.app.stopping.cancel();
        http.await??;
        workers::leave(&self.app).await;
        self.app.writer.finish().await;
        if self.writer_thread.join().is_err() {
            bail!("the writer has died");
        }
        Ok(())
    }
}

fn open_storage(config: &Config, data_dir: &DataDir) -> anyhow::Result<(Store, Blobs)> {
    let is_alone = config.nats_url.is_none();
    let location = match &config.database_url {
        Some(url) => Location::from_url(url).context("cannot use --database-url")?,
        None => Location::Sqlite(data_dir.database().context("cannot create the database")?),
    };
    if !is_alone && location.file().is_some() {
        bail!(
            "--nats-url is for nodes that share a PostgreSQL database; add --database-url postgres://…"
        );
    }
    if !is_alone && config.storage_url.is_none() {
        log::warn!(
            "without --storage-url, the data dir must be shared by all nodes, since it holds the files"
        );
    }
    let blobs = Blobs::open(config.storage_url.as_deref(), data_dir)
        .context("cannot open the storage for files")?;
    let store = Store::open(&location, config.settings())?;
    // With several nodes, work that looks abandoned may belong to another node.
    if is_alone {
        Blobs::delete_partial_uploads(data_dir)?;
        store.write(startup::recover).map_err(Error::from)?;
    }
    Ok((store, blobs))
}

fn bind(config: &Config) -> anyhow::Result<TcpListener> {
    let address = config.listen.to_socket_addrs()?.next().context("that name has no address")?;
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    #[cfg(unix)]
    socket.set_reuse_address(true)?;
    // Accepted connections inherit this timeout. The kernel then drops a peer that has stopped
    // reading, which an actor cannot do while its socket is blocked.
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some((config.socket_timeout * 2).min(Duration::from_hours(24))))?;
    socket.bind(&address.into())?;
    socket.listen(LISTEN_BACKLOG)?;
    Ok(socket.into())
}

fn local_url(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("http://{address}")
}
