//! How far each followed file has been read, so that a restart does not hear an old alert again.

use std::collections::BTreeMap;

use mobridge_rules::saved::{self, Change};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

/// Each file's bookmark, by the input's URL.
pub type Places = BTreeMap<String, Bookmark>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bookmark {
    /// The bytes read.
    pub(super) position: u64,
    /// The checksum of the last bytes read. It tells this log from another of the same name.
    pub(super) checksum: u32,
    /// How many of the bytes read belong to a line that had not ended.
    pub(super) unfinished: u64,
}

/// The current bookmarks, shared by the inputs, which move them, and the daemon, which saves them.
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
    /// Sets the bookmarks to start from. No file is read before this.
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

    /// Moves a file's bookmark. It is saved at a clean stop, and at once if `save` is true.
    pub(super) fn set(&self, url: String, bookmark: Bookmark, save: bool) {
        self.0.send_if_modified(|places| {
            places.get_or_insert_default().insert(url, bookmark);
            save
        });
    }
}
