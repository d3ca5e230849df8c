//! The locks that are compared.

use std::fmt;

use clap::ValueEnum;
use herdless::{Options, Policy, Readers};

/// Ours use `Policy::Fair` and `Readers::Adaptive` unless the name says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Contender {
    Fair,
    Barging,
    /// `lock_with`, `read_with` and `write_with`
    Closures,
    WriterPreferring,
    ReaderPreferring,
    PhaseFair,
    Counter,
    Snzi,
    BargingCounter,
    BargingSnzi,
    Tokio,
    Asyncband,
    Xutex,
    AsyncLock,
    Futures,
    Fibre,
    FibreV2,
    Saa,
    Std,
    ParkingLot,
    ShardedLock,
    Pthread,
    NoLock,
}

impl Contender {
    /// How to build our lock, or `None` for any other.
    pub fn options(self) -> Option<Options> {
        let snzi = Readers::Snzi { depth: 3 };
        let (policy, readers) = match self {
            Self::Fair | Self::Closures => (Policy::Fair, Readers::Adaptive),
            Self::Barging => (Policy::Barging, Readers::Adaptive),
            Self::WriterPreferring => (Policy::WriterPreferring, Readers::Adaptive),
            Self::ReaderPreferring => (Policy::ReaderPreferring, Readers::Adaptive),
            Self::PhaseFair => (Policy::PhaseFair, Readers::Adaptive),
            Self::Counter => (Policy::Fair, Readers::Counter),
            Self::Snzi => (Policy::Fair, snzi),
            Self::BargingCounter => (Policy::Barging, Readers::Counter),
            Self::BargingSnzi => (Policy::Barging, snzi),
            _ => return None,
        };
        Some(Options::new().policy(policy).readers(readers))
    }

    pub fn is_ours(self) -> bool {
        self.options().is_some()
    }

    pub fn is_peer(self) -> bool {
        !self.is_ours() && self != Self::NoLock
    }

    /// Whether this is a peer that grants in strict order of arrival.
    pub fn is_fifo_peer(self) -> bool {
        matches!(self, Self::Tokio | Self::Asyncband | Self::Xutex)
    }
}

/// The name in tables.
impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BargingCounter => f.write_str("`Counter` under `Barging`"),
            Self::BargingSnzi => f.write_str("`Snzi` under `Barging`"),
            Self::FibreV2 => f.write_str("fibre v2"),
            Self::ParkingLot => f.write_str("parking_lot"),
            Self::NoLock => f.write_str("no lock"),
            _ if *self == Self::ShardedLock || self.is_ours() && *self != Self::Closures => {
                write!(f, "`{self:?}`")
            }
            _ => f.write_str(&flag_value(self)),
        }
    }
}

/// How the command line spells `value`.
pub fn flag_value(value: &impl ValueEnum) -> String {
    let value = value.to_possible_value().expect("no variant is skipped");
    value.get_name().into()
}
