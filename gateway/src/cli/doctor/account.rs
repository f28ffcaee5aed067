//! Checks what the daemon's user may open. Root may open anything, so its own access says nothing.

use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::Access;

/// The daemon's user, as in the service's unit.
const USER: &str = "mobridge";
const UNIT_GROUPS: [&str; 3] = ["spi", "gpio", "dialout"];

#[derive(Debug, PartialEq)]
pub(super) enum Account {
    /// The user who runs this command.
    Own,
    /// The service's user, when root runs this command.
    Service { uid: u32, gids: Vec<u32> },
}

impl Account {
    pub(super) fn of_daemon() -> Self {
        let read = |path| fs::read_to_string(path).unwrap_or_default();
        let service = Self::service(&read("/etc/passwd"), &read("/etc/group"));
        service.filter(|_| rustix::process::geteuid().is_root()).unwrap_or(Self::Own)
    }

    /// Finds the service's user in the text of /etc/passwd and /etc/group.
    pub(super) fn service(passwd: &str, group: &str) -> Option<Self> {
        let user = entries(passwd).find(|entry| entry[0] == USER)?;
        let joined = entries(group).filter(|entry| {
            UNIT_GROUPS.contains(&entry[0]) || entry[3].split(',').any(|member| member == USER)
        });
        let gids = joined.map(|entry| entry[2]).chain([user[3]]);
        Some(Self::Service {
            uid: user[2].parse().ok()?,
            gids: gids.filter_map(|gid| gid.parse().ok()).collect(),
        })
    }

    pub(super) fn name(&self) -> &'static str {
        if *self == Self::Own { "this user" } else { "the user mobridge" }
    }

    pub(super) fn check_access(&self, path: &Path, access: Access) -> io::Result<()> {
        // For root too, this finds what is missing or mounted read-only.
        rustix::fs::access(path, access)?;
        let Self::Service { uid, gids } = self else { return Ok(()) };
        let path = path.canonicalize()?;
        let folders = path.ancestors().skip(1).map(|folder| (folder, Access::EXEC_OK));
        for (path, wanted) in folders.chain([(&*path, access)]) {
            let file = fs::metadata(path)?;
            let shift = match (file.uid() == *uid, gids.contains(&file.gid())) {
                (true, _) => 6,
                (false, true) => 3,
                (false, false) => 0,
            };
            if !Access::from_bits_truncate((file.mode() >> shift & 7) as _).contains(wanted) {
                return Err(ErrorKind::PermissionDenied.into());
            }
        }
        Ok(())
    }
}

fn entries(table: &str) -> impl Iterator<Item = Vec<&str>> {
    table.lines().map(|line| line.split(':').collect::<Vec<_>>()).filter(|entry| entry.len() >= 4)
}
