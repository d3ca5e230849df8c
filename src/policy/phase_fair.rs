//! One writer and all waiting readers take turns.

use super::{Next, View};

// A new reader enters if no writer holds or waits.
pub(super) use super::fair::admits_reader;

/// When a write ends all readers go, even those behind other writers. At any other time readers
/// go only if no writer waits.
pub(super) fn next(view: &View) -> Next {
    let readers_turn = view.write_ended && view.reader_waits();
    if readers_turn || !view.writer_waits() {
        view.all_readers()
    } else {
        view.oldest_writer()
    }
}
