//! Cheap net buoys send on the AIS channels as if they were ships. Their names give them away.

/// What a name suggests about a fishing net's buoy. It is a hint for the plot, and affects no
/// alarm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NetBuoy {
    pub battery_percent: Option<u8>,
    pub battery_volts: Option<f64>,
}

impl NetBuoy {
    pub fn from_name(name: &str) -> Option<Self> {
        let name = name.trim_end_matches([' ', ']', ')']);
        let percent = name.strip_suffix('%').map(trailing_digits).filter(|text| !text.is_empty());
        let battery_volts = volts(name);
        let is_buoy = percent.is_some()
            || battery_volts.is_some()
            || names_a_net(name)
            || is_numbered_gear(name);
        // More digits than a percentage has are the buoy's number run into it.
        let battery_percent = percent.and_then(|text| text.parse().ok()).filter(|&n| n <= 100);
        is_buoy.then_some(Self { battery_percent, battery_volts })
    }
}

fn is_digit(character: char) -> bool {
    character.is_ascii_digit()
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_digit)
}

fn trailing_digits(text: &str) -> &str {
    text.rsplit(|character| !is_digit(character)).next().unwrap_or_default()
}

/// A last word such as `9V`, `7.7V` or `8V2`, within what a buoy's battery can have.
fn volts(name: &str) -> Option<f64> {
    let word = name.rsplit([' ', '-', '_', '[', '(']).next()?;
    let volts: f64 = match word.split_once('V')? {
        (number, "") if number.starts_with(is_digit) => number.parse().ok()?,
        (whole, tenths) if is_number(whole) && is_number(tenths) && tenths.len() == 1 => {
            format!("{whole}.{tenths}").parse().ok()?
        }
        _ => return None,
    };
    (3.0..=15.0).contains(&volts).then_some(volts)
}

/// Whether the name is like `NET10`, `NET MARK` or `NETFISH`, but not `NETTY` or `NET PROFIT`.
fn names_a_net(name: &str) -> bool {
    let rest = name.strip_prefix("NET").map(|rest| rest.trim_start_matches([' ', '-', '_']));
    let gear = ["MARK", "FISH", "BUOY"];
    rest.is_some_and(|rest| rest.starts_with(is_digit) || gear.iter().any(|g| rest.starts_with(g)))
}

/// `64057--2`, `02333 287 82`, or a Chinese fishing boat's name and number with a suffix.
/// A bare suffix is not enough: real ships have those.
fn is_numbered_gear(name: &str) -> bool {
    let groups = || name.split([' ', '-']).filter(|group| !group.is_empty());
    let double_dash = name.split_once("--").is_some_and(|(boat, buoy)| {
        boat.ends_with(is_digit) && buoy.trim_start_matches('-').starts_with(is_digit)
    });
    let boat_and_suffix = name.rsplit_once('-').is_some_and(|(boat, buoy)| {
        let fishing_boat = boat.trim_end_matches(is_digit).trim_end().ends_with("YU");
        fishing_boat && trailing_digits(boat).len() == 5 && is_number(buoy)
    });
    double_dash || boat_and_suffix || (groups().all(is_number) && groups().count() == 3)
}
