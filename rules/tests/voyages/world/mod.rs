//! What really happens, second by second. Nothing here knows the rules.

pub mod beacon;
pub mod gnss;
pub mod party;
pub mod plot;
pub mod sea;

use fastrand::Rng;

use self::gnss::Gnss;
use self::party::Party;
use self::sea::{Second, Ship};

pub struct World {
    pub random: Rng,
    pub now: Second,
    pub ship: Ship,
    pub gnss: Gnss,
    pub parties: Vec<Party>,
}
