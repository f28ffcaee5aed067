//! Short arrays with arithmetic, which the compiler turns into vector instructions.

use std::ops::{Add, Div, Mul, Sub};

use num_complex::Complex32;

/// Runs `work` with AVX2 where the processor has it. The results are the same, bit for bit.
///
/// Only code that is inlined into `work` gains, so mark it and what it calls `#[inline(always)]`.
#[inline(always)]
pub(crate) fn with_widest_vectors<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        use fearless_simd::{Level, Simd};
        static LEVEL: std::sync::LazyLock<Level> = std::sync::LazyLock::new(Level::new);
        if let Some(avx2) = LEVEL.as_avx2() {
            return avx2.vectorize(work);
        }
    }
    work()
}

#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub(crate) struct Lanes<const N: usize>(pub [f32; N]);

impl<const N: usize> Lanes<N> {
    pub(crate) const ZERO: Self = Self([0.0; N]);

    /// The first `N` of `values`, which must have as many.
    #[inline(always)]
    pub(crate) fn load(values: &[f32]) -> Self {
        Self(*values.first_chunk().expect("a value for each lane"))
    }

    /// The real and imaginary parts of the first `N / 2` of `values`, in turn.
    #[inline(always)]
    pub(crate) fn load_parts(values: &[Complex32]) -> Self {
        let mut parts = Self::ZERO;
        for (pair, value) in parts.0.as_chunks_mut().0.iter_mut().zip(&values[..N / 2]) {
            *pair = [value.re, value.im];
        }
        parts
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        self.zip(self, |a, _| a.abs())
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        self.zip(self, |a, _| a.sqrt())
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        self.zip(other, larger)
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        self.zip(other, smaller)
    }

    #[inline(always)]
    pub(crate) fn signum(self) -> Self {
        self.zip(self, |a, _| 1.0_f32.copysign(a))
    }

    /// Each value moves to the next lane.
    #[inline(always)]
    pub(crate) fn up(self) -> Self {
        let mut moved = Self::ZERO;
        for lane in 1..N {
            moved.0[lane] = self.0[lane - 1];
        }
        moved
    }

    /// Each value moves to the lane before.
    #[inline(always)]
    pub(crate) fn down(self) -> Self {
        let mut moved = Self::ZERO;
        for lane in 1..N {
            moved.0[lane - 1] = self.0[lane];
        }
        moved
    }

    #[inline(always)]
    pub(crate) fn any_above(self, limit: f32) -> bool {
        let mut any = false;
        for lane in 0..N {
            any |= self.0[lane] > limit;
        }
        any
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f32 {
        self.reduce(|a, b| a + b)
    }

    #[inline(always)]
    pub(crate) fn largest(self) -> f32 {
        self.reduce(larger)
    }

    /// Combines two vectors lane by lane. It is a plain loop because `array::from_fn` is inlined
    /// only in some builds, and nothing is vectorised in the others.
    #[inline(always)]
    fn zip(mut self, other: Self, each: impl Fn(f32, f32) -> f32) -> Self {
        for lane in 0..N {
            self.0[lane] = each(self.0[lane], other.0[lane]);
        }
        self
    }

    /// Reduces the lanes four at a time, because the compiler may not reorder floating-point sums
    /// itself.
    #[inline(always)]
    fn reduce(self, join: impl Fn(f32, f32) -> f32 + Copy) -> f32 {
        const { assert!(N.is_multiple_of(4)) };
        let mut all = Lanes::<4>::load(&self.0);
        for four in 1..N / 4 {
            all = all.zip(Lanes::load(&self.0[4 * four..]), join);
        }
        let [a, b, c, d] = all.0;
        join(join(a, c), join(b, d))
    }
}

/// The sum of the products, as far as the shorter goes.
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks());
    let sums = a.iter().zip(b).fold(Lanes::ZERO, |sums, (&a, &b)| sums + Lanes(a) * Lanes(b));
    sums.sum() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// The sum of the samples' powers.
pub(crate) fn energy(samples: &[Complex32]) -> f32 {
    let (groups, rest) = samples.as_chunks::<4>();
    let mut sums = Lanes::<8>::ZERO;
    for [a, b, c, d] in groups {
        let parts = Lanes([a.re, a.im, b.re, b.im, c.re, c.im, d.re, d.im]);
        sums = sums + parts * parts;
    }
    sums.sum() + rest.iter().map(Complex32::norm_sqr).sum::<f32>()
}

/// A number's argument to 0.0002 radians, without a branch. It is 0 for zero.
#[inline(always)]
pub(crate) fn angle(value: Complex32) -> f32 {
    use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};
    let (re, im) = (value.re.abs(), value.im.abs());
    // The tangent of the angle from the diagonal.
    let x = (im - re) / (im + re + f32::MIN_POSITIVE);
    let square = x * x;
    let series =
        0.999_213_8 + square * (-0.321_175 + square * (0.146_264_5 - square * 0.038_986_5));
    let angle = FRAC_PI_2 + (x * series - FRAC_PI_4) * 1.0_f32.copysign(value.re);
    if re + im > 0.0 { angle.copysign(value.im) } else { 0.0 }
}

/// The larger value, in one instruction. `f32::max` has to check for NaN.
#[inline(always)]
pub(crate) fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(crate) fn smaller(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

impl<const N: usize> Add for Lanes<N> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }
}

impl<const N: usize> Sub for Lanes<N> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
}

impl<const N: usize> Mul for Lanes<N> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.zip(other, |a, b| a * b)
    }
}

impl<const N: usize> Mul<f32> for Lanes<N> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self * Self([factor; N])
    }
}

impl<const N: usize> Div for Lanes<N> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        self.zip(other, |a, b| a / b)
    }
}

/// A complex number in each lane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bank {
    pub re: Lanes<{ Bank::WIDTH }>,
    pub im: Lanes<{ Bank::WIDTH }>,
}

impl Bank {
    /// One register of AVX2, or two of NEON.
    pub(crate) const WIDTH: usize = 8;
    pub(crate) const ZERO: Self = Self { re: Lanes::ZERO, im: Lanes::ZERO };

    #[inline(always)]
    pub(crate) fn lane(self, lane: usize) -> Complex32 {
        Complex32::new(self.re.0[lane], self.im.0[lane])
    }

    #[inline(always)]
    pub(crate) fn scaled(self, factor: f32) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// The dot product: the part of one along the other, times the other's size.
    #[inline(always)]
    pub(crate) fn dot(self, other: Self) -> Lanes<{ Bank::WIDTH }> {
        self.re * other.re + self.im * other.im
    }

    #[inline(always)]
    pub(crate) fn times(self, x: Complex32) -> Self {
        Self { re: self.re * x.re - self.im * x.im, im: self.re * x.im + self.im * x.re }
    }

    #[inline(always)]
    pub(crate) fn power(self) -> Lanes<{ Bank::WIDTH }> {
        self.re * self.re + self.im * self.im
    }

    /// The cross product, which is positive where `other` is ahead in phase.
    #[inline(always)]
    pub(crate) fn cross(self, other: Self) -> Lanes<{ Bank::WIDTH }> {
        self.re * other.im - self.im * other.re
    }
}

impl Add for Bank {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Bank {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul for Bank {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }
}
