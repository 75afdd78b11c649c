//! `download`: saves an attachment.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde_json::{Value, json};
use tokio::fs::{self, File};

use crate::{
    client::{
        files,
        http::{Client, non_empty},
    },
    domain::primitives::json::RawJson,
};

#[derive(clap::Args)]
pub struct DownloadOptions {
    /// The attachment's id, att_…
    #[arg(value_parser = non_empty)]
    attachment: String,
    /// A file, a folder, or `-` for stdout [default: the attachment's name, in this folder]
    #[arg(long, short, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Overwrite an existing file
    #[arg(long)]
    force: bool,
}

pub async fn download(client: &Client, options: DownloadOptions) -> anyhow::Result<()> {
    let response = files::open(client, &options.attachment).await?;
    let name = files::name_of(&response, &options.attachment);
    let path = match options.output {
        Some(path) if path == Path::new("-") => {
            return files::copy(response, &name, tokio::io::stdout()).await;
        }
        Some(folder)
            if folder.is_dir() || folder.to_string_lossy().ends_with(std::path::is_separator) =>
        {
            folder.join(&name)
        }
        Some(path) => path,
        None => PathBuf::from(&name),
    };
    ensure!(
        options.force || !path.exists(),
        "{} is already there; add --force, or choose a name with --output",
        path.display()
    );
    // Write to a temporary file, so that a failed download neither looks complete nor damages an
    // existing file.
    let partial = path.with_file_name(format!(".{}.part", uuid::Uuid::new_v4().simple()));
    let file = File::create_new(&partial)
        .await
        .with_context(|| format!("cannot write {}", path.display()))?;
    let saved = async {
        files::copy(response, &name, file).await?;
        anyhow::Ok(fs::rename(&partial, &path).await?)
    }
    .await;
    if saved.is_err() {
        fs::remove_file(&partial).await.ok();
    }
    saved.with_context(|| {
        format!("cannot save {}; --output chooses another name", path.display())
    })?;
    let shown = path.display().to_string();
    client.show(&RawJson::of(&json!({ "path": shown })), |_: Value| format!("Saved {shown}."))
}
