//! The appliance: field updates, the boot script, the layer, the unit and the package.
//!
//! `install-tools` brings what these need. They run as root, since RAUC mounts its bundles.

#![allow(clippy::unwrap_used)]

mod boot;
mod bundle;
mod configuration;
mod download;
mod install;
mod layer;
mod licences;
mod long;
mod package;
mod pi;
mod rig;
mod trial;
mod unit;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use mobridge_tests::{data, project};

/// The first active SART of `guernsey.nmea`.
const SART: u32 = 970_000_099;

/// Its real sentences.
fn sart_alert() -> Vec<u8> {
    let log = fs::read(data("ais/guernsey.nmea")).unwrap();
    let lines = log.split_inclusive(|&byte| byte == b'\n').take(100);
    lines.filter(|line| line.windows(6).any(|part| part == b">M46pv")).flatten().copied().collect()
}

fn layer(path: &str) -> PathBuf {
    project("yocto/meta-mobridge").join(path)
}

/// A file that `mobridge-system` puts under /usr.
fn on_the_image(path: &str) -> PathBuf {
    layer("recipes-mobridge/mobridge-system/files/usr").join(path)
}

fn tool(path: &str) -> PathBuf {
    let path = project("target/tools").join(path);
    assert!(path.exists(), "{} is missing: run tests/appliance/install-tools", path.display());
    path
}

#[track_caller]
fn read(path: impl AsRef<Path>) -> String {
    let path = path.as_ref();
    let bytes = fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    String::from_utf8_lossy(&bytes).into()
}

#[track_caller]
fn write(path: impl AsRef<Path>, content: impl AsRef<[u8]>) {
    fs::create_dir_all(path.as_ref().parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}

/// What a command that must succeed prints.
#[track_caller]
fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?}: {}\n{out}{err}", output.status);
    out.into()
}

/// The complaint of a command that must fail.
#[track_caller]
fn refusal(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{command:?}: {output:?}");
    String::from_utf8_lossy(&output.stderr).into()
}

#[track_caller]
fn shell(folder: &Path, script: &str) -> String {
    succeed(Command::new("bash").args(["-euo", "pipefail", "-c", script]).current_dir(folder))
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

/// A child that does not outlive its test.
struct Running(Child);

impl Running {
    fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}")))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
