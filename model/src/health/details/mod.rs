//! What each kind of part shows of itself. The field names are those of `status`.

mod air;
mod host;
mod receivers;
mod shore;

pub use air::{Air, AirProblem, MAX_NOISE_FLOOR_DBM};
pub use host::{Control, Image, Output, Siren, SirenPattern, Update, Watch, Web};
pub use receivers::{Gnss, Intake, Nmea, Radio, Sdr};
pub use shore::{Beidou, BeidouTest, HeldTraffic, Mqtt, Store};

/// Keeps a counter out of `status` until it has counted, which spares a metered link.
fn is_zero(count: &u64) -> bool {
    *count == 0
}
