//! What the shore, the daemon and the updater say of an update.

use std::fmt;

use serde::{Deserialize, Serialize};

const MAX_NAME_BYTES: usize = 128;

/// The name of an update's file on the configured server. It cannot point anywhere else.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct BundleName(String);

impl TryFrom<String> for BundleName {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "._+-".contains(c));
        if plain && name.len() <= MAX_NAME_BYTES && name.ends_with(".raucb") {
            Ok(Self(name))
        } else {
            Err("bundle must be a file's name, of letters, digits and ._+-, ending in .raucb")
        }
    }
}

impl fmt::Display for BundleName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum UpdateStage {
    #[default]
    Idle,
    Downloading,
    Installing,
    /// Installed, and takes effect at the next restart. No restart is pending.
    Installed,
    Waiting,
    Restarting,
    OnTrial,
    Confirmed,
    RolledBack,
    Failed,
}

impl UpdateStage {
    pub fn is_under_way(self) -> bool {
        use UpdateStage::*;
        matches!(self, Downloading | Installing | Waiting | Restarting | OnTrial)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bundles_name_can_lead_nowhere_else() {
        let accepted = |name: &str| BundleName::try_from(name.to_owned()).is_ok();
        assert!(accepted("mobridge-0.2.0+1_cm4.raucb"));
        let long = format!("{}.raucb", "a".repeat(MAX_NAME_BYTES));
        for name in
            ["", "..", "../a.raucb", "a%2Fb.raucb", "a?b.raucb", "a b.raucb", "a.zip", &long]
        {
            assert!(!accepted(name), "{name}");
        }
    }
}
