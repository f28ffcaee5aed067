//! Short arrays with arithmetic, which the compiler turns into SSE2 or NEON.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug)]
#[repr(align(16))]
pub(crate) struct Lanes<const N: usize>(pub [f32; N]);

impl<const N: usize> Lanes<N> {
    pub(crate) const ZERO: Self = Self([0.0; N]);

    /// The first `N` of `values`, which must have as many.
    #[inline(always)]
    pub(crate) fn load(values: &[f32]) -> Self {
        Self(*values.first_chunk().expect("a value for each lane"))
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

/// The larger value, in one instruction. `f32::max` has to check for NaN.
#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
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
