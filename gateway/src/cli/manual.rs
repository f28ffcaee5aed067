//! `mobridge completions` and `mobridge man`, both made from the command line's own definition.

use std::io;

use clap::{Command, CommandFactory};
use clap_mangen::Man;

use super::Cli;
use super::output::say;

const CLOSING_SECTIONS: &str = r".SH FILES
.TP
.I /etc/mobridge/mobridge.toml
The configuration, unless \fB\-\-config\fR names another.
.TP
.I /var/lib/mobridge
Undelivered messages and open incidents, unless the configuration names another folder.
.SH ENVIRONMENT
.TP
.B MOBRIDGE_LOG
Set to \fBdebug\fR, it makes the log say more.
.SH EXIT STATUS
0 on success, 1 on a failure, 2 on a wrong command line.
.SH NOTES
mobridge is not type\-approved, and does not replace GMDSS equipment.";

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Shell {
    Bash,
    Zsh,
    Fish,
}

pub(super) fn completions(shell: Shell) -> anyhow::Result<()> {
    let shell = match shell {
        Shell::Bash => clap_complete::Shell::Bash,
        Shell::Zsh => clap_complete::Shell::Zsh,
        Shell::Fish => clap_complete::Shell::Fish,
    };
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "mobridge", &mut script);
    say(String::from_utf8(script)?.trim_end())
}

/// Prints one page that covers every command, so that a package has one file to ship.
pub(super) fn man() -> anyhow::Result<()> {
    let mut program = Cli::command().disable_help_subcommand(true);
    program.build();
    let top = Man::new(program.clone());
    let mut page = Vec::new();
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    top.render_description_section(&mut page)?;
    let mut page = String::from_utf8(page)? + ".SH COMMANDS\n";
    for command in program.get_subcommands() {
        describe(command, &mut page)?;
    }
    say(page + CLOSING_SECTIONS)
}

fn describe(command: &Command, page: &mut String) -> io::Result<()> {
    let man = Man::new(command.clone());
    let mut roff = Vec::new();
    man.render_synopsis_section(&mut roff)?;
    man.render_description_section(&mut roff)?;
    man.render_options_section(&mut roff)?;
    if command.get_after_help().is_some() {
        man.render_extra_section(&mut roff)?;
    }
    *page += &format!(".SS \"{}\"\n", command.get_bin_name().unwrap_or_default());
    for line in String::from_utf8_lossy(&roff).lines() {
        *page += match line {
            ".SH EXTRA" => ".PP\n.nf",
            heading if heading.starts_with(".SH") => ".PP",
            text => text,
        };
        page.push('\n');
    }
    *page += ".fi\n";
    for subcommand in command.get_subcommands() {
        describe(subcommand, page)?;
    }
    Ok(())
}
