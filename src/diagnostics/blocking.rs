//! Finds blocking waits in async code, where tokio's own locks would panic.

use super::hazard::{self, HazardKind};
use super::record::Record;
use super::runtime;
use super::store::entries::Key;
use super::store::entry::Status;
use super::store::records::LockRecords;

/// Reports a hazard if the request at `key` is about to block async code.
pub(super) fn check(records: &LockRecords, key: Key) {
    if !runtime::is_near() {
        return;
    }
    let Some(call) = records.call(key) else {
        return;
    };
    let wait = vec![Record::of_call(&records.subject(), &call, Status::Waiting)];
    let is_async = || runtime::is_polling() || runtime::is_in_block_on(call.site);
    if hazard::is_new(HazardKind::BlockingInAsync, &wait) && is_async() {
        hazard::report(HazardKind::BlockingInAsync, wait, Vec::new());
    }
}
