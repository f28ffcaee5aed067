//! The commands, their flags, and the configuration's keys.

use std::fs;

use crate::boat::{Boat, mobridge, printed};
use crate::recorded::{self, List};

#[test]
fn every_command_and_flag_is_still_there() {
    let mut list = List::default();
    add_command(&mut list, "mobridge");
    list.check("commands.txt");
}

/// Adds what a command's help names: its arguments, their defaults and choices, and its commands.
fn add_command(list: &mut List, command: &str) {
    list.add(command);
    let help = printed(mobridge().args(command.split(' ').skip(1)).arg("-h"));
    // A long description starts on a line of its own.
    let help = help.replace("\n          ", "  ");
    let mut heading = "";
    for line in help.lines().filter(|line| !line.is_empty()) {
        if !line.starts_with(' ') {
            heading = line;
            continue;
        }
        let (item, description) = line.trim().split_once("  ").unwrap_or((line.trim(), ""));
        if heading == "Commands:" && item != "help" {
            add_command(list, &format!("{command} {item}"));
        } else if item.starts_with(['-', '<', '[']) {
            for item in item.split(", ") {
                list.add(format_args!("{command} {item}"));
            }
            // A default in words is only a description.
            if let Some(default) = note(description, "[default: ").filter(|it| !it.contains(' ')) {
                list.add(format_args!("{command} {item}  default {default}"));
            }
            if let Some(choices) = note(description, "[possible values: ") {
                for choice in choices.split(", ") {
                    list.add(format_args!("{command} {item}  may be {choice}"));
                }
            }
        }
    }
}

fn note<'a>(description: &'a str, opening: &str) -> Option<&'a str> {
    Some(description.split_once(opening)?.1.split_once(']')?.0)
}

#[test]
fn the_spelling_center_is_still_taken_though_the_help_leaves_it_out() {
    let help = printed(mobridge().args(["decode", "--center", "162000000", "-h"]));
    assert!(help.contains("--centre"), "{help}");
}

#[test]
fn every_configuration_key_is_still_taken() {
    let boat = Boat::new();
    let files = fs::read_to_string(recorded::path("recorded/configuration.toml")).unwrap();
    for file in files.split("# ----") {
        fs::write(boat.path("boat.toml"), file).unwrap();
        assert!(boat.run("check").starts_with("boat.toml is valid, for vessel 412345678\n"));
    }
}

/// Otherwise a key that had been dropped would still seem to be taken.
#[test]
fn an_unknown_key_is_refused_in_every_section() {
    let boat = Boat::new();
    let files = fs::read_to_string(recorded::path("recorded/configuration.toml")).unwrap();
    let file = files.split("# ----").next().unwrap();
    for heading in file.lines().filter(|line| line.starts_with('[')) {
        let spoilt =
            file.replacen(&format!("\n{heading}\n"), &format!("\n{heading}\nodd = 1\n"), 1);
        fs::write(boat.path("boat.toml"), spoilt).unwrap();
        let output = boat.command("check").output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{heading}");
        assert!(error.contains("unknown key"), "{heading}: {error}");
    }
}
