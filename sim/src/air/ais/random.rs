//! Random draws for the senders and the noise.

use fastrand::Rng;
use num_complex::Complex32;

#[inline]
pub fn within(limit: f32, rng: &mut Rng) -> f32 {
    limit * (2.0 * rng.f32() - 1.0)
}

#[inline]
pub fn gaussian(rng: &mut Rng) -> f32 {
    unit_noise(rng).re * 2.0_f32.sqrt()
}

/// Marsaglia's polar method.
#[inline]
pub(super) fn unit_noise(rng: &mut Rng) -> Complex32 {
    loop {
        let point = Complex32::new(within(1.0, rng), within(1.0, rng));
        let square = point.norm_sqr();
        if square < 1.0 && square > 0.0 {
            return point * (-square.ln() / square).sqrt();
        }
    }
}
