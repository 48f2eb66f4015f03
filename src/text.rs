//! Text from the application, made harmless for a terminal.

use std::io::{self, Write};

/// Prints one line that the user has asked for. Nobody need be listening.
pub fn tell(text: &str) {
    let line = format!("scoria: {}\n", printable(text));
    let _ = io::stderr().write_all(line.as_bytes());
}

/// Spells out each character that could move the cursor, start an escape sequence, or reorder a line.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        let rearranges = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || rearranges {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_are_spelled_out_and_accents_stay() {
        assert_eq!(
            printable("café\n\x1b[2J\u{202e}\0"),
            r"café\n\u{1b}[2J\u{202e}\u{0}"
        );
    }
}
