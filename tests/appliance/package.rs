//! The Debian package.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use mobridge_protocols::beidou::{Extension, Subtype};
use mobridge_sim::module::{Card, Module, Pty};
use mobridge_tests::{Daemon, Feed, Mosquitto, mobridge, project, wait_for};

use crate::{SART, assert_has, read, sart_alert, shell, succeed};

/// Makes the package in `folder`, and unpacks it into `root` there.
pub fn pack_and_unpack(program: &Path, folder: &Path) -> PathBuf {
    let mut pack = Command::new(project("packaging/deb"));
    // A debug build takes minutes to compress.
    pack.arg(program).arg(folder).env("DPKG_DEB_COMPRESSOR_TYPE", "none");
    let package = succeed(&mut pack).trim().to_owned();
    shell(folder, &format!("dpkg-deb --raw-extract {package:?} root"));
    package.into()
}

/// A real SART on a receiver's port must reach the broker, and the shore by BeiDou.
pub fn assert_does_the_main_job(program: impl Fn() -> Command + Send + Sync + 'static) {
    let (broker, feed) = (Mosquitto::start(), Feed::listen());
    let card = Card { interval: Duration::from_secs(1), ..Card::default() };
    let module = Pty::start(Module::new(card), 1.0).unwrap();
    let shore = broker.subscribe("mobridge/412345678/incident/#");
    let beidou = format!("[beidou]\nport = {:?}\nrecipient = 15005518", module.path());
    let sections = format!("[mqtt]\nurl = '{}'\n{beidou}\n{}", broker.url(), feed.section());
    let mut daemon = Daemon::start_as(program, &sections);
    let mut receiver = feed.accept();
    receiver.write_all(&sart_alert()).unwrap();

    shore.wait_for("the alert, relayed", |event| {
        event.json["mmsi"] == SART && event.json["relay"]["state"] == "transmitted"
    });
    let frame = wait_for("the frame", || module.shore().into_iter().find_map(|sent| sent.frame));
    assert_eq!(frame.subtype, Subtype::Distress);
    assert_eq!(Extension::from_bytes(&frame.data.extension).unwrap().mmsi.unwrap().0, SART);
    assert!(daemon.stop().success());
}

#[test]
fn the_package_unpacked_elsewhere_is_complete() {
    let folder = tempfile::tempdir().unwrap();
    pack_and_unpack(mobridge().get_program().as_ref(), folder.path());
    let root = folder.path().join("root");

    assert_has(&read(root.join("DEBIAN/control")), "Depends: libc6 (>= 2.");
    assert_eq!(read(root.join("DEBIAN/conffiles")), "/etc/mobridge/mobridge.toml\n");
    shell(&root, "md5sum --check --quiet DEBIAN/md5sums");
    assert_eq!(shell(&root, "find . -perm /022 -o ! -perm -044"), "");
    assert_has(&shell(&root, "zcat usr/share/man/man1/mobridge.1.gz"), ".TH");
    assert_has(&read(root.join("usr/share/bash-completion/completions/mobridge")), "--rollback");
    assert_has(&read(root.join("usr/lib/udev/rules.d/70-mobridge.rules")), "mobridge/beidou");
    shell(&root, "usr/bin/mobridge check --config etc/mobridge/mobridge.toml");

    shell(&root, "systemd-sysusers --root=$PWD");
    assert_has(&read(root.join("etc/passwd")), "mobridge:x:");
    assert_has(&read(root.join("usr/lib/systemd/system/mobridge.service")), "User=mobridge\n");
}

#[test]
#[ignore = "needs ../shared"]
fn the_package_unpacked_elsewhere_does_the_main_job() {
    let folder = tempfile::tempdir().unwrap();
    pack_and_unpack(mobridge().get_program().as_ref(), folder.path());
    let root = folder.path().join("root");
    assert_does_the_main_job(move || {
        let mut program = Command::new(root.join("usr/bin/mobridge"));
        program.env_clear().current_dir(&root);
        program
    });
}
