//! A release frees the lock, and the oldest waiters compete for it with newcomers.
//!
//! These are the rules. `raw::rw::barging` has the race itself.

use std::time::Duration;

use super::{Next, Rules, View, fair};

pub(super) const RULES: Rules = Rules {
    admits_reader,
    next,
    hands_off,
    barging: Some(Duration::from_millis(1)),
    ..fair::RULES
};

/// The most wake-ups that a waiter loses before it is handed the lock.
const MAX_LOSSES: u8 = 8;

/// A new reader enters if no writer holds or sleeps. While a race is on, only holders matter.
fn admits_reader(view: &View) -> bool {
    !view.writer_holds && (view.race_is_on || !view.writer_waits())
}

/// Those whom `Fair` would pick are woken, unless others are still on their way.
fn next(view: &View) -> Next {
    if view.race_is_on {
        Next::Nobody
    } else {
        (fair::RULES.next)(view)
    }
}

/// Readers that leave an upgradable reader waiting start no race: a newcomer could take its turn
/// during each one, and it would never be woken, nor count a loss.
fn hands_off(losses: u8, upgradable_is_blocked: bool) -> bool {
    losses >= MAX_LOSSES || upgradable_is_blocked
}
