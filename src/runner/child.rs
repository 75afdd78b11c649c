//! The command's process: its input, its output and its end.

use std::{
    ffi::OsStr,
    path::Path,
    process::{ExitStatus, Stdio},
    time::Duration,
};

use anyhow::{Context, ensure};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    process::{ChildStderr, ChildStdout, Command},
};

/// Outside Linux, a process that the command left behind can keep its pipes open forever.
pub const PIPE_DRAIN_TIMEOUT: Duration = Duration::from_millis(200);

/// Checks at startup that the program exists, so that a typo does not fail any runs.
pub fn check_exists(program: &OsStr) -> anyhow::Result<()> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_found = cfg!(not(unix))
        || Path::new(program).is_file()
        || std::env::split_paths(&path).any(|folder| folder.join(program).is_file());
    ensure!(
        is_found,
        "there is no program `{}`. For a line of shell, write: postroom run -- sh -c '…'",
        program.display()
    );
    #[cfg(unix)]
    if program.as_encoded_bytes().contains(&b'/') {
        rustix::fs::access(program, rustix::fs::Access::EXEC_OK).with_context(|| {
            format!("`{0}` is not executable. Run: chmod +x {0}", program.display())
        })?;
    }
    Ok(())
}

/// On Unix, the process is the command's supervisor.
pub struct Child {
    process: tokio::process::Child,
    stdout: Option<ChildStdout>,
}

impl Child {
    pub fn start(mut command: Command, input: String) -> anyhow::Result<(Self, ChildStderr)> {
        // In a group of its own, it does not get the terminal's Ctrl-C before the runner stops it.
        #[cfg(unix)]
        command.process_group(0).arg0("postroom");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut process = command.spawn().context("cannot start the command")?;
        let (mut stdin, stderr) =
            process.stdin.take().zip(process.stderr.take()).context("the command has no pipes")?;
        // A command need not read its input.
        tokio::spawn(async move { stdin.write_all(input.as_bytes()).await.ok() });
        Ok((Self { stdout: process.stdout.take(), process }, stderr))
    }

    /// Returns `None` once the command has exited and all its output has been read.
    pub async fn read(&mut self) -> std::io::Result<Option<Vec<u8>>> {
        let mut buffer = Vec::with_capacity(16 * 1024);
        if let Some(stdout) = &mut self.stdout {
            let exited = async {
                self.process.wait().await.ok();
                tokio::time::sleep(PIPE_DRAIN_TIMEOUT).await;
            };
            tokio::select! {
                biased;
                read = stdout.read_buf(&mut buffer) => drop(read?),
                () = exited => {}
            }
        }
        if !buffer.is_empty() {
            return Ok(Some(buffer));
        }
        self.stdout = None;
        self.process.wait().await.map(|_| None)
    }

    pub async fn wait(&mut self) -> std::io::Result<ExitStatus> {
        self.process.wait().await
    }

    /// Returns when the command and its descendants have ended. Their output is read meanwhile, so
    /// that a full pipe cannot keep them from cleaning up.
    pub async fn stop(&mut self) {
        self.terminate();
        while let Ok(Some(_)) = self.read().await {}
    }

    #[cfg(unix)]
    fn terminate(&mut self) {
        use rustix::process::{Pid, Signal, kill_process};
        if let Some(pid) = self.process.id().and_then(|id| Pid::from_raw(id.cast_signed())) {
            kill_process(pid, Signal::TERM).ok();
        }
    }

    #[cfg(not(unix))]
    fn terminate(&mut self) {
        self.process.start_kill().ok();
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.terminate();
    }
}
