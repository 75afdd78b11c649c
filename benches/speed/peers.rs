//! The external servers that the benchmarks use. Each is set to flush to disk before it responds.

use std::{
    fs,
    net::TcpListener,
    path::PathBuf,
    process::{Child, Command, Stdio},
};

use futures_util::future::join_all;
use tempfile::TempDir;

use crate::{
    load::{self, Connection, Measurement},
    support::eventually,
};

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

pub struct Peer {
    child: Child,
    pub address: String,
    _folder: TempDir,
}

impl Peer {
    /// `None` if the program is not on the PATH.
    async fn start(
        program: &str,
        flags: &[&str],
        settings: impl Fn(u16) -> String,
    ) -> Option<Self> {
        let (folder, port) =
            (tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap(), free_port());
        fs::write(folder.path().join("settings"), settings(port)).unwrap();
        let child = Command::new(program)
            .args(flags)
            .arg("settings")
            .current_dir(folder.path())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .ok()?;
        let peer = Self { child, address: format!("127.0.0.1:{port}"), _folder: folder };
        peer.connect().await;
        Some(peer)
    }

    pub async fn nats() -> Option<Self> {
        Self::start("nats-server", &["-c"], |port| {
            format!(
                "listen: 127.0.0.1:{port}\njetstream {{ store_dir: data, sync_interval: always }}\n"
            )
        })
        .await
    }

    async fn connect(&self) -> Connection {
        eventually("a peer", async || Connection::open(&self.address).await.ok()).await
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

pub async fn redis(senders: usize) -> Option<Measurement> {
    let peer = Peer::start("redis-server", &[], |port| {
        format!("bind 127.0.0.1\nport {port}\nsave \"\"\nappendonly yes\nappendfsync always\n")
    })
    .await?;
    let add = async |(number, connection): &mut (usize, Connection)| {
        connection.write(&format!("XADD mail{number} * text \"{}\"\r\n", load::words())).await;
        assert!(connection.read_line().await.starts_with('$'));
        connection.read_line().await;
    };
    Some(
        load::closed_loop(
            join_all((0..senders).map(async |number| (number, peer.connect().await))).await,
            add,
        )
        .await,
    )
}

pub async fn jetstream(senders: usize) -> Option<Measurement> {
    let peer = Peer::nats().await?;
    let connect = async |number: usize| {
        let mut connection = peer.connect().await;
        connection
            .write(&format!("CONNECT {{\"verbose\":false}}\r\nSUB inbox{number} 1\r\n"))
            .await;
        (number, connection)
    };
    request(
        &mut connect(0).await,
        "$JS.API.STREAM.CREATE.mail",
        r#"{"name":"mail","subjects":["mail.*"],"storage":"file"}"#,
    )
    .await;
    let publish = async |publisher: &mut (usize, Connection)| {
        let subject = format!("mail.{}", publisher.0);
        request(publisher, &subject, &load::words()).await;
    };
    Some(load::closed_loop(join_all((1..=senders).map(connect)).await, publish).await)
}

async fn request((number, connection): &mut (usize, Connection), subject: &str, payload: &str) {
    connection
        .write(&format!("PUB {subject} inbox{number} {}\r\n{payload}\r\n", payload.len()))
        .await;
    while !connection.read_line().await.starts_with("MSG") {
        if connection.line.starts_with("PING") {
            connection.write("PONG\r\n").await;
        }
    }
    let response = connection.read_line().await;
    assert!(!response.contains("\"error\""), "{response}");
}

/// A cluster with its default settings.
pub struct Postgres {
    programs: PathBuf,
    folder: TempDir,
    pub url: String,
}

impl Postgres {
    /// `None` without the `postgres` feature, or if PostgreSQL is not in Debian's location.
    pub fn start() -> Option<Self> {
        let versions =
            fs::read_dir("/usr/lib/postgresql").ok().filter(|_| cfg!(feature = "postgres"))?;
        let (programs, port) =
            (versions.map(|entry| entry.unwrap().path().join("bin")).max()?, free_port());
        let folder = tempfile::tempdir_in("/var/tmp").unwrap();
        fs::set_permissions(folder.path(), std::os::unix::fs::PermissionsExt::from_mode(0o777))
            .unwrap();
        let cluster = Self {
            programs,
            folder,
            url: format!("postgres://postgres@127.0.0.1:{port}/postgres"),
        };
        cluster.run(
            "initdb",
            &["--auth", "trust", "--username", "postgres", "--encoding", "UTF8", "--no-locale"],
        );
        cluster.run(
            "pg_ctl",
            &["--wait", "-l", "log", "-o", &format!("-h 127.0.0.1 -p {port} -k ''"), "start"],
        );
        Some(cluster)
    }

    fn run(&self, program: &str, arguments: &[&str]) {
        // PostgreSQL refuses to run as root.
        let wrapper = if rustix::process::geteuid().is_root() {
            &["runuser", "-u", "postgres", "--"][..]
        } else {
            &["env"]
        };
        let mut command = Command::new(wrapper[0]);
        command
            .args(&wrapper[1..])
            .arg(self.programs.join(program))
            .args(["-D", "data"])
            .args(arguments);
        assert!(
            command
                .current_dir(self.folder.path())
                .stdout(Stdio::null())
                .status()
                .unwrap()
                .success()
        );
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.run("pg_ctl", &["-m", "immediate", "stop"]);
    }
}
