//! The client's side of `rtl_tcp`: a greeting comes, commands go, and then samples come for ever.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use mobridge_model::health::Cause;

use crate::config::sdr::{Dongle, Gain};

/// The limit on connecting, reading and writing. A working dongle never pauses.
const IO_TIMEOUT: Duration = Duration::from_secs(5);
const MAGIC: &[u8] = b"RTL0";
const TUNERS: [&str; 7] = ["unknown", "E4000", "FC0012", "FC0013", "FC2580", "R820T", "R828D"];

#[derive(Clone, Copy)]
enum Command {
    Frequency = 1,
    SampleRate = 2,
    ManualGain = 3,
    Gain = 4,
    Correction = 5,
    DigitalAgc = 8,
}

#[derive(Debug)]
pub(super) enum Error {
    Connect(io::Error),
    /// No greeting came.
    Busy,
    /// The greeting is not that of `rtl_tcp`.
    NotRtlTcp,
    Stalled,
    Closed,
    Broken(io::Error),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Broken(error)
    }
}

impl Error {
    pub(super) fn into_cause(self, url: String) -> Cause {
        match self {
            Self::Connect(error) => Cause::SdrCannotConnect { url, error: error.to_string() },
            Self::Busy => Cause::SdrBusy { url },
            Self::NotRtlTcp => Cause::SdrNotRtlTcp { url },
            Self::Stalled => Cause::SdrStalled { url, seconds: IO_TIMEOUT.as_secs() },
            Self::Closed => Cause::SdrClosed { url },
            Self::Broken(error) => Cause::SdrCannotRead { url, error: error.to_string() },
        }
    }
}

pub(super) struct Connection {
    stream: TcpStream,
    pub tuner: &'static str,
}

impl Connection {
    pub(super) fn open(address: &str, dongle: &Dongle) -> Result<Self, Error> {
        let mut stream = connect(address).map_err(Error::Connect)?;
        stream.set_read_timeout(Some(IO_TIMEOUT))?;
        stream.set_write_timeout(Some(IO_TIMEOUT))?;
        // The magic, the tuner's type, and its count of gain steps.
        let mut greeting = [0; 12];
        stream.read_exact(&mut greeting).map_err(|error| classify(error, Error::Busy))?;
        if !greeting.starts_with(MAGIC) {
            return Err(Error::NotRtlTcp);
        }
        stream.write_all(&commands(dongle))?;
        Ok(Self { stream, tuner: TUNERS.get(usize::from(greeting[7])).unwrap_or(&TUNERS[0]) })
    }

    /// Waits for more samples, which may end between an I and its Q.
    pub(super) fn read<'a>(&mut self, buffer: &'a mut [u8]) -> Result<&'a [u8], Error> {
        loop {
            match self.stream.read(buffer) {
                Ok(0) => return Err(Error::Closed),
                Ok(length) => return Ok(&buffer[..length]),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(classify(error, Error::Stalled)),
            }
        }
    }
}

fn connect(address: &str) -> io::Result<TcpStream> {
    let mut failure = ErrorKind::NotFound.into();
    for address in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, IO_TIMEOUT) {
            // Linux lets a socket that keeps trying a closed local port connect to itself.
            Ok(stream) if stream.local_addr()? == address => {
                failure = ErrorKind::ConnectionRefused.into();
            }
            Ok(stream) => return Ok(stream),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

fn classify(error: io::Error, on_timeout: Error) -> Error {
    match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => on_timeout,
        ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset => Error::Closed,
        _ => error.into(),
    }
}

/// The commands that tune the dongle. Everything is set, since the server keeps what its last
/// client left.
fn commands(dongle: &Dongle) -> Vec<u8> {
    let mut commands = vec![
        (Command::SampleRate, dongle.band.rate()),
        (Command::Correction, dongle.ppm.cast_unsigned()),
        (Command::Frequency, dongle.band.centre_hz()),
        (Command::DigitalAgc, 0),
        (Command::ManualGain, u32::from(dongle.gain != Gain::Auto)),
    ];
    if let Gain::Tenths(tenths) = dongle.gain {
        commands.push((Command::Gain, tenths));
    }
    let encode = |(command, value): (Command, u32)| {
        std::iter::once(command as u8).chain(value.to_be_bytes())
    };
    commands.into_iter().flat_map(encode).collect()
}
