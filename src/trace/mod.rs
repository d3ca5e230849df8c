//! The hooks through which locks tell the `diagnostics` feature what happens.
//!
//! Without the feature every type here has no size and every call does nothing.

mod off;

pub(crate) use off::{Subject, Tag, Trace};

/// What an acquisition holds or asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Read,
    Upgradable,
    Write,
    Upgrade,
    Permits(usize),
}
