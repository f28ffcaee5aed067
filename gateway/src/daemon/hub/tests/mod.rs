//! From sentences and frames in, to the siren, the page and the satellite out.

mod beidou_beacons;
mod boat;
mod date;
mod far_and_old;
mod own_ship;
