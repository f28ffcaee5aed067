//! The fields that the AIS, data link and AMRD layouts share.

use super::field::Field::{self, *};
use super::legend;
use super::units::Scale;

pub(crate) const ACCURACY: Field = Flag("accuracy");
pub(crate) const ADDRESSED: Field = Flag("addressed");
pub(crate) const BROADCAST: Field = Absent("dest_mmsi");
pub(crate) const DESTINATION: Field = Number("dest_mmsi", 30);
pub(crate) const RAIM: Field = Flag("raim");
pub(crate) const SECOND: Field = Measure("second", &Scale::SECOND);
pub(crate) const STRUCTURED: Field = Flag("structured");
pub(super) const SHIP_TYPE: Field = Coded("shiptype", 8, "shiptype_text", legend::ship_type);
