//! The daemon's side: the parts `image` and `update` of `status`, and the shore's order.

use std::time::Duration;

use mobridge_model::health::{Health, Part};
use mobridge_model::update::{BundleName, UpdateStage};
use tokio::sync::oneshot;
use tokio::task::spawn_blocking;

use super::folder::Folder;
use super::progress::Progress;
use crate::config::update::UpdateConfig;

const POLL: Duration = Duration::from_secs(1);

/// Keeps `status` up to date, and never ends. Off the appliance image it adds nothing.
pub async fn show(config: UpdateConfig, health: Health) {
    let folder = Folder::new(&config);
    let Ok((Some(version), faults)) = ({
        let folder = folder.clone();
        spawn_blocking(move || (folder.version(), folder.faults())).await
    }) else {
        return std::future::pending().await;
    };
    let image = health.part("image");
    image.detail("version", version);
    if faults.is_empty() {
        image.ok()
    } else {
        image.fault(faults.join("; "))
    }

    // An update that fails leaves the watch as it was, so it lights no fault on the bridge.
    let update = health.part("update");
    update.detail("stage", UpdateStage::Idle);
    update.ok();
    loop {
        let folder = folder.clone();
        if let Ok(Some(progress)) = spawn_blocking(move || folder.progress()).await {
            describe(progress, &image, &update);
        }
        tokio::time::sleep(POLL).await;
    }
}

fn describe(Progress { report, slot, .. }: Progress, image: &Part, update: &Part) {
    image.detail("slot", slot);
    update.detail("to", report.to);
    update.detail("percent", report.percent);
    update.detail("detail", report.detail);
    update.detail("stage", report.stage);
}

/// Takes the shore's order to the updater.
#[derive(Clone, Debug)]
pub struct Postbox(UpdateConfig);

impl Postbox {
    pub fn new(config: &UpdateConfig) -> Self {
        Self(config.clone())
    }

    /// Returns at once: the file is written on another thread.
    pub fn post(&self, bundle: BundleName, reply: oneshot::Sender<Result<(), String>>) {
        let postbox = self.clone();
        spawn_blocking(move || reply.send(postbox.leave(&bundle)));
    }

    fn leave(&self, bundle: &BundleName) -> Result<(), String> {
        let folder = Folder::new(&self.0);
        let busy = folder.progress().filter(|progress| progress.report.stage.is_under_way());
        if self.0.server.is_none() {
            Err("updates from the shore are off aboard: [update] has no server".into())
        } else if folder.version().is_none() {
            Err("this box does not run the appliance image".into())
        } else if let Some(progress) = busy {
            Err(format!("another update is under way: {}", progress.report))
        } else if folder.has_order() {
            Err("another update has been ordered".into())
        } else {
            folder.leave_order(bundle).map_err(|error| format!("cannot reach the updater: {error}"))
        }
    }
}
