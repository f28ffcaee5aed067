//! Small systems of linear equations, for least squares.

/// Gauss-Jordan elimination. The matrix is positive definite once its diagonal is raised a little.
pub(super) fn solve<const N: usize>(mut equations: [([f64; N], f64); N]) -> [f64; N] {
    for (index, (left, _)) in equations.iter_mut().enumerate() {
        left[index] = left[index] * (1.0 + 1e-4) + f64::MIN_POSITIVE;
    }
    for pivot in 0..N {
        let (row, right) = equations[pivot];
        for (_, (other, other_right)) in
            equations.iter_mut().enumerate().filter(|(at, _)| *at != pivot)
        {
            let factor = other[pivot] / row[pivot];
            other.iter_mut().zip(row).for_each(|(x, y)| *x -= factor * y);
            *other_right -= factor * right;
        }
    }
    std::array::from_fn(|index| equations[index].1 / equations[index].0[index])
}
