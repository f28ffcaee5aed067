//! `mobridge::update` as released.

use std::fmt::{Debug, Display};
use std::path::PathBuf;
use std::time::Duration;

use mobridge::config::Config;
use mobridge::config::update::UpdateConfig;
use mobridge::health::Health;
use mobridge::update::{self, BundleName, Patience, Postbox, Source, Updater};
use serde::de::DeserializeOwned;
use tokio::sync::oneshot;

fn items() {
    fn show(config: UpdateConfig, health: Health) -> impl Future<Output = ()> + Send {
        update::show(config, health)
    }
}

fn bundle_name() {
    implements! { BundleName:
        Clone, Debug, PartialEq, Display, DeserializeOwned, TryFrom<String, Error = &'static str>,
        Send, Sync,
    }
}

fn patience() {
    fields! { Patience: settle: Duration, within: Duration }
    implements!(Patience: Clone, Copy, Debug, Send, Sync);
}

fn postbox() {
    implements!(Postbox: Clone, Debug, Send, Sync);
    let _: fn(&UpdateConfig) -> Postbox = Postbox::new;
    let _: fn(&Postbox, BundleName, oneshot::Sender<Result<(), String>>) = Postbox::post;
}

fn source() {
    variants! { Source: File(PathBuf), Url(String), Stick(PathBuf), Order }
    implements!(Source: Send, Sync);
}

fn updater() {
    implements!(Updater: Send, Sync);
    let _: fn(Updater, Patience) -> anyhow::Result<()> = Updater::confirm;
    let _: fn(Updater, &Source) -> anyhow::Result<()> = Updater::install;
    let _: fn(Updater) -> anyhow::Result<()> = Updater::roll_back;
    let _: fn(&Config, bool, fn(&str)) -> anyhow::Result<Updater> = Updater::new;
}
