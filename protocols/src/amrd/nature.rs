//! What a device is for (table 8).

/// A code of table 8.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Nature(pub u8);

/// The code name that message 61 carries, and what it stands for.
const NATURES: [(&str, &str); 14] = [
    ("UNKNOWN", "Not specified"),
    ("FISHNET", "Fishnet marker"),
    ("STATIC MK", "Static position marker"),
    ("DYNMIC-MK", "Mobile position marker"),
    ("DIVER", "Diver tracker"),
    ("RENTAL", "Rental boat tracker"),
    ("AUTONOMY", "Unmanned autonomous vehicle"),
    ("HYDRO STA", "Meteorological-hydrological station"),
    ("SURVEYOR", "Survey station"),
    ("REGATTA", "Regatta participant tracker"),
    ("BARGE", "Barge locator"),
    ("FISH POT", "Fish pot marker"),
    ("FISH AREA", "Fish area"),
    ("CABLE END", "End of a cable or pipe"),
];

impl Nature {
    pub const FISHNET: Self = Self(1);
    pub const FISH_POT: Self = Self(11);

    pub(super) fn from_name(name: &str) -> Option<Self> {
        NATURES.iter().position(|(known, _)| *known == name).map(|code| Self(code as u8))
    }

    /// The code's name, or `None` for a reserved code.
    pub(super) fn name(self) -> Option<&'static str> {
        NATURES.get(usize::from(self.0)).map(|(name, _)| *name)
    }

    pub(super) fn text(self) -> &'static str {
        NATURES.get(usize::from(self.0)).map_or("Reserved for future use", |(_, text)| text)
    }
}
