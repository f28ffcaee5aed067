//! The extended data pages of a position report (tables 9 to 13).

use crate::Payload;
use crate::ais::units::Scale;

const COURSE: Scale = Scale::new(9, 1, 359, 360);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Page {
    /// Knots over the ground.
    Speed(Option<f64>),
    /// Whole degrees true, over the ground.
    Course(Option<f64>),
    Status {
        erratic: bool,
        propulsion: u8,
        /// Degrees true, in steps of 45.
        direction: Option<u16>,
    },
    Sensors([u8; 3]),
    /// 1 to 63.
    Unit(u8),
    /// Pages 5 to 7.
    Reserved {
        id: u8,
        data: u16,
    },
}

impl Page {
    /// The bits in a page: three of page ID and ten of data.
    pub(super) const BITS: usize = 13;

    pub(super) fn read(payload: &Payload, at: usize) -> Self {
        let field = |offset: usize, width| payload.uint(at + offset, width) as u8;
        match field(0, 3) {
            0 => Self::Speed(Scale::SPEED.read(payload, at + 3)),
            1 => Self::Course(COURSE.read(payload, at + 3)),
            2 => Self::Status {
                erratic: payload.flag(at + 3),
                propulsion: field(4, 3),
                direction: payload.flag(at + 7).then(|| 45 * u16::from(field(8, 3))),
            },
            3 => Self::Sensors([3, 6, 9].map(|offset| field(offset, 3))),
            4 => Self::Unit(field(3, 6)),
            id => Self::Reserved { id, data: payload.uint(at + 3, 10) as u16 },
        }
    }

    pub(super) fn id(self) -> u8 {
        match self {
            Self::Speed(_) => 0,
            Self::Course(_) => 1,
            Self::Status { .. } => 2,
            Self::Sensors(_) => 3,
            Self::Unit(_) => 4,
            Self::Reserved { id, .. } => id,
        }
    }

    pub(super) fn write(self, bits: &mut Payload) {
        bits.push(3, self.id());
        match self {
            Self::Speed(speed) => bits.push_measure(&Scale::SPEED, speed),
            Self::Course(course) => bits.push_angle(&COURSE, course).spare(1),
            Self::Status { erratic, propulsion, direction } => {
                let octant = direction.map_or(0, |degrees| (degrees % 360 + 22) / 45);
                bits.push(1, erratic).push(3, propulsion);
                bits.push(1, direction.is_some()).push(3, octant).spare(2)
            }
            Self::Sensors([a, b, c]) => bits.push(3, a).push(3, b).push(3, c).spare(1),
            Self::Unit(unit) => bits.push(6, unit).spare(4),
            Self::Reserved { data, .. } => bits.push(10, data),
        };
    }
}
