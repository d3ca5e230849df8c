//! One writer and all waiting readers take turns.

use super::{Next, Rules, View, fair};

pub(super) const RULES: Rules = Rules {
    next,
    stops_upgradables: |passes| passes >= MAX_UPGRADABLES_AHEAD,
    ..fair::RULES
};

/// How many upgradable readers may enter while a writer is the oldest. Each may upgrade, and the
/// end of that write starts another turn of the readers. Without a limit that could go on for ever.
const MAX_UPGRADABLES_AHEAD: u8 = 8;

/// When a write ends all readers go, even those behind other writers. At any other time readers
/// go only if no writer waits.
///
/// An upgradable reader misses that turn if the writer downgrades to upgradable. It then goes as
/// soon as it can, or writers that all do so would starve it.
fn next(view: &View) -> Next {
    let readers_turn = view.write_ended && view.reader_waits();
    if readers_turn || !view.writer_waits() {
        view.all_readers()
    } else if view.upgradable_missed_turn {
        Next::Upgradable
    } else {
        view.oldest_writer()
    }
}
