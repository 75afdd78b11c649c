//! What a command has printed so far.

use crate::{
    domain::{files::upload::MAX_ATTACHMENT_BYTES, messages::content::MAX_TEXT_CHARS},
    runner::terminal::{Terminal, whole_characters},
};

pub enum Output {
    Raw(Vec<u8>),
    Terminal(Box<Terminal>),
}

impl Output {
    pub fn new(is_raw: bool) -> Self {
        if is_raw { Self::Raw(Vec::new()) } else { Self::Terminal(Box::default()) }
    }

    /// Fails once the output is too large to attach.
    pub fn write(&mut self, bytes: &[u8]) -> anyhow::Result<()> {
        let size = match self {
            Self::Raw(all) => {
                all.extend_from_slice(bytes);
                all.len()
            }
            Self::Terminal(terminal) => {
                terminal.write(bytes);
                terminal.size()
            }
        };
        anyhow::ensure!(
            size as u64 <= MAX_ATTACHMENT_BYTES,
            "the command printed more than 25 MiB"
        );
        Ok(())
    }

    pub fn text(&self) -> String {
        match self {
            Self::Raw(all) => String::from_utf8_lossy(all).into_owned(),
            Self::Terminal(terminal) => terminal.text(),
        }
    }

    /// The start of the text, as far as further output is unlikely to change it.
    pub fn stable_text(&self) -> String {
        let max_bytes = 4 * MAX_TEXT_CHARS;
        match self {
            Self::Raw(all) => {
                String::from_utf8_lossy(whole_characters(&all[..all.len().min(max_bytes)]))
                    .into_owned()
            }
            Self::Terminal(terminal) => terminal.stable_text(max_bytes),
        }
    }
}
