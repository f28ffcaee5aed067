//! The completions in their shells, the manual page in groff, and the guides' configurations.

use std::fs;
use std::process::Command;

use mobridge::config::Config;
use mobridge_tests::{mobridge, project};
use tempfile::NamedTempFile;

fn printed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success() && output.stderr.is_empty(), "{command:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn saved(arguments: &[&str]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, printed(mobridge().args(arguments))).unwrap();
    file
}

#[test]
fn bash_completes_a_command_and_a_value() {
    let script = saved(&["completions", "bash"]);
    let complete = r#". "$0"; COMP_WORDS=(mobridge "$@"); COMP_CWORD=$#
        _mobridge mobridge "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}""#;
    for (typed, offered) in
        [(&["doc"][..], "doctor\n"), (&["close", "--reason", "rec"], "recovered\n")]
    {
        assert_eq!(
            printed(Command::new("bash").args(["-c", complete]).arg(script.path()).args(typed)),
            offered
        );
    }
}

#[test]
fn the_other_shells_get_scripts_of_their_own_kind() {
    for (shell, mark) in [("zsh", "#compdef mobridge"), ("fish", "complete -c mobridge")] {
        let script = printed(mobridge().args(["completions", shell]));
        assert!(script.contains(mark) && script.contains("doctor"), "{shell}");
    }
}

#[test]
fn the_manual_page_is_set_without_a_warning_and_has_every_command() {
    let page = saved(&["man"]);
    let text = printed(
        Command::new("groff").args(["-man", "-ww", "-k", "-Tutf8", "-P-cbou"]).arg(page.path()),
    );
    let help = printed(mobridge().arg("--help"));
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.len() > 10);
    for command in commands.into_iter().filter(|command| *command != "help").chain(["drill start"])
    {
        assert!(text.contains(&format!("\n   mobridge {command}\n")), "{command}");
    }
}

#[test]
fn every_configuration_in_the_guides_is_valid() {
    for guide in ["docs/guide/installation.md", "docs/reference/outputs.md"] {
        let text = fs::read_to_string(project(guide)).unwrap();
        let examples: Vec<_> =
            text.split("```").filter_map(|block| block.strip_prefix("toml")).collect();
        assert!(examples.len() >= 2);
        for example in examples {
            let vessel =
                if example.contains("[vessel]") { "" } else { "[vessel]\nmmsi = 412345678" };
            Config::parse(&format!("{vessel}{example}"))
                .unwrap_or_else(|error| panic!("{example}{error}"));
        }
    }
}
