//! Turns a command's output into the text that a terminal would end up showing.

use std::collections::VecDeque;

use vte::{Params, Parser, Perform};

/// The cursor can move up within this many lines. Earlier ones are final.
const ROWS: usize = 100;
/// How far the cursor can move past the end of a line. Printed lines do not wrap.
const COLUMNS: usize = 500;

#[derive(Default)]
pub struct Terminal {
    parser: Parser,
    screen: Screen,
    /// The start of a character. The parser can lose the bytes that follow a split one.
    incomplete: Vec<u8>,
}

struct Screen {
    /// The lines that have scrolled out of reach, each with its line break.
    scrollback: String,
    lines: VecDeque<Vec<char>>,
    row: usize,
    column: usize,
    /// How many of the last lines the command has been rewriting.
    redrawn_lines: usize,
}

impl Default for Screen {
    fn default() -> Self {
        Self {
            scrollback: String::new(),
            lines: [Vec::new()].into(),
            row: 0,
            column: 0,
            redrawn_lines: 0,
        }
    }
}

/// Leaves out the bytes at the end that may be the start of a character.
pub fn whole_characters(bytes: &[u8]) -> &[u8] {
    let incomplete = bytes.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
    &bytes[..bytes.len() - incomplete]
}

impl Terminal {
    /// A control code or a character may be split between calls.
    pub fn write(&mut self, bytes: &[u8]) {
        self.incomplete.extend_from_slice(bytes);
        let whole = whole_characters(&self.incomplete).len();
        self.parser.advance(&mut self.screen, &self.incomplete[..whole]);
        self.incomplete.drain(..whole);
    }

    pub fn text(&self) -> String {
        self.screen.text(self.screen.lines.len(), usize::MAX)
    }

    /// About the first `max_bytes` of the text, without the lines that look like a progress display.
    pub fn stable_text(&self, max_bytes: usize) -> String {
        let screen = &self.screen;
        let is_percentage = screen.lines.back().and_then(|line| line.last()) == Some(&'%');
        let unstable = screen.redrawn_lines.max(is_percentage.into());
        screen.text(screen.lines.len().saturating_sub(unstable), max_bytes)
    }

    /// A lower bound of the text's size in bytes.
    pub fn size(&self) -> usize {
        self.screen.scrollback.len() + self.screen.lines.iter().map(Vec::len).sum::<usize>()
    }

    /// Bounds the memory of a log, of which only the end matters.
    pub fn keep_end(&mut self, max_size: usize) {
        let Screen { scrollback, lines, column, .. } = &mut self.screen;
        scrollback
            .drain(..scrollback.ceil_char_boundary(scrollback.len().saturating_sub(max_size)));
        for line in lines {
            line.drain(..line.len().saturating_sub(max_size));
        }
        *column = max_size.min(*column);
    }
}

impl Screen {
    fn text(&self, rows: usize, max_bytes: usize) -> String {
        let mut text = self.scrollback[..self.scrollback.floor_char_boundary(max_bytes)].to_owned();
        if text.len() < self.scrollback.len() {
            return text;
        }
        for (row, line) in self.lines.iter().take(rows).enumerate() {
            if text.len() > max_bytes {
                break;
            }
            text.extend((row > 0).then_some('\n'));
            text.extend(line.iter().take(max_bytes));
        }
        text
    }

    fn new_line(&mut self) {
        (self.row, self.column) = (self.row + 1, 0);
        if self.row < self.lines.len() {
            return;
        }
        // A display of several lines is drawn again after each line break.
        if self.redrawn_lines == 1 {
            self.redrawn_lines = 0;
        }
        self.lines.push_back(Vec::new());
        if self.lines.len() > ROWS {
            self.scrollback.extend(self.lines.pop_front().into_iter().flatten().chain(['\n']));
            self.row -= 1;
        }
    }

    fn move_to(&mut self, row: usize, column: usize) {
        self.row = row.min(self.lines.len() - 1);
        let line = &self.lines[self.row];
        self.column = column.min(line.len().max(COLUMNS));
        let rows_to_end = self.lines.len() - self.row;
        if self.column < line.len() || rows_to_end > 1 {
            self.redrawn_lines = self.redrawn_lines.max(rows_to_end);
        }
    }

    fn erase_in_line(&mut self, mode: usize) {
        let line = &mut self.lines[self.row];
        match mode {
            0 => line.truncate(self.column),
            1 => line.iter_mut().take(self.column + 1).for_each(|cell| *cell = ' '),
            _ => line.clear(),
        }
    }

    fn erase_in_display(&mut self, mode: usize) {
        match mode {
            0 => {
                self.erase_in_line(0);
                self.lines.truncate(self.row + 1);
            }
            2 => {
                *self = Self { scrollback: std::mem::take(&mut self.scrollback), ..Self::default() }
            }
            _ => {}
        }
    }
}

impl Perform for Screen {
    fn print(&mut self, c: char) {
        let line = &mut self.lines[self.row];
        if line.len() <= self.column {
            line.resize(self.column + 1, ' ');
        }
        line[self.column] = c;
        self.column += 1;
    }

    fn execute(&mut self, byte: u8) {
        match byte {
            b'\n' => self.new_line(),
            b'\r' => self.move_to(self.row, 0),
            b'\t' => self.print('\t'),
            b'\x08' => self.move_to(self.row, self.column.saturating_sub(1)),
            _ => {}
        }
    }

    fn csi_dispatch(&mut self, params: &Params, intermediates: &[u8], _: bool, action: char) {
        let param = |index| params.iter().nth(index).map_or(0, |values| usize::from(values[0]));
        let (count, row, column) = (param(0).max(1), self.row, self.column);
        match action {
            _ if !intermediates.is_empty() => {}
            'A' => self.move_to(row.saturating_sub(count), column),
            'B' => self.move_to(row + count, column),
            'C' => self.move_to(row, column + count),
            'D' => self.move_to(row, column.saturating_sub(count)),
            'E' => self.move_to(row + count, 0),
            'F' => self.move_to(row.saturating_sub(count), 0),
            'G' => self.move_to(row, count - 1),
            'H' | 'f' => self.move_to(count - 1, param(1).max(1) - 1),
            'J' => self.erase_in_display(param(0)),
            'K' => self.erase_in_line(param(0)),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn shown<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Terminal {
        let mut terminal = Terminal::default();
        pieces.into_iter().for_each(|piece| terminal.write(piece));
        terminal
    }

    #[test]
    fn control_codes_are_applied() {
        for (output, text) in [
            ("\x1b[32mPASS\x1b[0m", "PASS"),
            ("10%\r50%\r\x1b[2Kdone", "done"),
            ("a\r\nb\tc\r\n", "a\nb\tc\n"),
            ("long line\rshort", "shortline"),
            ("ab\x08\x08界", "界b"),
            ("a 1\nb 1\n\x1b[2Aa 2\nb 2\n", "a 2\nb 2\n"),
            ("\x1b]8;;http://x\x1b\\link\x1b]8;;\x1b\\\x1b[?25h\0\x07", "link"),
            ("old\n\x1b[H\x1b[2Jnew", "new"),
        ] {
            assert_eq!(shown([output.as_bytes()]).text(), text, "{output:?}");
        }
    }

    #[test]
    fn a_progress_line_is_not_stable_until_it_ends() {
        for (output, stable) in [("a\n10%", "a"), ("a\n1/9\r2/9", "a"), ("1/9\r9/9\nso", "9/9\nso")]
        {
            assert_eq!(shown([output.as_bytes()]).stable_text(100), stable, "{output:?}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn the_text_does_not_depend_on_how_the_output_is_split(
            output in r"([a界é🙂 \r\n\x08]|\x1b\[[0-9]{0,3}[A-Km]){0,60}",
            size in 1..8usize,
        ) {
            let whole = shown([output.as_bytes()]).text();
            prop_assert_eq!(&shown(output.as_bytes().chunks(size)).text(), &whole);
            prop_assert!(!whole.contains(['\x1b', '\r', '\x08']));
        }

        #[test]
        fn text_without_control_codes_is_unchanged(output in r"[a界 \t\n]{0,600}") {
            prop_assert_eq!(shown([output.as_bytes()]).text(), output);
        }
    }
}
