//! The text of a message that is still being written.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::{
    domain::{
        messages::{
            content::{Attachment, MAX_TEXT_CHARS},
            details::Usage,
            message::State,
        },
        moderation::{
            safety::{self, Level, SafetyMode},
            scanner,
        },
        primitives::ids::{ConversationId, MessageId},
        settings::ServerSettings,
    },
    error::{Code, Error, Result},
};

/// Bounds the number of empty chunks, which keep a stream open without adding text.
const MAX_CHUNKS: u32 = 100_000;
/// Bytes of earlier text that are scanned with each chunk. The full text is scanned at the end.
const SCANNED_BEFORE: usize = 256;

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Chunk {
    /// Counts from 0.
    pub index: u32,
    /// An empty text only keeps the stream open.
    pub text: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Delta {
    pub message_id: MessageId,
    pub conversation_id: ConversationId,
    pub index: u32,
    pub text: String,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct StreamEnd {
    pub usage: Option<Usage>,
    /// The signature of the complete text.
    pub signature: Option<String>,
    /// Ends the stream as `interrupted`, for a sender that could not finish.
    pub interrupted: Option<bool>,
    /// Replaces the streamed text in the message that is sent.
    pub text: Option<String>,
    /// Added to those that the stream was opened with.
    pub attachments: Option<Vec<Attachment>>,
}

pub fn closed(state: State) -> Error {
    Code::StreamClosed.because("this stream has ended").with_details(json!({ "state": state }))
}

#[derive(Clone, Debug, Default)]
pub struct StreamText {
    pub text: String,
    pub next_index: u32,
    pub chars: usize,
}

impl StreamText {
    pub fn new(text: String) -> Self {
        Self { chars: text.chars().count(), text, next_index: 0 }
    }

    /// Returns whether the chunk is new. A refused chunk changes nothing.
    pub fn append(&mut self, chunk: &Chunk, scan: impl FnOnce(&str) -> Result<()>) -> Result<bool> {
        let (next_index, chars) = (self.next_index, self.chars + chunk.text.chars().count());
        if chunk.index < next_index {
            return Ok(false);
        }
        if chunk.index > next_index {
            return Err(Code::ChunkGap
                .because(format!("`index` is {}, and the next chunk is {next_index}", chunk.index))
                .with_details(json!({ "next_index": next_index })));
        }
        if chars > MAX_TEXT_CHARS || next_index >= MAX_CHUNKS {
            return Err(Code::BodyTooLong.because(format!(
                "a stream can have {MAX_TEXT_CHARS} characters in {MAX_CHUNKS} chunks; complete this one"
            )));
        }
        let length = self.text.len();
        let recent = self.text.floor_char_boundary(length.saturating_sub(SCANNED_BEFORE));
        self.text.push_str(&chunk.text);
        if let Err(refusal) = scan(&self.text[recent..]) {
            self.text.truncate(length);
            return Err(refusal);
        }
        (self.next_index, self.chars) = (next_index + 1, chars);
        Ok(true)
    }
}

/// Scans a chunk, since readers receive it immediately. Anything that starts like a key is refused:
/// the key may be incomplete, and there is no time to look it up.
pub fn scan_chunk(text: &str, settings: &ServerSettings) -> Result<()> {
    if settings.safety != SafetyMode::Off
        && scanner::has_server_key_prefix(text, settings.chosen_admin_key.as_deref())
    {
        return Err(safety::leaks_own_key());
    }
    match (settings.safety == SafetyMode::Enforce).then(|| scanner::scan(&[text])) {
        Some(safety) if safety.level == Level::High => Err(safety.refusal()),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn repeats_and_gaps_never_change_the_text(tries in prop::collection::vec(0..6u32, 0..40)) {
            let (pieces, mut written) = (["é", "", "界b", "\n", "😀", "z"], StreamText::default());
            for index in tries {
                let expected = written.next_index;
                let outcome = written.append(&Chunk { index, text: pieces[index as usize].to_owned() }, |_| Ok(()));
                prop_assert_eq!(outcome.ok(), (index <= expected).then_some(index == expected));
                prop_assert_eq!(&written.text, &pieces[..written.next_index as usize].concat());
            }
        }
    }
}
