//! Faults that users of other locks have reported, one file for each kind.
//!
//! Two kinds need a compiler, and have binaries of their own: `tests/types` and `tests/linking`.

mod aliasing;
mod cancellation;
mod leaks;
mod limits;
mod overtaking;
mod panics;
mod stalls;
mod upgrade;
mod wakers;
