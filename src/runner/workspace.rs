//! A run's temporary folder: the files that the command gets, and those that it leaves.

use std::{
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use tempfile::TempDir;

use crate::{
    client::{files, http::Client, print},
    domain::{
        files::upload::FileInfo,
        messages::{
            content::{Attachment, MAX_ATTACHMENTS},
            details::Usage,
        },
        primitives::json::{RawJson, parse_body},
    },
    runner::claimed_run::{ClaimedRun, Message},
};

const MAX_INPUT_BYTES: i64 = 1024 * 1024 * 1024;
/// Files of earlier messages are fetched again for each run, so there is less room for them.
const MAX_EARLIER_FILES: usize = 10;
const MAX_EARLIER_BYTES: i64 = 50 * 1024 * 1024;
/// How many entries of the output folder are looked at.
const MAX_OUTPUT_ENTRIES: usize = 1000;
pub const LONG_OUTPUT_NAME: &str = "output.txt";

pub struct Workspace {
    folder: TempDir,
    /// By attachment id.
    downloaded: HashMap<String, PathBuf>,
}

#[derive(Default)]
pub struct Uploaded {
    pub attachments: Vec<Attachment>,
    /// A sentence for each file that could not be attached.
    pub problems: Vec<String>,
}

impl Workspace {
    pub fn create(run: &ClaimedRun, history: &[RawJson]) -> anyhow::Result<Self> {
        let folder = tempfile::Builder::new().prefix("postroom-run-").tempdir()?;
        #[cfg(unix)]
        fs::set_permissions(&folder, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
        for name in ["files", "earlier", "output"] {
            fs::create_dir(folder.path().join(name))?;
        }
        fs::write(folder.path().join("input.json"), run.raw_inputs.as_ref())?;
        fs::write(folder.path().join("history.json"), RawJson::of(&history).as_ref())?;
        Ok(Self { folder, downloaded: HashMap::new() })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn output_dir(&self) -> PathBuf {
        self.path("output")
    }

    pub fn variables(&self) -> [(&'static str, PathBuf); 5] {
        [
            ("POSTROOM_INPUT_FILE", self.path("input.json")),
            ("POSTROOM_HISTORY_FILE", self.path("history.json")),
            ("POSTROOM_FILES_DIR", self.path("files")),
            ("POSTROOM_OUTPUT_DIR", self.output_dir()),
            ("POSTROOM_USAGE_FILE", self.path("usage.json")),
        ]
    }

    pub fn path_of(&self, file: &FileInfo) -> Option<&Path> {
        self.downloaded.get(&file.attachment_id).map(PathBuf::as_path)
    }

    pub async fn download_inputs(
        &mut self,
        client: &Client,
        inputs: &[Message],
    ) -> anyhow::Result<()> {
        let files = || inputs.iter().flat_map(|input| &input.files);
        ensure!(
            files().map(|file| file.size).sum::<i64>() <= MAX_INPUT_BYTES,
            "the run's files are over 1 GiB in total"
        );
        for file in files() {
            self.download(client, file, "files")
                .await
                .with_context(|| format!("cannot download {}", file.attachment_id))?;
        }
        Ok(())
    }

    /// Takes the first files that fit. A file that cannot be fetched is skipped.
    pub async fn download_earlier(
        &mut self,
        client: &Client,
        messages: impl Iterator<Item = &Message>,
    ) {
        let (mut count, mut bytes) = (0, 0);
        for file in messages.flat_map(|message| &message.files) {
            let fits = count < MAX_EARLIER_FILES && bytes + file.size <= MAX_EARLIER_BYTES;
            if fits && self.path_of(file).is_none() {
                (count, bytes) = (count + 1, bytes + file.size);
                self.download(client, file, "earlier").await.ok();
            }
        }
    }

    async fn download(
        &mut self,
        client: &Client,
        file: &FileInfo,
        subfolder: &str,
    ) -> anyhow::Result<()> {
        if self.path_of(file).is_some() {
            return Ok(());
        }
        let (folder, name) = (self.path(subfolder), files::safe_name(&file.filename, "file"));
        let (mut path, mut number) = (folder.join(&name), 1);
        while path.exists() {
            number += 1;
            path = folder.join(format!("{number}-{name}"));
        }
        client
            .retry(async || {
                let response = files::open(client, &file.attachment_id).await?;
                files::copy(response, &name, tokio::fs::File::create(&path).await?).await
            })
            .await?;
        self.downloaded.insert(file.attachment_id.clone(), path);
        Ok(())
    }

    pub fn usage(&self) -> Option<Usage> {
        let usage = parse_body(&fs::read(self.path("usage.json")).ok()?).and_then(Usage::checked);
        usage
            .inspect_err(|error| print::log(&format!("POSTROOM_USAGE_FILE is ignored: {error}")))
            .ok()
    }

    /// Uploads `long_output` and the files in the output folder. If any cannot be attached, the
    /// folder is kept, so that nothing is lost.
    pub async fn upload(
        &mut self,
        client: &Client,
        long_output: Option<&str>,
    ) -> anyhow::Result<Uploaded> {
        let mut paths = self.output_files()?;
        if let Some(text) = long_output {
            fs::write(self.path(LONG_OUTPUT_NAME), text)?;
            paths.insert(0, self.path(LONG_OUTPUT_NAME));
        }
        let mut uploaded = Uploaded::default();
        let excess = paths.split_off(paths.len().min(MAX_ATTACHMENTS));
        for path in paths {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            match upload_file(client, &path).await {
                Ok(attachment_id) => uploaded.attachments.push(Attachment::File { attachment_id }),
                Err(error) => uploaded.problems.push(format!("{name} is not attached: {error}.")),
            }
        }
        if !excess.is_empty() {
            uploaded.problems.push(format!(
                "{} more files are not attached: a message can have {MAX_ATTACHMENTS}.",
                excess.len()
            ));
        }
        if !uploaded.problems.is_empty() {
            self.keep();
        }
        Ok(uploaded)
    }

    /// For a run that has failed, and so attaches nothing.
    pub fn keep_if_it_has_output(&mut self) {
        if self.output_files().is_ok_and(|files| !files.is_empty()) {
            self.keep();
        }
    }

    fn keep(&mut self) {
        self.folder.disable_cleanup(true);
        let folder = self.folder.path().display();
        print::log(&format!("Some files are not attached, and are kept in {folder}"));
    }

    /// Includes those in subfolders, and does not follow links.
    fn output_files(&self) -> std::io::Result<Vec<PathBuf>> {
        let (mut found, mut folders, mut entries_left) =
            (Vec::new(), vec![self.output_dir()], MAX_OUTPUT_ENTRIES);
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder).into_iter().flatten().take(entries_left) {
                let entry = entry?;
                entries_left -= 1;
                if entry.file_type()?.is_dir() {
                    folders.push(entry.path())
                } else {
                    found.push(entry.path())
                }
            }
        }
        found.sort();
        Ok(found)
    }
}

/// A link could lead to a file that the command itself may not read, if it runs in a sandbox.
async fn upload_file(client: &Client, path: &Path) -> anyhow::Result<String> {
    ensure!(!path.is_symlink(), "it is a link");
    client.retry(async || files::upload(client, path).await).await
}
