//! Waiting writers go before all readers.

use super::{Next, View};

// A new reader enters if no writer holds or waits.
pub(super) use super::fair::admits_reader;

/// The oldest writer goes; if none waits, all readers.
pub(super) fn next(view: &View) -> Next {
    if view.writer_waits() {
        view.oldest_writer()
    } else {
        view.all_readers()
    }
}
