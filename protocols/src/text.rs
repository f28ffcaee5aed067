//! Text as people save it.

use encoding_rs::{DecoderResult, Encoding, GB18030, UTF_8, UTF_16BE, UTF_16LE};

/// The file is in no encoding that we can be sure of.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line} {fault}; save the file as UTF-8")]
pub struct Error {
    pub line: usize,
    fault: &'static str,
}

/// Reads UTF-8, UTF-16 or GBK, with or without a byte-order mark. Every line then ends in LF.
pub fn decode(bytes: &[u8]) -> Result<String, Error> {
    let text = match Encoding::for_bom(bytes).or_else(|| Some((unmarked_utf16(bytes)?, 0))) {
        Some((encoding, mark)) => {
            strictly(encoding, &bytes[mark..], "is not in the file's encoding")
        }
        None => unmarked(bytes),
    }?;
    if let Some(at) = text.find('\0') {
        return Err(Error { line: last_line(&text[..at]), fault: "is UTF-32, or not text" });
    }
    // DOS ends a file with Ctrl-Z.
    Ok(unix_line_ends(text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}')))
}

/// A configuration without a title above its first section, where no setting can stand.
/// The other lines keep their numbers.
pub fn without_title(text: &str) -> String {
    let is_blank = |line: &str| line.trim().is_empty() || line.trim_start().starts_with('#');
    let mut lines = text.lines().filter(|line| !is_blank(line));
    match (lines.next(), lines.next()) {
        (Some(title), Some(next))
            if !title.contains(['=', '[', ']']) && next.trim_start().starts_with('[') =>
        {
            let above: usize =
                text.split_inclusive('\n').take_while(|line| is_blank(line)).map(str::len).sum();
            [&text[..above], &text[above + title.len()..]].concat()
        }
        _ => text.into(),
    }
}

/// Leaves out NULs, for streams in which only the ASCII matters. That reads UTF-16 and UTF-32 in
/// either byte order, cut anywhere or appended to a plain log, and the padding after a power cut.
pub fn narrow(bytes: &mut [u8]) -> &[u8] {
    let Some(first) = memchr::memchr(0, bytes) else { return bytes };
    let mut kept = first;
    for at in first..bytes.len() {
        bytes[kept] = bytes[at];
        kept += usize::from(bytes[at] != 0);
    }
    &bytes[..kept]
}

/// Detects UTF-16 without a byte-order mark, given that our files begin with an ASCII character.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn unmarked(bytes: &[u8]) -> Result<String, Error> {
    const FAULT: &str = "is neither UTF-8 nor GBK";
    let gbk = || strictly(GB18030, bytes, FAULT);
    match strictly(UTF_8, bytes, FAULT) {
        Ok(text) if is_misread_gbk(&text) => gbk().or(Ok(text)),
        Ok(text) => Ok(text),
        // UTF-8 with one bad byte, or with a line of GBK pasted in, can pass as GBK throughout.
        Err(error) if has_chinese_utf8_line(bytes) => {
            Err(Error { fault: "is not UTF-8, though others are", ..error })
        }
        Err(_) => {
            let text = gbk()?;
            let fault = "may be in GBK or in a Western code page";
            misread_accent(&text).map_or(Ok(text), |line| Err(Error { line, fault }))
        }
    }
}

fn strictly(
    encoding: &'static Encoding,
    bytes: &[u8],
    fault: &'static str,
) -> Result<String, Error> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
        (DecoderResult::InputEmpty, _) => Ok(text),
        _ => Err(Error { line: last_line(&text), fault }),
    }
}

/// Some Chinese names in GBK, such as 郑伟, are valid UTF-8 too: pairs of bytes from 0xA1, which
/// come out as words of stray accents and mixed alphabets.
fn is_misread_gbk(text: &str) -> bool {
    let could_be_hanzi = |c: char| c.len_utf8() == 2 && u32::from(c) & 0x3F >= 0x21;
    let is_one_alphabet = |word: &str| {
        let alphabets = ['Α'..='ώ', 'А'..='џ', 'ء'..='ي', '¡'..='¿'];
        alphabets.iter().any(|alphabet| word.chars().all(|c| alphabet.contains(&c)))
    };
    let mut words = text.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic());
    text.chars().all(|c| c.is_ascii() || could_be_hanzi(c))
        && words.any(|word| {
            word.chars().count() >= 2 && word.chars().all(could_be_hanzi) && !is_one_alphabet(word)
        })
}

fn has_chinese_utf8_line(bytes: &[u8]) -> bool {
    let hanzi = |line: &str| line.chars().filter(|c| ('一'..='龥').contains(c)).count();
    bytes.split(|&byte| byte == b'\n').flat_map(str::from_utf8).any(|line| hanzi(line) >= 2)
}

/// "Müller" in Windows-1252 is valid GBK too, with a lone hanzi inside a Latin word. Gives the line
/// of such a word, unless other text shows the file to be Chinese.
fn misread_accent(text: &str) -> Option<usize> {
    let words = || text.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic());
    let is_chinese = |word: &str| {
        word.chars().filter(|c| !c.is_ascii()).count() >= 2
            && !word.contains(|c: char| c.is_ascii_lowercase())
    };
    let is_latin = |word: &&str| !word.is_ascii() && word.bytes().filter(u8::is_ascii).count() >= 2;
    let word = words().find(is_latin).filter(|_| !words().any(is_chinese))?;
    Some(last_line(&text[..text.find(word)?]))
}

fn unix_line_ends(text: &str) -> String {
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

fn last_line(text: &str) -> usize {
    unix_line_ends(text).split('\n').count()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const CREW: &str = "[[crew]]\nname = \"王海\"\n";

    fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    }

    #[test]
    fn every_way_that_notepad_saves_gives_the_same_text() {
        let (dos, marked) = (CREW.replace('\n', "\r\n"), format!("\u{FEFF}{CREW}"));
        for bytes in [
            CREW.into(),
            marked.clone().into(),
            CREW.replace('\n', "\r").into(),
            format!("{dos}\u{1A}").into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&dos, u16::to_le_bytes),
            utf16(&dos, u16::to_be_bytes),
            b"[[crew]]\r\nname = \"\xCD\xF5\xBA\xA3\"\r\n".to_vec(),
        ] {
            assert_eq!(decode(&bytes).as_deref(), Ok(CREW), "{bytes:X?}");
        }
    }

    #[test]
    fn a_title_is_left_out_and_a_mistyped_section_or_key_is_not() {
        assert_eq!(without_title("# 设置\n设置\n\n[vessel]\n"), "# 设置\n\n\n[vessel]\n");
        for text in
            ["vessel\nmmsi = 1", "mmsi = 1\n[web]", "[vessel\n[web]", "[web]\nlisten\n[mqtt]"]
        {
            assert_eq!(without_title(text), text);
        }
    }

    #[test]
    fn gbk_that_is_valid_utf8_too_is_still_chinese() {
        for name in ["郑伟", "谢平", "钱强", "陆毛"] {
            let text = format!("name = \"{name}\"");
            let bytes = GB18030.encode(&text).0;
            assert!(str::from_utf8(&bytes).is_ok(), "{name}");
            assert_eq!(decode(&bytes), Ok(text.clone()));
        }
    }

    #[test]
    fn utf8_of_other_languages_is_left_alone() {
        for text in ["'José'", "'Müller' # 20°", "'Ивлев'", "'вода'", "'Åsa'", "'阿'", "# ±½"]
        {
            assert_eq!(decode(text.as_bytes()).as_deref(), Ok(text));
        }
    }

    #[test]
    fn what_cannot_be_told_is_refused_with_its_line() {
        for (bytes, fault) in [
            (&b"a = 1\rname = \"Jos\xE9\""[..], "is neither UTF-8 nor GBK"),
            (b"a = 1\nname = \"M\xFCller\"", "may be in GBK or in a Western code page"),
            (b"# \xE7\x8E\x8B\xE6\xB5\xB7\n# \xCD\xF5\xBA\xA3", "is not UTF-8, though others are"),
            (b"\xEF\xBB\xBFa = 1\n\xCD\xF5", "is not in the file's encoding"),
            (b"a = 1\n\0", "is UTF-32, or not text"),
        ] {
            assert_eq!(decode(bytes), Err(Error { line: 2, fault }));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_bytes_give_an_error_or_text_with_plain_line_ends(bytes: Vec<u8>) {
            prop_assert!(!decode(&bytes).unwrap_or_default().contains(['\r', '\0']));
        }

        #[test]
        fn narrowing_drops_the_nuls_and_nothing_else(mut bytes in prop::collection::vec(0..3u8, 0..40)) {
            let expected: Vec<u8> = bytes.iter().copied().filter(|&byte| byte != 0).collect();
            prop_assert_eq!(narrow(&mut bytes), expected);
        }
    }
}
