//! Writes AIS and AMRD messages as VDM sentences.

use super::sentence;
use crate::{Channel, Payload};

/// The most payload characters in a sentence, which keeps it within the standard's 82.
const CHARACTERS: usize = 60;

/// Writes VDM sentences. Use one for each output: it numbers the messages that take several
/// sentences.
#[derive(Debug, Default)]
pub struct VdmEncoder {
    sequence: u8,
}

impl VdmEncoder {
    /// One or more `!AIVDM` lines, each ending in CR LF. Only AIS 1 and 2 have a channel letter.
    pub fn encode(&mut self, payload: &Payload, channel: Option<Channel>) -> Vec<u8> {
        let (armoured, fill) = payload.to_armoured();
        let letter = match channel {
            Some(Channel::Ais1) => "A",
            Some(Channel::Ais2) => "B",
            _ => "",
        };
        let count = armoured.len().div_ceil(CHARACTERS);
        let mut sequence = String::new();
        if count > 1 {
            sequence = self.sequence.to_string();
            self.sequence = (self.sequence + 1) % 10;
        }
        let line = |(number, part): (usize, &[u8])| {
            let fill = if number == count { fill } else { 0 };
            let part = String::from_utf8_lossy(part);
            sentence::build(format!("!AIVDM,{count},{number},{sequence},{letter},{part},{fill}"))
        };
        (1..).zip(armoured.as_bytes().chunks(CHARACTERS)).flat_map(line).collect()
    }
}
