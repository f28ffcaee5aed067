//! The licences that the Debian package carries.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use mobridge_tests::{mobridge, project};

use crate::package::pack_and_unpack;
use crate::{assert_has, read, shell};

/// As "name version", from the paths of source files that the compiler left in the program.
fn crates_named_in(program: &Path) -> BTreeSet<String> {
    let search =
        format!("grep -aoP 'registry/src/[^/]+/\\K[\\w-]+-\\d+\\.[\\w.+-]+(?=/)' {program:?}");
    let folders = shell(&project(""), &format!("LC_ALL=C {search} | sort -u"));
    let name_and_version = |folder: &str| {
        let (name, _) = folder.split_once('.').unwrap().0.rsplit_once('-').unwrap();
        format!("{name} {}", &folder[name.len() + 1..])
    };
    folders.lines().map(name_and_version).collect()
}

/// As "name version". The workspace's own crates are printed with their folders, and dropped.
fn crates_that_cargo_links() -> BTreeSet<String> {
    let tree = "cargo tree --locked -p mobridge -e normal,no-proc-macro --prefix none --no-dedupe";
    let tree = shell(&project(""), tree);
    tree.lines().filter(|line| !line.contains('(')).map(|line| line.replace(" v", " ")).collect()
}

/// The texts that a crate's entry refers to.
fn texts_of(notice: &str, title: &str) -> String {
    let (_, rest) = notice.split_once(&format!("\n\n{title}\n    Licence: ")).expect(title);
    let (entry, _) = rest.split_once("\n\n").unwrap();
    let mut texts = String::new();
    for (_, number) in entry.lines().filter_map(|line| line.split_once(": text ")) {
        let (_, rest) = notice.split_once(&format!("==== Text {number} ====\n")).expect(number);
        texts += rest.split("==== Text ").next().unwrap();
    }
    texts
}

#[test]
fn the_package_has_the_licence_of_every_crate_that_is_linked() {
    let folder = tempfile::tempdir().unwrap();
    pack_and_unpack(mobridge().get_program().as_ref(), folder.path());
    let root = folder.path().join("root");
    let notice = read(root.join("usr/share/doc/mobridge/copyright"));
    assert!(notice.starts_with(&fs::read_to_string(project("LICENSE")).unwrap()));

    let named = crates_named_in(&root.join("usr/bin/mobridge"));
    let linked = crates_that_cargo_links();
    assert!(named.len() > 20 && linked.len() > 100, "{named:?}\n{linked:?}");
    for title in named.union(&linked) {
        assert!(texts_of(&notice, title).len() > 150, "{title} has no licence text");
    }
    assert_eq!(notice.matches("\n    Licence: ").count(), linked.len() + 1);
    assert_has(&texts_of(&notice, "The Rust standard library"), "UNICODE LICENSE");

    for (name, words) in [
        ("tokio", "Tokio Contributors"),
        ("serialport", "Mozilla Public License"),
        // It has a licence file in a subfolder.
        ("ring", "fiat-crypto"),
        // It has no licence file.
        ("rumqttc", "Apache License"),
    ] {
        let title = linked.iter().find(|title| title.starts_with(&format!("{name} "))).unwrap();
        assert_has(&texts_of(&notice, title), words);
    }
}
