//! Arrival order, with neighbouring readers admitted together.

use super::{Next, Rules, View};

pub(super) const RULES: Rules = Rules {
    admits_reader,
    next,
    stops_upgradables: |_| false,
    hands_off: |_, _| true,
    barging: None,
};

/// A new reader enters if no writer holds or waits.
fn admits_reader(view: &View) -> bool {
    !view.writer_holds && !view.writer_waits()
}

/// The oldest waiter goes: one writer, or all readers ahead of the first waiting writer.
fn next(view: &View) -> Next {
    match view.reader {
        Some(reader) if view.writer.is_none_or(|writer| reader.is_before(writer)) => {
            Next::Readers {
                before: view.writer,
            }
        }
        _ => view.oldest_writer(),
    }
}
