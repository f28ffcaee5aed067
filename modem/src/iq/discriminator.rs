//! FM to audio.

use num_complex::Complex32;

/// The turn is measured over so many samples. More would narrow the tuning that it tolerates.
const LAG: usize = 3;

/// An FM discriminator that gives the sine of the phase's turn. Where noise nearly cancels the
/// carrier the phase slips a whole circle, which as an angle would be a loud click, and whose sine
/// is zero.
#[derive(Debug, Default)]
pub(super) struct Discriminator {
    /// The last samples, scaled to size 1, the oldest first.
    before: [Complex32; LAG],
    audio: Vec<f32>,
}

impl Discriminator {
    pub(super) fn demodulate(&mut self, baseband: &[Complex32]) -> &[f32] {
        self.audio.clear();
        for &sample in baseband {
            let phasor = sample / sample.norm_sqr().max(f32::MIN_POSITIVE).sqrt();
            let [oldest, older, old] = self.before;
            self.before = [older, old, phasor];
            self.audio.push((phasor * oldest.conj()).im);
        }
        &self.audio
    }
}
