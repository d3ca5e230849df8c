//! What every guard of an `RwLock` or a `Mutex` is made of.
//!
//! A [`RawGuard`] is a token that releases on drop, and [`Ref`] and [`Mut`] add a pointer to a part
//! of the data. The public guards wrap one of the three, so they need no `Drop` of their own.

mod forward;
mod mapped;
mod raw;

pub(crate) use forward::{forward_mut, forward_ref};
pub(crate) use mapped::{Mut, Ref};
pub(crate) use raw::{Exclusive, Lock, Mode, Owner, RawGuard, Shared, Upgradable, Upgraded};
