//! A value that may be written with or without quotes, such as an MMSI or a PIN.

use mobridge_protocols::Mmsi;
use serde::Deserialize;

/// An identity as people write it: a number, or in quotes and perhaps spaced out.
#[derive(Deserialize)]
#[serde(untagged, expecting = "write the digits, with or without double quotes")]
pub(super) enum NumberOrText {
    Number(u64),
    Text(String),
}

impl NumberOrText {
    /// The characters in half width, without spaces and hyphens.
    pub(super) fn compact(self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Text(text) => {
                text.chars().filter(|&c| !c.is_whitespace() && c != '-').map(half_width).collect()
            }
        }
    }

    pub(super) fn nine_digits(self) -> Result<Mmsi, String> {
        let digits = self.compact();
        let number = digits.parse().ok().filter(|_| digits.len() == 9 && !digits.starts_with('+'));
        number.map(Mmsi).ok_or_else(|| format!("{digits:?} is not an MMSI; write all nine digits"))
    }
}

/// Turns a full-width character into ASCII. A Chinese keyboard can type ４１２ for 412.
fn half_width(character: char) -> char {
    let ascii = u32::from(character).checked_sub(0xFEE0).filter(|code| (0x21..0x7F).contains(code));
    ascii.and_then(char::from_u32).unwrap_or(character)
}
