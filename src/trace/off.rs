//! The hooks without the `diagnostics` feature.

use super::Role;

/// A lock, as the subject of records.
pub(crate) struct Subject;

impl Subject {
    /// Names a lock, or else notes where the caller made it.
    pub(crate) const fn new(_name: Option<&'static str>) -> Self {
        Self
    }
}

/// One acquisition, from the call that asks for it to its release. Dropping it ends the record.
pub(crate) struct Trace;

impl Trace {
    /// Notes the caller's location.
    #[inline]
    pub(crate) fn start() -> Self {
        Self
    }

    /// The acquisition is about to queue.
    #[inline]
    pub(crate) fn wait(&mut self, _subject: &Subject, _role: Role) -> Tag {
        Tag
    }

    /// The caller has the lock, or now has it in another role.
    #[inline]
    pub(crate) fn hold(&mut self, _subject: &Subject, _role: Role) {}

    /// The lock is about to be released. The trace may then serve a new acquisition.
    #[inline]
    pub(crate) fn end(&mut self) {}
}

/// A queue node's reference to its record.
#[derive(Clone, Copy)]
pub(crate) struct Tag;

impl Tag {
    /// The tag of a wait that is not recorded.
    pub(crate) const NONE: Self = Self;

    /// The waiter owns the lock but has not been polled. Runs under an inner lock.
    #[inline]
    pub(crate) fn granted(self) {}
}
