//! Readers wait only for a writer that holds the lock.

use super::{Next, View};

/// A new reader enters if no writer holds.
pub(super) fn admits_reader(view: &View) -> bool {
    !view.writer_holds
}

/// All readers go; if none waits, the oldest writer.
pub(super) fn next(view: &View) -> Next {
    if view.reader_waits() {
        view.all_readers()
    } else {
        view.oldest_writer()
    }
}
