//! Readers wait only for a writer that holds the lock.

use super::{Next, Rules, View, fair};

pub(super) const RULES: Rules = Rules {
    admits_reader,
    next,
    ..fair::RULES
};

/// A new reader enters if no writer holds.
fn admits_reader(view: &View) -> bool {
    !view.writer_holds
}

/// All readers go; if none waits, the oldest writer.
fn next(view: &View) -> Next {
    if view.reader_waits() {
        view.all_readers()
    } else {
        view.oldest_writer()
    }
}
