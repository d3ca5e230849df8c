//! Seeded random histories, run on the real primitives and judged by the written rules.

mod barging;
mod handoff;
mod history;
mod rig;
mod rules;
mod semaphore;
