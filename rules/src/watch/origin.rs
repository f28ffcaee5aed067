//! Who reports a distress, which decides whether it is relayed.

use serde::{Deserialize, Serialize};

/// Who says that there is distress, the weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Origin {
    ThirdParty,
    OtherShip,
    /// A beacon, a man-overboard or EPIRB alert, or own vessel: always relayed.
    Beacon,
}
