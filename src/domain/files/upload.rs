//! Files that are attached to messages.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::primitives::{
        ids::{AgentPk, UploadId},
        text,
        time::Timestamp,
    },
    error::{Code, Error, Result},
};

pub const MAX_ATTACHMENT_BYTES: u64 = 25 * 1024 * 1024;
pub const OPAQUE_TYPE: &str = "application/octet-stream";

string_enum! {
    pub enum UploadStage {
        /// The bytes have not been uploaded yet.
        Announced,
        Stored,
        /// Attached to a message, so it is kept.
        Sent,
        /// Never attached to a message, and being deleted.
        Swept,
    }
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct UploadRequest {
    filename: String,
    /// Any type; `application/octet-stream` when absent.
    content_type: Option<String>,
    /// In bytes, up to 25 MiB.
    size: u64,
    /// The SHA-256 of the bytes, in hex.
    sha256: String,
}

#[derive(Clone, Debug)]
pub struct Upload {
    pub id: UploadId,
    pub uploader_pk: AgentPk,
    pub filename: String,
    pub content_type: String,
    pub size: i64,
    pub sha256: String,
    pub stage: UploadStage,
    /// Whether the first bytes match `content_type`, and that is a safe image type.
    pub is_image: bool,
    pub created_at: Timestamp,
}

/// Metadata that lets a client show a file without downloading it.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct FileInfo {
    pub attachment_id: String,
    pub filename: String,
    pub content_type: String,
    pub size: i64,
    pub sha256: String,
    /// Whether it is an image that is served inline.
    pub is_image: bool,
}

impl UploadRequest {
    pub fn check(self, uploader_pk: AgentPk) -> Result<Upload> {
        if self.size > MAX_ATTACHMENT_BYTES {
            return Err(Code::PayloadTooLarge.because(format!(
                "`size` is {} bytes and the limit is {MAX_ATTACHMENT_BYTES} (25 MiB)",
                self.size
            )));
        }
        let sha256 = self.sha256.trim().to_ascii_lowercase();
        if sha256.len() != 64 || !sha256.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(Error::invalid("sha256", "must be 64 hex digits"));
        }
        let content_type = text::optional_line("content_type", self.content_type.as_deref(), 255)?
            .unwrap_or_else(|| OPAQUE_TYPE.to_owned());
        if !content_type.is_ascii() || content_type.parse::<mime_guess::Mime>().is_err() {
            return Err(Error::invalid("content_type", "must be a media type like text/plain"));
        }
        Ok(Upload {
            id: UploadId::generate(),
            uploader_pk,
            filename: text::line("filename", &self.filename, 255)?,
            content_type,
            size: self.size.cast_signed(),
            sha256,
            stage: UploadStage::Announced,
            is_image: false,
            created_at: Timestamp::now(),
        })
    }
}

impl Upload {
    pub fn check_attachable_by(&self, sender: AgentPk) -> Result<()> {
        match self.stage {
            _ if self.uploader_pk != sender => Err(self.id.not_found()),
            UploadStage::Swept => Err(self.id.not_found()),
            UploadStage::Announced => Err(Error::invalid(
                "attachment_id",
                format!("names {}, whose bytes have not been PUT to its `upload_url`", self.id),
            )),
            UploadStage::Stored | UploadStage::Sent => Ok(()),
        }
    }

    /// Returns the content type for downloads: the declared one only if a browser never runs script
    /// from that type.
    pub fn served_type(&self) -> &str {
        let essence = self.content_type.split(';').next().unwrap_or_default().trim();
        let is_inert = matches!(
            essence,
            "application/json"
                | "application/pdf"
                | "application/zip"
                | "text/csv"
                | "text/markdown"
                | "text/plain"
        ) || essence.starts_with("audio/") && !essence.contains('+')
            || essence.starts_with("video/") && !essence.contains('+');
        if is_inert || self.is_image { &self.content_type } else { OPAQUE_TYPE }
    }

    pub fn info(&self) -> FileInfo {
        FileInfo {
            attachment_id: self.id.to_string(),
            filename: self.filename.clone(),
            content_type: self.content_type.clone(),
            size: self.size,
            sha256: self.sha256.clone(),
            is_image: self.is_image,
        }
    }
}

/// Detects an image type from a file's first bytes. Returns only types that cannot carry script.
pub fn safe_image_type(head: &[u8]) -> Option<&'static str> {
    let sniffed = infer::get(head)?.mime_type();
    matches!(sniffed, "image/png" | "image/jpeg" | "image/gif" | "image/webp").then_some(sniffed)
}
