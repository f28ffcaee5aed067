//! How far each followed file has been read, so that a restart does not hear an old alert again.

use std::collections::BTreeMap;

use mobridge_rules::saved::{self, Change};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

/// By the input's URL.
pub type Places = BTreeMap<String, Bookmark>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bookmark {
    /// The bytes read.
    pub(super) position: u64,
    /// Of the last of them. It tells this log from another of the same name.
    pub(super) checksum: u32,
    /// So many of them are a line that had not ended.
    pub(super) unfinished: u64,
}

/// Shared by the inputs, which move them, and the daemon, which saves them.
#[derive(Clone, Debug, Default)]
pub struct Bookmarks(watch::Sender<Option<Places>>);

const KEY: &str = "bookmarks";

/// The saved bookmarks. The error is their key, if this version cannot read them.
pub(crate) fn load(state: &BTreeMap<String, Vec<u8>>) -> Result<Places, &'static str> {
    state.get(KEY).map_or(Ok(Places::new()), |bytes| saved::decode(bytes).ok_or(KEY))
}

/// The change that saves them.
pub(crate) fn save(places: &Places) -> Change {
    (KEY.into(), Some(saved::encode(places)))
}

impl Bookmarks {
    /// No file is read before this.
    pub fn restore(&self, places: Places) {
        self.0.send_replace(Some(places));
    }

    /// Wakes when they should be saved. What lies before them is in the intake by then.
    pub fn subscribe(&self) -> watch::Receiver<Option<Places>> {
        self.0.subscribe()
    }

    pub(super) async fn get(&self, url: &str) -> Option<Bookmark> {
        let mut places = self.subscribe();
        places.wait_for(Option::is_some).await.ok()?.as_ref()?.get(url).copied()
    }

    /// It is saved at a clean stop, and now if `save` says so.
    pub(super) fn set(&self, url: String, bookmark: Bookmark, save: bool) {
        self.0.send_if_modified(|places| {
            places.get_or_insert_default().insert(url, bookmark);
            save
        });
    }
}
