//! How long waits or holds have taken.

use std::time::Duration;

/// The bounds are 1 µs and its multiples by 4, up to about 17 s.
const BOUNDS: usize = 13;

/// Counts of times, in buckets that end at 1 µs, 4 µs, 16 µs and so on up to about 17 s.
///
/// # Examples
///
/// ```
/// for class in herdless::diagnostics::totals_by_class() {
///     let waits = class.waits();
///     println!("{}: {} waits took {:?}", class.class(), waits.count(), waits.sum());
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Histogram {
    nanos: u128,
    /// The last is for times beyond all bounds.
    counts: [u64; BOUNDS + 1],
}

impl Histogram {
    pub(super) const EMPTY: Self = Self {
        nanos: 0,
        counts: [0; BOUNDS + 1],
    };

    #[inline]
    pub(super) fn add(&mut self, nanos: u64) {
        let bits = u64::BITS - (nanos.saturating_sub(1) / 1000).leading_zeros();
        self.counts[BOUNDS.min(bits.div_ceil(2) as usize)] += 1;
        self.nanos += u128::from(nanos);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.nanos += other.nanos;
        (self.counts.iter_mut().zip(other.counts)).for_each(|(sum, count)| *sum += count);
    }

    /// Returns how many times it has counted.
    ///
    /// # Examples
    ///
    /// ```
    /// drop(herdless::Mutex::new(()).lock_blocking());
    /// assert_eq!(herdless::diagnostics::totals_by_class()[0].holds().count(), 1);
    /// ```
    pub fn count(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// Returns the sum of the times.
    ///
    /// # Examples
    ///
    /// ```
    /// drop(herdless::Mutex::new(()).lock_blocking());
    /// assert!(herdless::diagnostics::totals_by_class()[0].waits().sum().is_zero());
    /// ```
    pub fn sum(&self) -> Duration {
        super::clock::duration(self.nanos)
    }

    /// Returns each bucket's upper bound, and how many times were at most that but above the bound
    /// before. The last bound is [`Duration::MAX`].
    ///
    /// # Examples
    ///
    /// ```
    /// for class in herdless::diagnostics::totals_by_class() {
    ///     for (bound, count) in class.holds().buckets() {
    ///         println!("{count} holds of up to {bound:?}");
    ///     }
    /// }
    /// ```
    pub fn buckets(&self) -> impl Iterator<Item = (Duration, u64)> {
        let bounds = (0..BOUNDS).map(|index| Duration::from_micros(1 << (2 * index)));
        bounds.chain([Duration::MAX]).zip(self.counts)
    }
}

#[cfg(test)]
mod tests {
    use super::{Duration, Histogram};

    #[test]
    fn a_time_goes_in_the_first_bucket_whose_bound_it_does_not_exceed() {
        let bounds = (0..16).map(|power| 1000 << (2 * power));
        for nanos in bounds.flat_map(|it| [it, it + 1]).chain([0, u64::MAX]) {
            let (mut histogram, time) = (Histogram::EMPTY, Duration::from_nanos(nanos));
            histogram.add(nanos);
            let bucket = histogram.buckets().find(|(bound, _)| time <= *bound);
            assert_eq!(bucket.unwrap().1, 1, "{time:?}");
            assert_eq!((histogram.count(), histogram.sum()), (1, time));
        }
    }
}
