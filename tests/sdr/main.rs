//! System tests: IQ files and `rtl-tcp://` through the built program.

#![cfg(test)]

mod dongle;
mod files;
mod live;

use std::io::Write;
use std::path::Path;
use std::process::Command;

use mobridge_modem::Band;
use mobridge_protocols::dsc::Call;
use mobridge_protocols::{Channel, Mmsi, Payload};
use mobridge_sim::air::iq::Air;
use mobridge_tests::mobridge;
use tempfile::NamedTempFile;

const AIS_BEACON: u32 = 972_120_345;
const DSC_BEACON: u32 = 972_123_456;

/// An alert on each channel of the band.
fn alerts(band: Band) -> Air {
    let mut air = Air::new(band, if band.holds(Channel::Dsc) { 0.6 } else { 0.2 });
    let report = Payload::from_armoured(b"1>O5Q6NP008jUo0A6v800?wAP000", 0).unwrap();
    for (slot, channel) in (1..).zip(band.channels()) {
        match channel {
            Channel::Dsc => air.dsc(0.05, &Call::mob_alert(Mmsi(DSC_BEACON), None), 0.1),
            _ => air.ais(channel, 0.04 * f64::from(slot), &report, 0.1),
        }
    }
    air
}

/// `decode` or `replay`.
fn command(name: &str, format: &str, band: Band, file: impl AsRef<Path>) -> Command {
    let mut command = mobridge();
    command.args([name, "--format", format]).arg(file.as_ref());
    command.args(["--rate", &band.rate().to_string(), "--centre", &band.centre_hz().to_string()]);
    command
}

fn file(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}
