//! A list of the saved state, kept outside its database. It shows that the database has been
//! removed, and names what damage has cost.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::format::{self, Key, Value};
use super::{Edit, StoreDir, read_if_present};

/// What the file's checksum is taken over, in place of a key.
const CHECKSUM_KEY: &[u8] = b"manifest";

/// What damage has cost the saved state, as far as can be told.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StateLoss {
    /// How many of the last writes are gone.
    pub writes: u64,
    /// How many entries are gone, or back at an older value.
    pub count: u64,
    /// The keys of some of them, incidents first.
    pub keys: Vec<String>,
}

impl StateLoss {
    /// The state key under which it stays until the rules have acted on it.
    pub(crate) const KEY: &str = "damaged";
    /// The most keys that a loss names.
    pub(crate) const MAX_NAMED: usize = 16;

    /// Adds the keys that an earlier run could not save.
    pub(crate) fn add_unsaved(&mut self, keys: &BTreeSet<String>) {
        let new: Vec<_> = keys.iter().filter(|key| !self.keys.contains(key)).cloned().collect();
        self.count = self.count.saturating_add(new.len() as u64);
        self.keys.splice(..0, new);
        self.keys.truncate(Self::MAX_NAMED);
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub commits: u64,
    pub messages: u64,
    /// Each key of the saved state, with its value's checksum.
    state: BTreeMap<String, u32>,
}

impl Manifest {
    pub(crate) fn of(state: &BTreeMap<String, Vec<u8>>) -> Self {
        let state = state.iter().map(|(key, value)| (key.clone(), format::digest(value)));
        Self { state: state.collect(), ..Self::default() }
    }

    /// `None` if it is missing or damaged. It only ever adds to what is known.
    pub(super) fn read(dir: &StoreDir) -> io::Result<Option<Self>> {
        let value = read_if_present(&dir.manifest())?;
        let value = value.and_then(|bytes| Value::decode(CHECKSUM_KEY, &bytes));
        Ok(value.filter(Value::is_readable).and_then(|it| serde_json::from_slice(&it.body).ok()))
    }

    /// How many commits the database `db` has had at least. The manifest is written only after a
    /// commit is on the disk, so no power cut leaves it ahead.
    pub(super) fn commits_of(dir: &StoreDir, db: &Path) -> u64 {
        if db != dir.alerts() {
            return 0;
        }
        // One that stays unreadable must not keep a sound database shut.
        let manifest = Self::read(dir).or_else(|_| Self::read(dir));
        manifest.ok().flatten().map_or(0, |manifest| manifest.commits)
    }

    pub(crate) fn apply(&mut self, edits: &[Edit]) {
        for (key, value) in edits {
            let Some(Key::State(name)) = Key::parse(key) else { continue };
            match value {
                Some(value) => self.state.insert(name.into(), format::digest(&value.body)),
                None => self.state.remove(name),
            };
        }
    }

    /// Writes it in place. The next sync takes it to the disk.
    pub(crate) fn write(&self, dir: &StoreDir) -> io::Result<()> {
        let bytes = Value::of_bytes(serde_json::to_vec(self)?).encode(CHECKSUM_KEY);
        let file = File::options().create(true).write(true).truncate(false).open(dir.manifest())?;
        file.write_all_at(&bytes, 0)?;
        file.set_len(bytes.len() as u64)
    }

    /// The keys whose entry in `found` is not as listed.
    pub(super) fn loss(&self, found: &BTreeMap<Vec<u8>, Value>, writes: u64) -> StateLoss {
        let differs = |(name, sum): &(&String, &u32)| {
            found.get(&Key::State(name).bytes()).is_none_or(|it| format::digest(&it.body) != **sum)
        };
        let mut keys: Vec<_> = self.state.iter().filter(differs).map(|it| it.0.clone()).collect();
        let count = keys.len() as u64;
        keys.sort_by_key(|key| !mobridge_rules::saved::is_incident_key(key));
        keys.truncate(StateLoss::MAX_NAMED);
        StateLoss { writes, count, keys }
    }
}
