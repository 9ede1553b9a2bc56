// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Text that a container has chosen, as one harmless word of a trace.

use core::fmt::{self, Write as _};

use super::name::is_name_character;

/// Ends a word that was cut short. No text can produce it, as brackets are escaped.
pub const CUT: &str = "[...]";

/// A word of the characters of Android's names, `:` and `@`. Any other unit becomes `\uXXXX`.
///
/// It has at most `N` bytes.
pub struct Escaped<const N: usize> {
    text: [u8; N],
    len: usize,
}

impl<const N: usize> Escaped<N> {
    /// Escapes `units`, and looks at no more of them than fit.
    pub fn new(units: impl IntoIterator<Item = u16>) -> Self {
        let (text, len) = ([0; N], 0);
        let mut word = Self { text, len };
        for unit in units {
            let before = word.len;
            let written = match u8::try_from(unit) {
                Ok(byte) if is_name_character(byte) || b":@".contains(&byte) => {
                    word.write_char(byte.into())
                }
                _ => write!(word, "\\u{unit:04x}"),
            };
            if written.is_err() || word.len > N.saturating_sub(CUT.len()) {
                word.len = before;
                // The test above has made sure that it fits.
                let _ = word.write_str(CUT);
                break;
            }
        }
        word
    }

    pub fn as_str(&self) -> &str {
        core::str::from_utf8(self.text.get(..self.len).unwrap_or_default()).unwrap_or_default()
    }
}

impl<const N: usize> fmt::Write for Escaped<N> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = self.len.saturating_add(text.len());
        let free = self.text.get_mut(self.len..end).ok_or(fmt::Error)?;
        free.copy_from_slice(text.as_bytes());
        self.len = end;
        Ok(())
    }
}
