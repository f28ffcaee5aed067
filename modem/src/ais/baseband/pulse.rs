//! The pulse of which GMSK is very nearly a train (Laurent, 1986).

use std::sync::LazyLock;

use num_complex::Complex32;

use crate::ais::stream;
use crate::lanes::{Lanes, with_widest_vectors};

/// Samples either side of a pulse's peak.
pub(super) const PULSE_REACH: usize = 7;
/// The main Laurent pulse at BT 0.4, which is all but Gaussian.
static PULSE: LazyLock<[f32; 2 * PULSE_REACH + 1]> = LazyLock::new(|| {
    const WIDTH: f32 = 0.58 * stream::SAMPLES_A_SYMBOL as f32;
    std::array::from_fn(|tap| (-0.5 * ((tap as f32 - PULSE_REACH as f32) / WIDTH).powi(2)).exp())
});

/// The matched filter: the pulse that peaks [`PULSE_REACH`] after each sample.
pub(super) fn filter(samples: &[Complex32]) -> Vec<Complex32> {
    /// The pulses that are worked out at once.
    const ROW: usize = 8;
    const SPAN: usize = ROW + 2 * PULSE_REACH;
    let (taps, count) = (*PULSE, samples.len() - 2 * PULSE_REACH);
    let mut filtered = vec![Complex32::ZERO; count.next_multiple_of(ROW)];
    with_widest_vectors(
        #[inline(always)]
        || {
            let mut padded = [Complex32::ZERO; SPAN];
            for (row, pulses) in filtered.as_chunks_mut::<ROW>().0.iter_mut().enumerate() {
                let rest = &samples[row * ROW..];
                let near = rest.first_chunk::<SPAN>().unwrap_or_else(|| {
                    padded[..rest.len()].copy_from_slice(rest);
                    &padded
                });
                let mut sum = Lanes::<{ 2 * ROW }>::load_parts(&near[PULSE_REACH..]);
                for (tap, &gain) in taps[..PULSE_REACH].iter().enumerate() {
                    let mirrored = Lanes::load_parts(&near[2 * PULSE_REACH - tap..]);
                    sum = sum + (Lanes::load_parts(&near[tap..]) + mirrored) * gain;
                }
                for (pulse, &[re, im]) in pulses.iter_mut().zip(sum.0.as_chunks().0) {
                    *pulse = Complex32::new(re, im);
                }
            }
        },
    );
    filtered.truncate(count);
    filtered
}
