//! A small process between the runner and each command, which sees that nothing outlives the command.
//!
//! On Linux it adopts orphans, so it finds every descendant, even one that has called `setsid`. It
//! also notices if the runner is killed. Elsewhere it reaches only the command's process group.

use std::{
    ffi::OsString,
    os::unix::process::CommandExt,
    process::{Command, ExitCode},
    time::Duration,
};

use anyhow::Context;
use rustix::process::{self, Pid, Signal, WaitOptions, WaitStatus};
use tokio::{
    signal::unix::{self, SignalKind},
    time::timeout,
};

use crate::{config::parse_duration, shutdown::stop_signal};

/// After the command exits, a background process such as `tee` gets this long to finish by itself.
const BACKGROUND_WAIT: Duration = Duration::from_millis(200);
/// Background processes get a shorter grace period, because the reply waits for them.
const BACKGROUND_GRACE: Duration = Duration::from_secs(1);
/// A process can fork while it is being killed, so SIGKILL is repeated.
const KILL_ROUNDS: usize = 100;
const POLL_INTERVAL: Duration = Duration::from_millis(20);

#[derive(clap::Args)]
pub struct SuperviseOptions {
    #[arg(long, value_parser = parse_duration)]
    grace: Duration,
    #[arg(long)]
    runner_pid: i32,
    #[arg(required = true, last = true)]
    command: Vec<OsString>,
}

/// Returns the command line that runs `command` under a supervisor.
pub fn wrap(command: &[OsString], grace: Duration) -> std::io::Result<Vec<OsString>> {
    // On Linux this path still works after an upgrade has replaced the binary.
    let binary =
        if cfg!(target_os = "linux") { "/proc/self/exe".into() } else { std::env::current_exe()? };
    let flags = [
        "supervise".to_owned(),
        format!("--grace={}ms", grace.as_millis()),
        format!("--runner-pid={}", std::process::id()),
        "--".to_owned(),
    ];
    Ok([binary.into()]
        .into_iter()
        .chain(flags.map(OsString::from))
        .chain(command.to_vec())
        .collect())
}

/// Runs the command until it exits or SIGTERM comes, ends its descendants, and returns its status.
pub async fn run(options: SuperviseOptions) -> anyhow::Result<ExitCode> {
    let (stop, exits) = (stop_signal()?, unix::signal(SignalKind::child())?);
    #[cfg(target_os = "linux")]
    {
        process::set_child_subreaper(Some(process::getpid()))?;
        process::set_parent_process_death_signal(Some(Signal::TERM))?;
    }
    anyhow::ensure!(
        process::getppid() == Pid::from_raw(options.runner_pid),
        "the runner has exited"
    );

    let (program, arguments) = (&options.command[0], &options.command[1..]);
    let command = Command::new(program).args(arguments).process_group(0).spawn();
    let command = command.with_context(|| format!("cannot start {}", program.display()))?;
    let mut tree = ProcessTree { leader: Pid::from_child(&command), status: None, exits };

    let mut grace = options.grace;
    tokio::select! {
        () = tree.until_leader_exits() => {
            tree.becomes_empty_within(BACKGROUND_WAIT).await;
            grace = grace.min(BACKGROUND_GRACE);
        }
        () = stop => {}
    }
    tree.end(grace).await;
    Ok(tree.exit_code())
}

struct ProcessTree {
    leader: Pid,
    /// The leader's, once it has exited.
    status: Option<WaitStatus>,
    exits: unix::Signal,
}

impl ProcessTree {
    /// Collects the children that have exited, and returns whether no process is left.
    fn reap(&mut self) -> bool {
        loop {
            match process::wait(WaitOptions::NOHANG) {
                Ok(Some((pid, status))) if pid == self.leader => self.status = Some(status),
                Ok(Some(_)) => {}
                Ok(None) => return false,
                Err(_) => {
                    return cfg!(target_os = "linux")
                        || process::test_kill_process_group(self.leader).is_err();
                }
            }
        }
    }

    async fn until_leader_exits(&mut self) {
        while !self.reap() && self.status.is_none() {
            self.exits.recv().await;
        }
    }

    async fn becomes_empty_within(&mut self, limit: Duration) -> bool {
        let wait = async {
            while !self.reap() {
                timeout(POLL_INTERVAL, self.exits.recv()).await.ok();
            }
        };
        timeout(limit, wait).await.is_ok()
    }

    async fn end(&mut self, grace: Duration) {
        let kills = std::iter::repeat_n((Signal::KILL, POLL_INTERVAL), KILL_ROUNDS);
        for (signal, wait) in [(Signal::TERM, grace)].into_iter().chain(kills) {
            if self.reap() {
                return;
            }
            self.signal_all(signal);
            self.becomes_empty_within(wait).await;
        }
    }

    fn signal_all(&self, signal: Signal) {
        if cfg!(target_os = "linux") {
            for pid in descendants() {
                process::kill_process(pid, signal).ok();
            }
        } else {
            process::kill_process_group(self.leader, signal).ok();
        }
    }

    /// As in a shell, a command that a signal ended has 128 plus the signal's number.
    fn exit_code(&self) -> ExitCode {
        let code = self.status.and_then(|status| {
            status.exit_status().or(status.terminating_signal().map(|signal| 128 + signal))
        });
        code.and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from)
    }
}

/// Reads this process's descendants from Linux's `/proc`.
fn descendants() -> Vec<Pid> {
    let pid_and_parent = |entry: std::fs::DirEntry| {
        let pid = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let stat = std::fs::read(entry.path().join("stat")).ok()?;
        // The fields are `pid (name) state parent`, and the name can contain any byte.
        let after_name = str::from_utf8(stat.rsplit(|byte| *byte == b')').next()?).ok()?;
        Some((pid, Pid::from_raw(after_name.split_whitespace().nth(1)?.parse().ok()?)?))
    };
    let mut others: Vec<_> = std::fs::read_dir("/proc")
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(pid_and_parent)
        .collect();
    let (mut found, mut parents) = (Vec::new(), vec![process::getpid()]);
    while let Some(parent) = parents.pop() {
        for (child, _) in others.extract_if(.., |(_, its_parent)| *its_parent == parent) {
            found.push(child);
            parents.push(child);
        }
    }
    found
}
