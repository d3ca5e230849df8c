//! Waiting writers go before all readers.

use super::{Next, Rules, View, fair};

pub(super) const RULES: Rules = Rules {
    next,
    ..fair::RULES
};

/// The oldest writer goes; if none waits, all readers.
fn next(view: &View) -> Next {
    if view.writer_waits() {
        view.oldest_writer()
    } else {
        view.all_readers()
    }
}
