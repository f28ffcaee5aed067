//! Hands the saved state to those who keep it, whether it is read before the start or after.

use std::time::Duration;

use anyhow::bail;
use mobridge_model::clock::Clock;
use mobridge_rules::saved::{Change, Saved};
use mobridge_rules::time::Correction;
use mobridge_uplink::outbox::{Loading, Outbox, StateStore};

use crate::sinks::picture::SharedPicture;
use crate::sources::nmea::bookmarks::Bookmarks;
use crate::web::Keys;

/// How long the start waits for the saved state. A sound disk takes a few milliseconds, and only
/// with the state is a closed beacon on deck, or a drill, known for what it is.
const START_TIMEOUT: Duration = Duration::from_secs(1);

/// Everything outside the rules and the link that has saved state.
pub(super) struct StateOwners {
    pub picture: SharedPicture,
    /// `None` without a web server.
    pub keys: Option<Keys>,
    pub bookmarks: Bookmarks,
    /// The URLs of the followed files.
    pub files: Vec<String>,
}

impl StateOwners {
    /// Gives each its state, and returns what they must then save. `shift` is for state that comes
    /// after the start.
    pub(super) fn load(&self, outbox: &Outbox, shift: Option<Correction>) -> Vec<Change> {
        let now = self.picture.clock.now();
        let mut picture = self.picture.lock();
        outbox.with_state(|state| {
            let mut changes = picture.load(state, shift, now);
            changes.extend(self.bookmarks.load(state, &self.files));
            changes.extend(self.keys.as_ref().and_then(|keys| keys.load(state)));
            changes
        })
    }

    /// Lets followed files be read while the state is not.
    pub(super) fn start_without(&self, loading: Loading) {
        match loading {
            Loading::NoFiles => self.bookmarks.restore(Default::default()),
            _ => self.bookmarks.start_without(),
        }
    }
}

/// Waits a moment for the store. If its state has come, sets the clock by it and returns the rules'
/// part.
pub(super) async fn wait_briefly(outbox: &Outbox, clock: &Clock) -> anyhow::Result<Option<Saved>> {
    let mut loading = outbox.loading();
    // A passing error is tried again well within the wait.
    let has_ended = loading.wait_for(|it| !matches!(it, Loading::Pending | Loading::Failed));
    let _ = tokio::time::timeout(START_TIMEOUT, has_ended).await;
    refuse_a_shared_store(*loading.borrow())?;
    Ok(resume(outbox, clock))
}

pub(super) fn resume(outbox: &Outbox, clock: &Clock) -> Option<Saved> {
    let saved = outbox.with_state(StateStore::load_rules)?;
    if let Some(before) = saved.clock {
        clock.resume_without_downtime(before);
    }
    Some(saved)
}

/// Returns only if a thread of the store dies, or the store proves to be another daemon's.
pub(super) async fn supervise(outbox: Outbox) -> anyhow::Result<()> {
    let mut loading = outbox.loading();
    let is_shared = async {
        let found = loading.wait_for(|it| *it == Loading::HeldByAnotherDaemon).await;
        found.map(|it| *it)
    };
    tokio::select! {
        thread = outbox.supervise() => bail!("its thread for {thread} died"),
        Ok(loading) = is_shared => refuse_a_shared_store(loading),
    }
}

/// Two daemons on one store and card would send everything twice.
fn refuse_a_shared_store(loading: Loading) -> anyhow::Result<()> {
    if loading == Loading::HeldByAnotherDaemon {
        bail!("mobridge is already running with this store; stop it first, or set [store] path");
    }
    Ok(())
}
