//! Uploading and downloading attachments.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use futures_util::TryStreamExt;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use percent_encoding::percent_decode_str;
use reqwest::{Body, Method, Response, header};
use serde::Deserialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use tokio::{
    fs::{self, File},
    io::{AsyncWrite, AsyncWriteExt},
};
use tokio_util::io::ReaderStream;

use crate::{
    client::{
        http::{Client, non_empty, segment},
        print,
    },
    domain::{files::upload::MAX_ATTACHMENT_BYTES, primitives::json::RawJson},
};

const CHUNK_BYTES: usize = 64 * 1024;

/// Returns a progress bar that is drawn on stderr, and only if stderr is a terminal.
fn progress(name: &str, size: u64) -> anyhow::Result<ProgressBar> {
    let style = ProgressStyle::with_template("{wide_msg} {bar:16} {percent:>3}%")?;
    Ok(ProgressBar::new(size)
        .with_style(style)
        .with_message(print::escape_controls(name))
        .with_finish(ProgressFinish::AndClear))
}

/// Uploads a file and returns its `attachment_id`.
pub async fn upload(client: &Client, path: &Path) -> anyhow::Result<String> {
    #[derive(Deserialize)]
    struct Slot {
        attachment_id: String,
        upload_url: String,
    }
    let metadata = fs::metadata(path).await?;
    let (size, filename) = (metadata.len(), path.file_name().unwrap_or_default().to_string_lossy());
    ensure!(metadata.is_file(), "it is not a file");
    ensure!(size <= MAX_ATTACHMENT_BYTES, "it has {size} bytes, and the limit is 25 MiB");
    let chunks =
        async || anyhow::Ok(ReaderStream::with_capacity(File::open(path).await?, CHUNK_BYTES));
    let hasher = chunks()
        .await?
        .try_fold(Sha256::new(), async |hasher, chunk| Ok(hasher.chain_update(chunk)))
        .await?;
    let announcement = json!({
        "filename": filename,
        "content_type": mime_guess::from_path(path).first_raw(),
        "size": size,
        "sha256": hex::encode(hasher.finalize()),
    });
    let slot: Slot = client.call(client.post("/v1/uploads").json(&announcement)).await?;
    let bar = progress(&filename, size)?;
    let body =
        Body::wrap_stream(chunks().await?.inspect_ok(move |chunk| bar.inc(chunk.len() as u64)));
    client
        .respond(
            client
                .follow(Method::PUT, &slot.upload_url)
                .header(header::CONTENT_LENGTH, size)
                .body(body),
        )
        .await?;
    Ok(slot.attachment_id)
}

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

fn header_text(response: &Response, name: header::HeaderName) -> String {
    response
        .headers()
        .get(name)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default()
        .to_owned()
}

/// Returns a safe file name from a `Content-Disposition` header. The sender chose the name, so it
/// must not escape the folder or create a hidden file.
fn local_name(disposition: &str, fallback: &str) -> String {
    let encoded = disposition.rsplit_once("filename*=UTF-8''").unwrap_or_default().1;
    let name = percent_decode_str(encoded).decode_utf8_lossy();
    let name = name.rsplit(['/', '\\']).next().unwrap_or_default().trim_start_matches('.');
    let is_drive_mark = |c| cfg!(windows) && c == ':';
    if name.is_empty() { fallback.to_owned() } else { name.replace(is_drive_mark, "_") }
}

pub async fn download(client: &Client, options: DownloadOptions) -> anyhow::Result<()> {
    let redirect = client
        .respond(client.get(&format!("/v1/attachments/{}", segment(&options.attachment))))
        .await?;
    let response = client
        .respond(client.follow(Method::GET, &header_text(&redirect, header::LOCATION)))
        .await?;
    let name =
        local_name(&header_text(&response, header::CONTENT_DISPOSITION), &options.attachment);
    let path = match options.output {
        Some(path) if path == Path::new("-") => {
            return copy(response, &name, tokio::io::stdout()).await;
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
        copy(response, &name, file).await?;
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

async fn copy(
    mut response: Response,
    name: &str,
    mut out: impl AsyncWrite + Unpin,
) -> anyhow::Result<()> {
    let (bar, mut hasher) =
        (progress(name, response.content_length().unwrap_or(0))?, Sha256::new());
    while let Some(chunk) = response.chunk().await? {
        out.write_all(&chunk).await?;
        hasher.update(&chunk);
        bar.inc(chunk.len() as u64);
    }
    out.flush().await?;
    let is_whole = header_text(&response, header::ETAG).contains(&hex::encode(hasher.finalize()));
    ensure!(is_whole, "the download does not match its SHA-256; try again");
    Ok(())
}
