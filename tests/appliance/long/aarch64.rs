//! The builds for the Pi's processor, run in qemu-user. They are long, so only `--full` has them.

use std::path::Path;
use std::process::Command;

use mobridge_tests::project;

use crate::package::{assert_does_the_main_job, pack_and_unpack};
use crate::{assert_has, read, succeed};

const BUILT: &str = "target/aarch64/aarch64-unknown-linux-gnu";

fn cargo(arguments: &str) -> String {
    succeed(Command::new(project("tests/appliance/cargo-aarch64")).args(arguments.split(' ')))
}

fn emulated(program: &Path) -> Command {
    let mut qemu = Command::new(project("tests/appliance/run-aarch64"));
    qemu.arg(program);
    qemu
}

#[test]
#[ignore = "long: tests/run --full"]
fn the_workspaces_tests_and_the_demo_pass() {
    let report = cargo("test --workspace --no-fail-fast");
    let counts = report.lines().filter_map(|line| line.strip_prefix("test result: ok. "));
    let passed: u32 =
        counts.map(|line| line.split(' ').next().unwrap().parse::<u32>().unwrap()).sum();
    println!("{passed} tests passed on aarch64");
    assert!(passed > 0);

    // The same features as the tests, so that nothing is compiled twice.
    cargo("build --workspace --bins --tests");
    let demo = succeed(emulated(&project(BUILT).join("debug/mobridge")).args([
        "demo",
        "--for",
        "60",
        "--web",
        "127.0.0.1:0",
    ]));
    assert_has(&demo, "MAN OVERBOARD");
}

#[test]
#[ignore = "long: tests/run --full"]
fn the_appliances_program_is_under_20_mb_and_its_package_does_the_main_job() {
    cargo("build --profile dist -p mobridge --no-default-features");
    let folder = tempfile::tempdir().unwrap();
    pack_and_unpack(&project(BUILT).join("dist/mobridge"), folder.path());
    assert_has(&read(folder.path().join("root/DEBIAN/control")), "Architecture: arm64");

    let program = folder.path().join("root/usr/bin/mobridge");
    let size = program.metadata().unwrap().len();
    println!("the appliance's program has {size} bytes");
    assert!(size < 20_000_000);
    assert!(!succeed(emulated(&program).arg("--help")).contains("  demo "));
    assert_does_the_main_job(move || emulated(&program));
}
