//! `mobridge::commands` as released.

use std::process::ExitCode;

use mobridge::commands;

fn items() {
    let _: fn() -> ExitCode = commands::main;
}
