//! A message's content and attachments, and their validation.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        conversations::conversation::Resource,
        messages::message::MessageKind,
        primitives::{
            ids::UploadId,
            json::{self, RawJson},
            text,
        },
    },
    error::{Code, Error, Result},
};

pub const MAX_TEXT_CHARS: usize = 32_000;
pub const MAX_ATTACHMENTS: usize = 20;
const MAX_DATA_BYTES: usize = 64 * 1024;

/// At least one field is set.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Content {
    /// 1 to 32,000 characters, shown as Markdown. It can be empty only in a stream.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    /// Up to 64 KiB, returned exactly as sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub data: Option<RawJson>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attachment_id: Option<String>,
}

/// A plain string means `{text}`.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "describes `content` in the OpenAPI document")]
pub enum ContentOrText {
    Content(Content),
    Text(String),
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Attachment {
    File { attachment_id: String },
    Image { attachment_id: String },
    Link { url: String },
    Resource(Resource),
}

impl Content {
    pub fn of_text(text: impl Into<String>) -> Self {
        Self { text: Some(text.into()), ..Self::default() }
    }

    pub fn check(raw: Option<&RawJson>, is_streamed: bool) -> Result<Self> {
        let mut content: Self = match raw {
            None if is_streamed => Self::default(),
            None => return Err(Error::invalid("content", "is required")),
            Some(raw) if raw.is_object() => json::parse_object("content", raw.as_ref())?,
            Some(raw) => serde_json::from_str::<String>(raw.as_ref())
                .map(Self::of_text)
                .map_err(|_| Error::invalid("content", "must be a string or an object"))?,
        };
        if is_streamed {
            content.text.get_or_insert_default();
        }
        if content.text.is_none() && content.data.is_none() && content.attachment_id.is_none() {
            return Err(Error::invalid("content", "needs `text`, `data` or `attachment_id`"));
        }
        if content.text.as_deref() == Some("") && !is_streamed {
            return Err(Error::invalid("content.text", "must not be empty"));
        }
        check_length("content.text", content.text())?;
        check_object("content.data", content.data.as_ref(), MAX_DATA_BYTES)?;
        Ok(content)
    }

    pub fn text(&self) -> &str {
        self.text.as_deref().unwrap_or_default()
    }

    /// Returns the text, or else the JSON of `data`, for consumers that accept only text.
    pub fn text_or_data(&self) -> &str {
        self.text.as_deref().or(self.data.as_ref().map(AsRef::as_ref)).unwrap_or_default()
    }

    pub fn kind(&self) -> MessageKind {
        match (&self.attachment_id, &self.data) {
            (Some(_), _) => MessageKind::File,
            (None, Some(_)) => MessageKind::Structured,
            (None, None) => MessageKind::Text,
        }
    }

    /// Returns the uploads that this content or `attachments` refers to, without duplicates.
    pub fn uploads(&self, attachments: &[Attachment]) -> Result<Vec<UploadId>> {
        let attached = attachments.iter().filter_map(|attachment| match attachment {
            Attachment::File { attachment_id } | Attachment::Image { attachment_id } => {
                Some(attachment_id)
            }
            Attachment::Link { .. } | Attachment::Resource(_) => None,
        });
        let mut uploads = Vec::new();
        for id in self.attachment_id.iter().chain(attached) {
            let id = id.parse()?;
            if !uploads.contains(&id) {
                uploads.push(id);
            }
        }
        Ok(uploads)
    }
}

impl Attachment {
    pub fn check_all(attachments: Vec<Self>) -> Result<Vec<Self>> {
        if attachments.len() > MAX_ATTACHMENTS {
            return Err(Error::invalid(
                "attachments",
                format!("can have at most {MAX_ATTACHMENTS} items"),
            ));
        }
        let check = |(index, attachment)| match attachment {
            Self::Link { url } => {
                Ok(Self::Link { url: text::web_url(&format!("attachments[{index}].url"), &url)? })
            }
            Self::Resource(resource) => {
                resource.checked(&format!("attachments[{index}]")).map(Self::Resource)
            }
            upload => Ok(upload),
        };
        attachments.into_iter().enumerate().map(check).collect()
    }

    /// Returns the type and target of a link or resource. Uploads are described by `files` instead.
    pub fn pointer(&self) -> Option<(&str, &str)> {
        match self {
            Self::Link { url } => Some(("link", url)),
            Self::Resource(resource) => Some((&resource.resource_type, &resource.resource_id)),
            Self::File { .. } | Self::Image { .. } => None,
        }
    }
}

pub fn check_object(field: &str, json: Option<&RawJson>, max_bytes: usize) -> Result<()> {
    let Some(json) = json else { return Ok(()) };
    let bytes = json.as_ref().len();
    if !json.is_object() {
        return Err(Error::invalid(field, "must be a JSON object"));
    }
    if bytes > max_bytes {
        return Err(Error::invalid(
            field,
            format!("is {bytes} bytes and the limit is {max_bytes}"),
        ));
    }
    Ok(())
}

pub fn check_length(field: &str, text: &str) -> Result<()> {
    let chars = text.chars().count();
    if chars > MAX_TEXT_CHARS {
        return Err(Code::BodyTooLong.because(format!(
            "`{field}` has {chars} characters and the limit is {MAX_TEXT_CHARS}; \
             split it or send it as a file"
        )));
    }
    Ok(())
}
