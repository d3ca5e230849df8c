//! Every policy with every reader indicator, in each mode that the indicator has.

use herdless::{Options, Policy, Readers, RwLock};

use super::scaled;

pub const HANDOFF_POLICIES: [Policy; 4] = [
    Policy::Fair,
    Policy::WriterPreferring,
    Policy::ReaderPreferring,
    Policy::PhaseFair,
];

pub const POLICIES: [Policy; 5] = {
    let [a, b, c, d] = HANDOFF_POLICIES;
    [a, b, c, d, Policy::Barging]
};

/// Reads in a row that move `Adaptive` to slots, and then to slots without fences.
const READS_FOR_SLOTS: usize = 1_500;
const READS_FOR_FENCE_FREE: usize = scaled(25_000);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Indicator {
    Counter,
    Snzi(u8),
    /// `Adaptive`, new.
    Cold,
    /// `Adaptive`, read until it uses slots.
    Slots,
    /// `Adaptive`, read until its slots need no fence, where the system allows that.
    FenceFree,
}

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub policy: Policy,
    pub indicator: Indicator,
}

impl Setup {
    /// Each policy with the indicators that are quick to build.
    pub fn all() -> impl Iterator<Item = Setup> {
        use Indicator::*;
        Self::product(&[Counter, Snzi(3), Cold, Slots])
    }

    /// [`Setup::all`], and also the smallest tree, a deep one, and fence-free slots.
    pub fn thorough() -> impl Iterator<Item = Setup> {
        use Indicator::*;
        Self::all().chain(Self::product(&[Snzi(1), Snzi(6), FenceFree]))
    }

    /// [`Setup::all`] without one policy.
    pub fn except(policy: Policy) -> impl Iterator<Item = Setup> {
        Self::all().filter(move |setup| setup.policy != policy)
    }

    /// [`Setup::all`] for one policy.
    pub fn only(policy: Policy) -> impl Iterator<Item = Setup> {
        Self::all().filter(move |setup| setup.policy == policy)
    }

    fn product(indicators: &'static [Indicator]) -> impl Iterator<Item = Setup> {
        indicators
            .iter()
            .flat_map(|&indicator| POLICIES.map(|policy| Setup { policy, indicator }))
            .filter(|setup| !cfg!(miri) || setup.suits_miri())
    }

    /// Miri needs most of a minute for the reads that warm up one lock.
    fn suits_miri(self) -> bool {
        match self.indicator {
            Indicator::Cold => true,
            Indicator::Snzi(3) => self.policy == Policy::Fair,
            _ => false,
        }
    }

    pub fn build<T>(self, value: T) -> RwLock<T> {
        let readers = match self.indicator {
            Indicator::Counter => Readers::Counter,
            Indicator::Snzi(depth) => Readers::Snzi { depth },
            _ => Readers::Adaptive,
        };
        let lock = RwLock::with_options(value, Options::new().policy(self.policy).readers(readers));
        match self.indicator {
            Indicator::Slots => read_until_biased(&lock),
            Indicator::FenceFree => {
                herdless::register_membarrier();
                read_often(&lock, READS_FOR_FENCE_FREE);
            }
            _ => {}
        }
        lock
    }
}

/// Reads often enough to move an `Adaptive` lock to slots. The lock must admit readers.
pub fn read_until_biased<T: ?Sized>(lock: &RwLock<T>) {
    read_often(lock, READS_FOR_SLOTS);
}

fn read_often<T: ?Sized>(lock: &RwLock<T>, reads: usize) {
    for _ in 0..reads {
        drop(lock.try_read().expect("the lock admits readers"));
    }
}
