//! Fetches a bundle with curl. A vessel's link is slow and breaks, so no byte is fetched twice.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, bail};

use super::tool;

/// The size limit, as curl takes it. A bundle is smaller than the slot that it fills.
const MAX_BUNDLE_SIZE: &str = "1G";
const MAX_STALLED_ATTEMPTS: u32 = 6;
const POLL_INTERVAL: Duration = Duration::from_millis(200);
/// curl's exit codes for a name, connection or transfer that failed.
const LINK_FAULTS: [i32; 10] = [5, 6, 7, 16, 18, 28, 35, 52, 55, 56];
const CANNOT_RESUME: i32 = 33;

/// Downloads `url` into `folder`. A partial file stays after a failure, and is resumed later.
pub(super) fn fetch(
    url: &str,
    folder: &Path,
    mut progress: impl FnMut(u64),
) -> anyhow::Result<PathBuf> {
    let file = prepare_file(url, folder)
        .with_context(|| format!("cannot download into {}", folder.display()))?;
    let size = || fs::metadata(&file).map_or(0, |metadata| metadata.len());
    let mut furthest = size();
    let mut stalled_attempts = 0;
    loop {
        let mut child = tool::spawn(&mut curl(url, &file))?;
        while child.try_wait()?.is_none() {
            progress(size());
            sleep(POLL_INTERVAL);
        }
        let output = child.wait_with_output()?;
        stalled_attempts = if size() > furthest { 0 } else { stalled_attempts + 1 };
        furthest = furthest.max(size());
        match output.status.code() {
            Some(0) => return Ok(file),
            Some(CANNOT_RESUME) if stalled_attempts < MAX_STALLED_ATTEMPTS => {
                fs::remove_file(&file)?
            }
            Some(code)
                if LINK_FAULTS.contains(&code) && stalled_attempts < MAX_STALLED_ATTEMPTS =>
            {
                sleep(Duration::from_secs(1 << stalled_attempts));
            }
            _ => {
                let cause = tool::last_line(&output.stderr);
                bail!("cannot download: {}", cause.unwrap_or_else(|| output.status.to_string()));
            }
        }
    }
}

/// Returns the file for `url`, and deletes any other download: only one is kept.
fn prepare_file(url: &str, folder: &Path) -> anyhow::Result<PathBuf> {
    // The query of a signed link differs each time that it is issued.
    let place = url.split('?').next().unwrap_or(url);
    let digest = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(place.as_bytes());
    let file = std::path::absolute(folder.join(format!("{digest:08x}.raucb")))?;
    fs::create_dir_all(folder)?;
    for entry in fs::read_dir(folder)? {
        let old = entry?.path();
        if old.file_name() != file.file_name() && old.extension() == file.extension() {
            fs::remove_file(old)?;
        }
    }
    Ok(file)
}

fn curl(url: &str, file: &Path) -> Command {
    let mut curl = Command::new("curl");
    curl.args(["--disable", "--silent", "--show-error", "--fail", "--location", "--globoff"])
        .args(["--proto", "=http,https", "--max-filesize", MAX_BUNDLE_SIZE])
        .args(["--connect-timeout", "30", "--speed-limit", "100", "--speed-time", "120"])
        .args(["--continue-at", "-", "--url", url, "--output"])
        .arg(file);
    curl
}
