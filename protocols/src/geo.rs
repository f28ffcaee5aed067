//! Places on the earth, and the range and bearing between them.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The Earth's mean radius. A sphere is within 0.5% of the ellipsoid, which is ample at VHF range.
const EARTH_RADIUS_M: f64 = 6_371_008.8;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Metres(pub f64);

impl Metres {
    pub const NAUTICAL_MILE: Self = Self(1852.0);
}

/// Degrees, north and east positive.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    pub lat: f64,
    pub lon: f64,
}

impl Position {
    /// A position, or `None` if it is out of range, which is how the standards say "not available".
    pub fn new(lat: f64, lon: f64) -> Option<Self> {
        (lat.abs() <= 90.0 && lon.abs() <= 180.0).then_some(Self { lat, lon })
    }

    /// Whether this is 0°N 0°E, which equipment without a fix sends as a placeholder.
    pub fn is_placeholder(self) -> bool {
        self.lat == 0.0 && self.lon == 0.0
    }

    pub fn range_to(self, other: Self) -> Metres {
        let (from, to) = (self.lat.to_radians(), other.lat.to_radians());
        let east = (other.lon - self.lon).to_radians();
        let haversine =
            ((to - from) / 2.0).sin().powi(2) + from.cos() * to.cos() * (east / 2.0).sin().powi(2);
        Metres(2.0 * EARTH_RADIUS_M * haversine.sqrt().min(1.0).asin())
    }

    /// The initial true bearing, 0 to 360 degrees.
    pub fn bearing_to(self, other: Self) -> f64 {
        let (from, to) = (self.lat.to_radians(), other.lat.to_radians());
        let east = (other.lon - self.lon).to_radians();
        let north = from.cos() * to.sin() - from.sin() * to.cos() * east.cos();
        (east.sin() * to.cos()).atan2(north).to_degrees().rem_euclid(360.0)
    }

    /// The place reached along a great circle that starts on `bearing` degrees true.
    pub fn moved(self, bearing: f64, distance: Metres) -> Self {
        let (from, bearing) = (self.lat.to_radians(), bearing.to_radians());
        let arc = distance.0 / EARTH_RADIUS_M;
        let sin_to =
            (from.sin() * arc.cos() + from.cos() * arc.sin() * bearing.cos()).clamp(-1.0, 1.0);
        let east = (bearing.sin() * arc.sin() * from.cos()).atan2(arc.cos() - from.sin() * sin_to);
        Self {
            lat: sin_to.asin().to_degrees(),
            lon: (self.lon + east.to_degrees() + 180.0).rem_euclid(360.0) - 180.0,
        }
    }
}

/// Degrees and minutes, as they are read over the radio: `29°54.123'N 122°54.000'E`.
impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let split = |degrees: f64| {
            let thousandths = (degrees.abs() * 60_000.0).round() as u32;
            (thousandths / 60_000, f64::from(thousandths % 60_000) / 1000.0)
        };
        let ((lat, lat_minutes), (lon, lon_minutes)) = (split(self.lat), split(self.lon));
        let north = if self.lat < 0.0 { 'S' } else { 'N' };
        let east = if self.lon < 0.0 { 'W' } else { 'E' };
        write!(f, "{lat:02}°{lat_minutes:06.3}'{north} {lon:03}°{lon_minutes:06.3}'{east}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_minute_of_latitude_is_a_nautical_mile() {
        let south = Position { lat: 30.0, lon: 122.0 };
        let north = Position { lat: 30.0 + 1.0 / 60.0, lon: 122.0 };
        assert!((south.range_to(north).0 - 1853.2).abs() < 0.1);
        assert!((north.bearing_to(south) - 180.0).abs() < 1e-9);
    }

    #[test]
    fn moving_east_crosses_the_date_line() {
        let start = Position { lat: -17.0, lon: 179.99 };
        let end = start.moved(90.0, Metres(5000.0));
        assert!((end.lon + 179.963).abs() < 0.001, "{end:?}");
        assert!((start.range_to(end).0 - 5000.0).abs() < 0.01);
        assert!((start.bearing_to(end) - 90.0).abs() < 1e-6);
    }

    #[test]
    fn minutes_never_round_up_to_sixty() {
        let position = Position { lat: -29.999_999_9, lon: -3.525_633 };
        assert_eq!(position.to_string(), "30°00.000'S 003°31.538'W");
    }

    #[test]
    fn not_available_is_no_position() {
        assert_eq!(Position::new(91.0, 181.0), None);
        assert_eq!(Position::new(f64::NAN, 0.0), None);
    }
}
