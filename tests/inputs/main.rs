//! NMEA inputs and recordings: the built program against real logs, gpsdecode, sox and iconv.

mod daemon;
mod decode;
mod files;
mod gnss;
mod replay;

use std::fs::File;
use std::path::Path;
use std::process::Command;

use mobridge_tests::mobridge;
use rustix::pty::{self, OpenptFlags};

/// An active MOB beacon, 972120345, at 29.9°N 122.9°E.
const MOB: &[u8] = b"!AIVDM,1,1,,A,1>O5Q6NP008jUo0A6v800?wAP000,0*22\r\n";

fn decode(options: &[&str], file: impl AsRef<Path>) -> Command {
    let mut command = mobridge();
    command.arg("decode").args(options).arg(file.as_ref());
    command
}

/// Our end, and the path of the program's.
fn pseudo_terminal() -> (File, String) {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let ours = pty::openpt(flags).expect("a pseudo-terminal");
    pty::unlockpt(&ours).expect("unlocking it");
    let name = pty::ptsname(&ours, Vec::new()).expect("its name");
    (ours.into(), name.to_string_lossy().into_owned())
}
