//! The child process of a run: writes its stdin, reads its output, and kills it on drop.

use std::{ffi::OsStr, path::Path, process::Stdio, time::Duration};

use anyhow::{Context, ensure};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWriteExt},
    process::{ChildStdout, Command},
    task::JoinHandle,
};

use crate::client::print::escape_controls;

/// How many trailing bytes of stderr go into a failed run's error.
const ERROR_BYTES: usize = 2000;
/// How long to wait for output after the command exits. A background process that it started may
/// keep the pipes open forever.
const PIPE_DRAIN_TIMEOUT: Duration = Duration::from_millis(200);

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
    Ok(())
}

/// An incremental UTF-8 decoder that buffers an incomplete character until the rest arrives.
#[derive(Default)]
struct Utf8(Vec<u8>);

impl Utf8 {
    fn push(&mut self, bytes: &[u8]) -> String {
        self.0.extend_from_slice(bytes);
        let tail = self.0.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
        let is_unfinished = str::from_utf8(tail).is_err_and(|error| error.error_len().is_none());
        let rest = self.0.split_off(self.0.len() - if is_unfinished { tail.len() } else { 0 });
        String::from_utf8_lossy(&std::mem::replace(&mut self.0, rest)).into_owned()
    }
}

/// A running command. Dropping it kills the command and, on Unix, its whole process group.
pub struct Child {
    process: tokio::process::Child,
    group: Option<u32>,
    stdout: Option<ChildStdout>,
    decoder: Utf8,
    stderr_tail: JoinHandle<String>,
}

impl Child {
    pub fn start(mut command: Command, input: String) -> anyhow::Result<Self> {
        #[cfg(unix)]
        command.process_group(0);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .kill_on_drop(true);
        let mut process = command.spawn().context("cannot start the command")?;
        let (mut stdin, stderr) =
            process.stdin.take().zip(process.stderr.take()).context("the command has no pipes")?;
        // Write errors are ignored, because a command need not read its stdin.
        tokio::spawn(async move { stdin.write_all(input.as_bytes()).await.ok() });
        Ok(Self {
            group: process.id(),
            stdout: process.stdout.take(),
            process,
            decoder: Utf8::default(),
            stderr_tail: tokio::spawn(relay(stderr)),
        })
    }

    /// Returns the next piece of stdout, or `None` once it is all read and the command has exited.
    pub async fn read(&mut self) -> std::io::Result<Option<String>> {
        let mut buffer = vec![0; 16 * 1024];
        let Some(stdout) = &mut self.stdout else { return self.process.wait().await.map(|_| None) };
        let exited = async {
            self.process.wait().await.ok();
            tokio::time::sleep(PIPE_DRAIN_TIMEOUT).await;
        };
        let count = tokio::select! {
            biased;
            count = stdout.read(&mut buffer) => count?,
            () = exited => 0,
        };
        if count == 0 {
            self.stdout = None;
            return Ok(Some(String::from_utf8_lossy(&self.decoder.0).into_owned()));
        }
        Ok(Some(self.decoder.push(&buffer[..count])))
    }

    /// Waits for the command to exit. If it failed, returns its status and the end of its stderr.
    pub async fn failure(&mut self) -> std::io::Result<Option<String>> {
        let status = self.process.wait().await?;
        if status.success() {
            return Ok(None);
        }
        let said = tokio::time::timeout(PIPE_DRAIN_TIMEOUT, &mut self.stderr_tail)
            .await
            .ok()
            .and_then(Result::ok)
            .unwrap_or_default();
        Ok(Some(format!("the command ended with {status}\n{said}").trim_end().to_owned()))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        #[cfg(unix)]
        if let Some(group) =
            self.group.and_then(|id| rustix::process::Pid::from_raw(id.cast_signed()))
        {
            rustix::process::kill_process_group(group, rustix::process::Signal::KILL).ok();
        }
    }
}

/// Copies the command's stderr to the runner's, and returns the last `ERROR_BYTES` of it.
async fn relay(mut stderr: impl AsyncRead + Unpin) -> String {
    let (mut buffer, mut decoder, mut kept) = (vec![0; 4096], Utf8::default(), String::new());
    while let Ok(count @ 1..) = stderr.read(&mut buffer).await {
        let text = decoder.push(&buffer[..count]);
        eprint!("{}", escape_controls(&text));
        kept.push_str(&text);
        kept.drain(..kept.ceil_char_boundary(kept.len().saturating_sub(ERROR_BYTES)));
    }
    kept
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn decoding_does_not_depend_on_chunk_boundaries(text in "[aé界😀]{0,12}", junk in prop::collection::vec(any::<u8>(), 0..3), size in 1..6usize) {
            let (bytes, mut decoder) = ([text.as_bytes(), &junk, text.as_bytes(), b"."].concat(), Utf8::default());
            let read: String = bytes.chunks(size).map(|chunk| decoder.push(chunk)).collect();
            prop_assert_eq!(read, String::from_utf8_lossy(&bytes));
        }
    }
}
