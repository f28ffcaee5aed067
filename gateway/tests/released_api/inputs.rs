//! `mobridge::inputs` as released.

use std::collections::BTreeMap;
use std::fmt::Debug;

use mobridge::clock::Mono;
use mobridge::config::input::InputConfig;
use mobridge::health::Health;
use mobridge::inputs::{self, Bookmarks, Duplicates, Places};
use mobridge::intake::{Heard, Intake};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::watch;

fn items() {
    same!(Places, BTreeMap<String, _>);
    fn resume(
        inputs: Vec<InputConfig>,
        intake: Intake,
        health: &Health,
        bookmarks: &Bookmarks,
    ) -> impl Future<Output = anyhow::Result<()>> + Send + use<> {
        inputs::resume(inputs, intake, health, bookmarks)
    }
    fn run(
        inputs: Vec<InputConfig>,
        intake: Intake,
        health: &Health,
    ) -> impl Future<Output = anyhow::Result<()>> + Send + use<> {
        inputs::run(inputs, intake, health)
    }
}

fn bookmarks() {
    implements!(Bookmarks: Clone, Debug, Default, Send, Sync);
    let _: fn(&Bookmarks, Places) = Bookmarks::restore;
    let _: fn(&Bookmarks) -> watch::Receiver<Option<Places>> = Bookmarks::subscribe;
}

fn duplicates() {
    implements!(Duplicates: Debug, Default, Send, Sync);
    let _: fn(&mut Duplicates, &Heard, Mono) -> bool = Duplicates::is_first;
}

/// The type of the values has no public path.
fn places_values(it: Places) {
    fn plain<T>(_: BTreeMap<String, T>)
    where
        T: Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Send + Sync,
    {
    }
    plain(it);
}
