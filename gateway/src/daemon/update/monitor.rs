//! The daemon's side: the parts `image` and `update` of `status`, and the shore's order.

use std::time::Duration;

use mobridge_model::command::UpdateRefusal;
use mobridge_model::health::{Cause, Health, Part, details};
use mobridge_model::update::BundleName;
use tokio::task::spawn_blocking;

use super::folder::Folder;
use super::progress::{Progress, UpdateReport};
use crate::config::update::UpdateConfig;

const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// Keeps `status` up to date, and never ends. Off the appliance image it adds nothing.
pub async fn show(config: UpdateConfig, health: Health) {
    let folder = Folder::new(&config);
    let Ok((Some(version), faults)) = ({
        let folder = folder.clone();
        spawn_blocking(move || (folder.version(), folder.faults())).await
    }) else {
        return std::future::pending().await;
    };
    let image = health.register(details::Image { version, slot: None });
    if faults.is_empty() {
        image.ok();
    } else {
        image.fail(Cause::ImageStartFailed { errors: faults });
    }
    // An update that fails leaves the watch as it was, so it lights no fault on the bridge.
    let update = health.register(details::Update::default());
    update.ok();
    loop {
        let folder = folder.clone();
        if let Ok(Some(progress)) = spawn_blocking(move || folder.progress()).await {
            describe(progress, &image, &update);
        }
        tokio::time::sleep(POLL_INTERVAL).await;
    }
}

fn describe(
    Progress { report, slot, .. }: Progress,
    image: &Part<details::Image>,
    update: &Part<details::Update>,
) {
    let UpdateReport { stage, to, percent, detail } = report;
    image.update(|image| image.slot = Some(slot));
    update.update(|update| *update = details::Update { stage, to, percent, detail });
}

/// Takes the shore's order to the updater.
#[derive(Clone, Debug)]
pub struct UpdateInbox(UpdateConfig);

impl UpdateInbox {
    pub fn new(config: &UpdateConfig) -> Self {
        Self(config.clone())
    }

    /// Writes the order for the updater, unless it must be refused. It blocks on the disk.
    pub(crate) fn submit(&self, bundle: &BundleName) -> Result<(), UpdateRefusal> {
        let folder = Folder::new(&self.0);
        let busy = folder.progress().filter(|progress| progress.report.stage.is_under_way());
        if self.0.server.is_none() {
            Err(UpdateRefusal::NoServer)
        } else if folder.version().is_none() {
            Err(UpdateRefusal::NotAppliance)
        } else if let Some(progress) = busy {
            Err(UpdateRefusal::UnderWay { progress: progress.report.to_string() })
        } else if folder.has_order() {
            Err(UpdateRefusal::AlreadyOrdered)
        } else {
            folder
                .write_order(bundle)
                .map_err(|error| UpdateRefusal::CannotWrite { error: error.to_string() })
        }
    }
}
