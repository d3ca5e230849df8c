//! Policies and reader indicators as text, for flags and configuration files.

use std::error::Error;
use std::fmt;
use std::str::FromStr;

use crate::policy::Policy;
use crate::readers::Readers;

const POLICIES: [Policy; 5] = [
    Policy::Fair,
    Policy::WriterPreferring,
    Policy::ReaderPreferring,
    Policy::PhaseFair,
    Policy::Barging,
];

/// The depth that a plain `snzi` means.
const DEFAULT_DEPTH: u8 = 3;

/// A string names no [`Policy`] or [`Readers`]. The message lists those that do.
///
/// # Examples
///
/// ```
/// let error = "fifo".parse::<herdless::Policy>().unwrap_err();
/// assert!(error.to_string().contains("phase-fair"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseOptionError(String);

impl fmt::Display for ParseOptionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for ParseOptionError {}

fn name(policy: Policy) -> &'static str {
    match policy {
        Policy::Fair => "fair",
        Policy::WriterPreferring => "writer-preferring",
        Policy::ReaderPreferring => "reader-preferring",
        Policy::PhaseFair => "phase-fair",
        Policy::Barging => "barging",
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(name(*self))
    }
}

impl FromStr for Policy {
    type Err = ParseOptionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let found = POLICIES.into_iter().find(|&policy| name(policy) == text);
        found.ok_or_else(|| {
            let valid = POLICIES.map(name).join(", ");
            ParseOptionError(format!("unknown policy {text:?}; valid values: {valid}"))
        })
    }
}

impl fmt::Display for Readers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Adaptive => f.pad("adaptive"),
            Self::Counter => f.pad("counter"),
            Self::Snzi { depth } => f.pad(&format!("snzi:{depth}")),
        }
    }
}

impl FromStr for Readers {
    type Err = ParseOptionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let tree = |depth| Self::Snzi { depth };
        let found = match text {
            "adaptive" => Some(Self::Adaptive),
            "counter" => Some(Self::Counter),
            "snzi" => Some(tree(DEFAULT_DEPTH)),
            _ => (text.strip_prefix("snzi:")).and_then(|depth| depth.parse().ok().map(tree)),
        };
        found.filter(|readers| readers.is_valid()).ok_or_else(|| {
            ParseOptionError(format!(
                "unknown reader indicator {text:?}; valid values: adaptive, counter, snzi, \
                 snzi:DEPTH with a depth from 1 to {}",
                Self::MAX_SNZI_DEPTH
            ))
        })
    }
}
