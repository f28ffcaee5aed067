//! Why an alert sounds the siren, but does not yet go by BeiDou.

use serde::{Deserialize, Serialize};

use crate::time::Mono;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HoldReason {
    /// The beacon is further from own ship than the limit.
    Far,
    /// The message's stamp is older than the limit.
    Old,
    /// A closed beacon has given one fix away from own ship, which may be a wild one.
    OneFixAway,
    /// A closed beacon of own crew is sending again, and is not known to be away.
    Returned,
    /// A closed beacon's number is heard where it cannot be, perhaps from a second beacon.
    PossibleTwin,
    /// It is an alarm only if the box was off for as long as the system clock says.
    DateUnsettled,
    /// The box was off for over a day, and the beacon has not been heard since.
    LongDowntime,
    /// The store was damaged, and the beacon has not been heard since.
    StoreDamaged,
    /// A BeiDou rescue request of a type that we cannot read.
    UnknownType,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Hold {
    pub reason: HoldReason,
    pub since: Mono,
    /// Whether it had been acknowledged, which stands again if the doubt comes to nothing.
    pub was_acknowledged: bool,
}
