//! One sentence, `$ADDRESS,field,field*hh`, as raw bytes: BeiDou modules put GBK in theirs.

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("not an NMEA sentence")]
    NoStart,
    #[error("no checksum")]
    NoChecksum,
    #[error("wrong checksum")]
    WrongChecksum,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sentence<'a> {
    address: &'a [u8],
    data: &'a [u8],
}

impl<'a> Sentence<'a> {
    /// The talker and the formatter, such as `GPRMC`.
    pub fn address(&self) -> &'a [u8] {
        self.address
    }

    /// The address without its two-letter talker, such as `RMC`. A maker's own sentence, such as
    /// Garmin's `PGRMC`, has none.
    pub fn formatter(&self) -> &'a [u8] {
        self.address.get(2..).filter(|_| self.address[0] != b'P').unwrap_or_default()
    }

    /// Everything between the address's comma and the `*`.
    pub fn data(&self) -> &'a [u8] {
        self.data
    }

    /// The fields after the address, untrimmed.
    pub fn fields(&self) -> impl Iterator<Item = &'a [u8]> + Clone + use<'a> {
        self.data.split(|&byte| byte == b',')
    }

    /// The first `N` fields without the spaces around them. Missing ones are empty.
    pub fn first_fields<const N: usize>(&self) -> [&'a [u8]; N] {
        let mut fields = self.fields();
        std::array::from_fn(|_| fields.next().unwrap_or_default().trim_ascii())
    }

    /// Splits `body`, the bytes between the `$` and the `*`, without checking it.
    pub(super) fn from_body(body: &'a [u8]) -> Self {
        match body.iter().position(|&byte| byte == b',') {
            Some(comma) => Self { address: &body[..comma], data: &body[comma + 1..] },
            None => Self { address: body, data: &[] },
        }
    }
}

/// Checks and splits a line that holds one sentence, from its first `$` or `!` to its last `*`.
/// Free text in a field may therefore hold any of the three.
pub fn split(line: &[u8]) -> Result<Sentence<'_>, Error> {
    let start = memchr::memchr2(b'$', b'!', line).ok_or(Error::NoStart)?;
    let text = &line[start + 1..];
    let star = memchr::memrchr(b'*', text).ok_or(Error::NoChecksum)?;
    verify(&text[..star], &text[star + 1..])?;
    Ok(Sentence::from_body(&text[..star]))
}

/// Compares `body` with the two hex digits, of either case, that begin `after_star`.
pub(super) fn verify(body: &[u8], after_star: &[u8]) -> Result<(), Error> {
    let digit = |at: usize| char::from(*after_star.get(at)?).to_digit(16);
    let (high, low) = digit(0).zip(digit(1)).ok_or(Error::NoChecksum)?;
    if high << 4 | low == u32::from(checksum(body)) { Ok(()) } else { Err(Error::WrongChecksum) }
}

/// The checksum of the bytes between the `$` and the `*`.
pub fn checksum(body: &[u8]) -> u8 {
    let (words, rest) = body.as_chunks();
    let sums = words.iter().fold(0, |sums, &word| sums ^ u64::from_ne_bytes(word));
    let sum = [32, 16, 8].into_iter().fold(sums, |sums, half| sums ^ sums >> half) as u8;
    rest.iter().fold(sum, |sum, byte| sum ^ byte)
}

/// Adds the checksum and CR LF to `text`, which begins with its `$` or `!`.
pub fn build(text: impl Into<Vec<u8>>) -> Vec<u8> {
    let mut line = text.into();
    let sum = checksum(line.get(1..).unwrap_or_default());
    line.extend_from_slice(format!("*{sum:02X}\r\n").as_bytes());
    line
}

/// A field of nothing but decimal digits.
pub fn integer<T: TryFrom<u64>>(field: &[u8]) -> Option<T> {
    let value = field.iter().try_fold(0u64, |value, &byte| {
        value.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)?.into())
    })?;
    T::try_from(value).ok().filter(|_| !field.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sentence_splits_into_address_and_fields() {
        let sentence = split(b"\0$GNZDA,223745.00,11,07,2020,00,00*7a\r\n").unwrap();
        assert_eq!((sentence.address(), sentence.formatter()), (&b"GNZDA"[..], &b"ZDA"[..]));
        assert_eq!(sentence.first_fields(), [&b"223745.00"[..], b"11"]);
        assert_eq!(sentence.fields().count(), 6);
    }

    #[test]
    fn each_defect_has_its_own_error() {
        assert_eq!(split(b"hello"), Err(Error::NoStart));
        assert_eq!(split(b"$HEHDT,1.0,T"), Err(Error::NoChecksum));
        assert_eq!(split(b"$HEHDT,1.0,T*2"), Err(Error::NoChecksum));
        assert_eq!(split(b"$HEHDT,1.0,T*00"), Err(Error::WrongChecksum));
    }

    #[test]
    fn building_adds_the_checksum() {
        assert_eq!(build("!AIVDM,1,1,,B,,0"), b"!AIVDM,1,1,,B,,0*25\r\n");
    }

    #[test]
    fn free_text_keeps_its_gbk_and_its_delimiters() {
        let line = build(&b"$BDTCI,\xbe\xc8\xc3\xfc! 5*$3"[..]);
        assert_eq!(split(&line).unwrap().data(), b"\xbe\xc8\xc3\xfc! 5*$3");
    }

    #[test]
    fn an_integer_is_digits_that_fit() {
        assert_eq!(integer::<u8>(b"007"), Some(7));
        for field in ["", "256", "+1", "1.0", "99999999999999999999999"] {
            assert_eq!(integer::<u8>(field.as_bytes()), None, "{field}");
        }
    }
}
