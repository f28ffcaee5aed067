//! The vendor's firmware patch, which the installer supplies as a file.

const COMMAND_BYTES: usize = 8;
/// The most commands accepted in a patch. The known patch has 64.
const MAX_COMMANDS: usize = 1024;

/// Boot loader commands that load a patch, and nothing else.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Patch(Vec<[u8; COMMAND_BYTES]>);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum PatchError {
    #[error("it holds {0} commands, and a patch has 1 to {MAX_COMMANDS}")]
    Size(usize),
    #[error("command {0} is not {COMMAND_BYTES} bytes long")]
    Length(usize),
    #[error("command {number} starts with {opcode:02X}, which is no patch command")]
    Opcode { number: usize, opcode: u8 },
}

impl Patch {
    /// Takes the raw bytes, or the vendor's text with one command a line as `0x04, 0x21, ...`.
    pub fn parse(file: &[u8]) -> Result<Self, PatchError> {
        let commands: Vec<Vec<u8>> = match file.first() {
            Some(0x04) => file.chunks(COMMAND_BYTES).map(<[u8]>::to_vec).collect(),
            _ => String::from_utf8_lossy(file).lines().filter_map(bytes_of_line).collect(),
        };
        if !(1..=MAX_COMMANDS).contains(&commands.len()) {
            return Err(PatchError::Size(commands.len()));
        }
        let check =
            |(number, command): (usize, Vec<u8>)| match <[u8; COMMAND_BYTES]>::try_from(command) {
                Ok(command @ [0x04..=0x06 | 0x0A | 0xE0..=0xEF, ..]) => Ok(command),
                Ok([opcode, ..]) => Err(PatchError::Opcode { number, opcode }),
                Err(_) => Err(PatchError::Length(number)),
            };
        (1..).zip(commands).map(check).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn commands(&self) -> &[[u8; COMMAND_BYTES]] {
        &self.0
    }
}

/// The bytes in one line, or `None` for a line of comment, preprocessor or punctuation.
fn bytes_of_line(line: &str) -> Option<Vec<u8>> {
    let code = line.split(['#', '/', '*']).next()?;
    let byte = |word: &str| {
        u8::from_str_radix(word.strip_prefix("0x").or(word.strip_prefix("0X"))?, 16).ok()
    };
    let words = code.split(|letter: char| !letter.is_ascii_alphanumeric());
    let mut bytes: Vec<u8> = words.filter_map(byte).collect();
    // Generated C headers put the length before each command.
    if bytes.len() == COMMAND_BYTES + 1 && usize::from(bytes[0]) == COMMAND_BYTES {
        bytes.remove(0);
    }
    (!bytes.is_empty()).then_some(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn raw_bytes_and_a_c_header_give_the_same_patch() {
        let header = "\u{feff}// ROMID=0x06\r\n#define PATCH_ID 0x12\r\n#define PATCH_CMDS \\\r\n\
                      { 0x04,0x01,0x02,0x03,0x04,0x05,0x06,0x07 }, \\\r\n\
                      0x08, 0xe7, 0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07 /* 0x00 */\r\n";
        let raw = [[4, 1, 2, 3, 4, 5, 6, 7], [0xE7, 1, 2, 3, 4, 5, 6, 7]];
        assert_eq!(Patch::parse(header.as_bytes()), Ok(Patch(raw.to_vec())));
        assert_eq!(Patch::parse(raw.as_flattened()), Ok(Patch(raw.to_vec())));
    }

    #[test]
    fn a_patch_cannot_carry_an_ordinary_command() {
        for opcode in [0x02, 0x11, 0x31, 0x34, 0x66] {
            let file = [[4; 8], [opcode, 7, 0, 0, 0, 0, 0, 0]];
            let refusal = PatchError::Opcode { number: 2, opcode };
            assert_eq!(Patch::parse(file.as_flattened()), Err(refusal));
        }
    }

    #[test]
    fn a_cut_or_foreign_file_is_refused() {
        assert_eq!(Patch::parse(&[4; 13]), Err(PatchError::Length(2)));
        assert_eq!(Patch::parse(b"<html>Not found</html>"), Err(PatchError::Size(0)));
    }
}
