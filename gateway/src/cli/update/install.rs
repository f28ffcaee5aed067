//! Verifies a bundle from any source, and writes it to the slot that the next boot will try.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use mobridge_model::update::UpdateStage;
use semver::Version;

use super::rauc::{self, Mark};
use super::record::Trial;
use super::{Updater, download};
use crate::daemon::update::progress::{UpdateReport, one_line};

/// Where a bundle comes from.
pub enum Source {
    File(PathBuf),
    Url(String),
    /// The folder where a USB stick is mounted.
    Stick(PathBuf),
    /// The bundle that the shore has ordered through the daemon.
    Order,
}

/// A bundle whose signature holds, made for this box.
struct VerifiedBundle {
    path: PathBuf,
    version: Option<String>,
}

impl Updater {
    pub fn install(mut self, source: &Source) -> anyhow::Result<()> {
        self.refuse_while_on_trial()?;
        let outcome = self.install_from(source);
        self.publish_failure(outcome)
    }

    /// Goes back to the other slot, which is then on trial like a new one.
    pub fn roll_back(mut self) -> anyhow::Result<()> {
        let slot = self.slots.other.clone();
        ensure!(self.slots.other_is_good, "slot {slot} is marked bad; install a bundle instead");
        ensure!(!self.slots.other_is_next, "slot {slot} is already the next to boot; restart");
        self.record.abandoned = self.folder.version();
        let version = self.slots.other_version.clone();
        let required = self.working_parts().unwrap_or_default();
        let outcome = self.try_other_slot(Trial { slot, version, required, ..Trial::default() });
        self.publish_failure(outcome)
    }

    pub(super) fn try_other_slot(&mut self, trial: Trial) -> anyhow::Result<()> {
        self.record.trial = Some(Trial { written: true, ..trial });
        self.record.save()?;
        rauc::mark(Mark::OtherNext)?;
        self.restart_into_trial()
    }

    fn refuse_while_on_trial(&self) -> anyhow::Result<()> {
        if self.record.trial.as_ref().is_some_and(|trial| trial.slot == self.slots.booted) {
            bail!(
                "this slot has not passed its health check, and an update would overwrite the \
                 one that has; restart the box first"
            );
        }
        Ok(())
    }

    fn publish_failure(&mut self, outcome: anyhow::Result<()>) -> anyhow::Result<()> {
        outcome.inspect_err(|error| {
            let to = self.last_report.take().and_then(|report| report.to);
            self.publish(
                UpdateReport::new(UpdateStage::Failed, to.as_deref())
                    .with_detail(&format!("{error:#}")),
            );
        })
    }

    fn install_from(&mut self, source: &Source) -> anyhow::Result<()> {
        match source {
            Source::File(path) => self.write(&self.verify(path)?)?,
            Source::Url(url) => self.write_download(url, |_, _| Ok(()))?,
            Source::Order => {
                let bundle = self.folder.take_order()?;
                let server = self.server.as_ref().context("[update] has no server")?;
                self.write_download(&server.url_of(&bundle), Self::require_newer)?;
            }
            Source::Stick(folder) => match self.choose_from_stick(folder)? {
                Some(bundle) => self.write(&bundle)?,
                None => return Ok(()),
            },
        }
        self.restart_into_trial()
    }

    fn write_download(
        &mut self,
        url: &str,
        admit: fn(&Self, &VerifiedBundle) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let path = download::fetch(url, &self.folder.downloads(), |bytes| {
            let so_far = format!("{} MB so far", bytes / 1_000_000);
            self.report(UpdateReport::new(UpdateStage::Downloading, None).with_detail(&so_far));
        })?;
        let outcome = self.verify(&path).and_then(|bundle| {
            admit(self, &bundle)?;
            self.write(&bundle)
        });
        // The file is always deleted: a damaged one would be taken as complete each time.
        let _ = fs::remove_file(path);
        outcome
    }

    /// Chooses the stick's newest bundle, if it should be installed. A stick may stay in for good,
    /// so having nothing to install is no failure.
    fn choose_from_stick(&self, folder: &Path) -> anyhow::Result<Option<VerifiedBundle>> {
        let entries = fs::read_dir(folder).context("cannot read the stick")?;
        let paths = entries.flatten().map(|entry| entry.path()).filter(|path| is_bundle(path));
        let mut verified = Vec::new();
        let mut refusal = None;
        for path in paths {
            match self.verify(&path) {
                Ok(bundle) => verified.push(bundle),
                Err(error) => refusal = Some(error),
            }
        }
        let newest = verified.into_iter().max_by_key(|bundle| parse(bundle.version.as_deref()));
        let due = newest.context("there is no .raucb file").and_then(|bundle| {
            self.require_newer(&bundle)?;
            ensure!(
                bundle.version != self.record.abandoned,
                "its version was rolled back; install it by command if you mean to"
            );
            Ok(bundle)
        });
        match (due, refusal) {
            (Ok(bundle), _) => Ok(Some(bundle)),
            (Err(_), Some(refusal)) => Err(refusal),
            (Err(why), None) => {
                (self.print)(&format!("nothing to install from the stick: {why}"));
                Ok(None)
            }
        }
    }

    /// Refuses a version that is not newer, so that an old signed bundle cannot bring back a fault.
    fn require_newer(&self, bundle: &VerifiedBundle) -> anyhow::Result<()> {
        let running = self.folder.version();
        ensure!(
            parse(bundle.version.as_deref()) > parse(running.as_deref()),
            "version {} is not newer than {}, which is running",
            bundle.version.as_deref().unwrap_or("unknown"),
            running.unwrap_or_default(),
        );
        Ok(())
    }

    fn verify(&self, path: &Path) -> anyhow::Result<VerifiedBundle> {
        let name = path.display();
        let metadata = fs::metadata(path).with_context(|| format!("cannot read {name}"))?;
        ensure!(metadata.is_file(), "{name} is not a file");
        File::open(path).with_context(|| format!("cannot read {name}"))?;
        let path = std::path::absolute(path)?;
        let bundle = rauc::inspect(&path).with_context(|| {
            format!("{name} is damaged, incomplete or not signed for this fleet")
        })?;
        ensure!(
            bundle.compatible == self.slots.compatible,
            "{name} is for {:?}, and this box is {:?}",
            bundle.compatible,
            self.slots.compatible
        );
        Ok(VerifiedBundle { path, version: bundle.version.as_deref().map(one_line) })
    }

    fn write(&mut self, bundle: &VerifiedBundle) -> anyhow::Result<()> {
        let installing = UpdateReport::new(UpdateStage::Installing, bundle.version.as_deref());
        self.report(installing.clone());
        // The trial is recorded first: if we are killed, RAUC's service still finishes the install.
        let trial = Trial {
            slot: self.slots.other.clone(),
            version: bundle.version.clone(),
            required: self.working_parts().unwrap_or_default(),
            ..Trial::default()
        };
        self.record.trial = Some(trial.clone());
        self.record.save()?;
        rauc::install(&bundle.path, |percent| {
            self.report(UpdateReport { percent: Some(percent), ..installing.clone() });
        })
        .context("the install failed, and the running slot is untouched")?;
        self.record.trial = Some(Trial { written: true, ..trial });
        self.record.save()
    }
}

/// Whether the name is a bundle's. Hidden files are not: a Mac leaves one beside each copy.
fn is_bundle(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.ends_with(".raucb") && !name.starts_with('.')
}

fn parse(version: Option<&str>) -> Option<Version> {
    Version::parse(version?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_rise_by_program_and_then_by_release() {
        let rising = ["nightly", "0.9.0+2", "0.9.0+10", "0.10.0-rc.1+1", "0.10.0+1", "1.0.0+1"];
        assert!(rising.map(|version| parse(Some(version))).is_sorted_by(|a, b| a < b));
    }
}
