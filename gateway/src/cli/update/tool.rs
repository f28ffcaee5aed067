//! Runs the image's other programs.

use std::process::{Child, Command, Stdio};

use anyhow::{Context, bail};

pub(super) fn spawn(command: &mut Command) -> anyhow::Result<Child> {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.spawn().with_context(|| format!("cannot run {}", command.get_program().display()))
}

/// Runs `command`, and returns its output. If it fails, the error is its last line of stderr.
pub(super) fn run(command: &mut Command) -> anyhow::Result<String> {
    let output = spawn(command)?.wait_with_output()?;
    if !output.status.success() {
        let program = command.get_program().display();
        bail!(last_line(&output.stderr).unwrap_or_else(|| format!("{program}: {}", output.status)));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

pub(super) fn last_line(text: &[u8]) -> Option<String> {
    String::from_utf8_lossy(text)
        .lines()
        .map(str::trim)
        .rfind(|line| !line.is_empty())
        .map(Into::into)
}
