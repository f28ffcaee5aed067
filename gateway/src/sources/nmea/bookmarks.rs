//! How far each followed file has been read, so that a restart does not hear an old alert again.

use std::collections::BTreeMap;

use mobridge_rules::saved::{self, Change};
use mobridge_uplink::outbox::{Slot, StateStore};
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

impl Bookmark {
    /// Wherever the file ends when it is opened.
    pub(super) const END: Self = Self { position: u64::MAX, checksum: 0, unfinished: 0 };
}

/// The current bookmarks, shared by the inputs, which move them, and the daemon, which saves them.
#[derive(Clone, Debug, Default)]
pub struct Bookmarks {
    /// `None` until the saved ones have been read.
    places: watch::Sender<Option<Places>>,
    /// Whether files are to be read before then.
    is_late: watch::Sender<bool>,
}

const KEY: &str = "bookmarks";

/// The change that saves them.
pub(crate) fn save(places: &Places) -> Change {
    (KEY.into(), Some(saved::encode(places)))
}

impl Bookmarks {
    /// Sets the bookmarks to start from. No file is read before this.
    pub fn restore(&self, places: Places) {
        self.places.send_replace(Some(places));
    }

    /// Wakes when they should be saved. What lies before them is in the intake by then.
    pub fn subscribe(&self) -> watch::Receiver<Option<Places>> {
        self.places.subscribe()
    }

    /// Takes up the saved bookmarks. If they may be out of date, the `files` are read from their ends,
    /// since an old line could raise an alert that is over; it then returns the change that says so.
    pub(crate) fn load(&self, state: &mut StateStore, files: &[String]) -> Option<Change> {
        let saved = state.load(KEY);
        let is_doubted = saved == Slot::Unreadable || state.loss().is_some();
        let mut places: Places = saved.value().unwrap_or_default();
        if is_doubted {
            places = files.iter().map(|url| (url.clone(), Bookmark::END)).collect();
        }
        places.extend(self.places.borrow().clone().unwrap_or_default());
        let change = (is_doubted && !places.is_empty()).then(|| save(&places));
        self.restore(places);
        change
    }

    /// Lets files be followed from their ends until the saved bookmarks have been read.
    pub(crate) fn start_without(&self) {
        self.is_late.send_replace(true);
    }

    pub(super) async fn get(&self, url: &str) -> Slot<Bookmark> {
        let mut is_late = self.is_late.subscribe();
        tokio::select! {
            () = self.loaded() => {}
            _ = is_late.wait_for(|is_late| *is_late) => {}
        }
        match &*self.places.borrow() {
            Some(places) => places.get(url).copied().map_or(Slot::Absent, Slot::Loaded),
            None => Slot::NotLoaded,
        }
    }

    pub(super) async fn loaded(&self) {
        // The sender is our own, so it cannot have gone.
        let _ = self.subscribe().wait_for(Option::is_some).await;
    }

    /// Moves a file's bookmark. It is saved at a clean stop, and at once if `save` is true.
    pub(super) fn set(&self, url: String, bookmark: Bookmark, save: bool) {
        self.places.send_if_modified(|places| {
            let Some(places) = places else { return false };
            places.insert(url, bookmark);
            save
        });
    }
}
