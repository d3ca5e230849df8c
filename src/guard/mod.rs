//! What every guard of an `RwLock` or a `Mutex` is made of.
//!
//! A [`Hold`] is a token that releases on drop, and [`Ref`] and [`Mut`] add a pointer to a part
//! of the data. The public guards wrap one of the three, so they need no `Drop` of their own.

mod claim;
mod container;
#[cfg(feature = "lock_api")]
mod detached;
mod hold;
mod part;
mod public;

pub(crate) use claim::{Claim, Upgrading};
pub(crate) use container::container;
#[cfg(feature = "lock_api")]
pub(crate) use detached::Detached;
pub(crate) use hold::{Exclusive, Hold, Lock, Owner, Shared, Upgradable, Upgraded};
pub(crate) use part::{Mut, Ref};
pub(crate) use public::{guard, maps};
