//! Uploading and downloading attachments.

use std::path::Path;

use anyhow::ensure;
use futures_util::TryStreamExt;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use percent_encoding::percent_decode_str;
use reqwest::{Body, Method, Response, header};
use serde::Deserialize;
use serde_json::json;
use sha2::{Digest, Sha256};
use tokio::{
    fs::{self, File},
    io::{AsyncWrite, AsyncWriteExt},
};
use tokio_util::io::ReaderStream;

use crate::{
    client::{
        http::{Client, segment},
        print,
    },
    domain::files::upload::MAX_ATTACHMENT_BYTES,
};

/// File systems allow 255 bytes. This leaves room for a prefix that makes a name unique.
const MAX_NAME_BYTES: usize = 240;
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

fn header_text(response: &Response, name: header::HeaderName) -> String {
    response
        .headers()
        .get(name)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default()
        .to_owned()
}

/// Starts a download. [`copy`] reads the response.
pub async fn open(client: &Client, attachment: &str) -> anyhow::Result<Response> {
    let redirect =
        client.respond(client.get(&format!("/v1/attachments/{}", segment(attachment)))).await?;
    client.respond(client.follow(Method::GET, &header_text(&redirect, header::LOCATION))).await
}

pub fn name_of(download: &Response, fallback: &str) -> String {
    let disposition = header_text(download, header::CONTENT_DISPOSITION);
    let encoded = disposition.rsplit_once("filename*=UTF-8''").unwrap_or_default().1;
    safe_name(&percent_decode_str(encoded).decode_utf8_lossy(), fallback)
}

/// The sender chose the name, so it must not leave its folder, be hidden, or read as a flag.
pub fn safe_name(name: &str, fallback: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control() || matches!(c, '\u{2028}' | '\u{2029}') || cfg!(windows) && c == ':'
    };
    let name = name.rsplit(['/', '\\']).next().unwrap_or_default().replace(is_unsafe, "_");
    // The end is kept, because it has the extension.
    let name = name[name.ceil_char_boundary(name.len().saturating_sub(MAX_NAME_BYTES))..]
        .trim_start_matches(['.', '-']);
    if name.is_empty() { fallback } else { name }.to_owned()
}

pub async fn copy(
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
