//! `[siren]`: the GPIO lines of the siren, the lamp and the acknowledge button.

use std::path::PathBuf;

use mobridge_drivers::panel::{GpioLine, Panel, Role};
use mobridge_model::settings::Problem;
use serde::Deserialize;

use super::radio::RadioConfig;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SirenConfig {
    pub gpio_chip: PathBuf,
    siren_line: Option<u32>,
    lamp_line: Option<u32>,
    button_line: Option<u32>,
    /// Whether the siren and the lamp are on at a low level.
    active_low: bool,
    /// False leaves faults to the lamp.
    pub sound_faults: bool,
}

impl Default for SirenConfig {
    fn default() -> Self {
        Self {
            gpio_chip: "/dev/gpiochip0".into(),
            siren_line: None,
            lamp_line: None,
            button_line: None,
            active_low: false,
            sound_faults: true,
        }
    }
}

impl SirenConfig {
    /// The panel on these lines. It touches no line until it is used.
    pub fn panel(&self) -> Panel {
        let output = if self.active_low { Role::InvertedOutput } else { Role::Output };
        let pin = |line, role| Box::new(GpioLine::new(&self.gpio_chip, line, role));
        Panel {
            siren: self.siren_line.map(|line| pin(line, output) as _),
            lamp: self.lamp_line.map(|line| pin(line, output) as _),
            button: self.button_line.map(|line| pin(line, Role::PulledUpInput) as _),
        }
    }

    pub fn check(&self, radios: &[RadioConfig]) -> Vec<Problem> {
        let lines = [
            ("siren_line", self.siren_line),
            ("lamp_line", self.lamp_line),
            ("button_line", self.button_line),
        ];
        let mut taken: Vec<_> = (radios.iter().filter_map(|radio| radio.wiring().sdn))
            .filter(|(chip, _)| *chip == self.gpio_chip)
            .map(|(_, line)| ("a radio's sdn_line", line))
            .collect();
        let mut problems = Vec::new();
        for (key, line) in lines.into_iter().filter_map(|(key, line)| Some((key, line?))) {
            if let Some((user, _)) = taken.iter().find(|(_, other)| *other == line) {
                let message = format!("line {line} is already {user}: give each its own");
                problems.push(Problem { key, message });
            }
            taken.push((key, line));
        }
        if self.siren_line.is_none() && self.lamp_line.is_none() {
            let message = "nothing would show an alarm: set this or `lamp_line`, or remove [siren]";
            problems.push(Problem { key: "siren_line", message: message.into() });
        }
        problems
    }
}

#[cfg(test)]
mod tests {
    use crate::config::Config;

    #[test]
    fn a_line_used_twice_or_no_output_at_all_is_refused() {
        let radio =
            "[vessel]\nmmsi = 412345678\n[[radio]]\nchannel = 'dsc'\nspi = 'a'\nsdn_line = 22";
        for (keys, complaint) in [
            ("siren_line = 22", "line 22 is already a radio's sdn_line"),
            ("siren_line = 17\nbutton_line = 17", "line 9, `siren.button_line`"),
            ("button_line = 6", "nothing would show an alarm"),
        ] {
            let error = Config::parse(&format!("{radio}\n[siren]\n{keys}")).unwrap_err();
            assert!(error.to_string().contains(complaint), "{error}");
        }
    }
}
