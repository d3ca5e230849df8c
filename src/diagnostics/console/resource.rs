//! One lock's span, and the events about it, in the form that `console-subscriber` expects.

use std::cell::Cell;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use tracing::{Span, trace, trace_span};

use crate::diagnostics::store::setup::Setup;

pub(crate) struct Resource {
    /// Locks are unwind safe, and a span does not say that it is.
    span: AssertUnwindSafe<Span>,
    pub(super) waiters: AtomicUsize,
    /// The serial of the holder that is shown, or zero.
    pub(super) holder: AtomicU64,
}

#[derive(Clone, Copy)]
pub(super) enum Attribute<'a> {
    Name(&'a str),
    Label(&'a str),
    Policy(&'a str),
    Holder(&'a str),
    /// An operation, and its operand.
    Waiters(&'a str, u64),
}

impl Resource {
    pub(super) fn new(setup: &Setup) -> Option<Self> {
        let origin = setup.origin;
        let span = trace_span!(
            target: "herdless::console",
            parent: None,
            "runtime.resource",
            concrete_type = origin.kind.name(),
            kind = "Sync",
            loc.file = origin.made_at.file(),
            loc.line = origin.made_at.line(),
            loc.col = origin.made_at.column(),
        );
        if span.is_disabled() {
            return None;
        }
        span.in_scope(|| {
            origin.name.map(Attribute::Name).into_iter().for_each(send);
            send(Attribute::Policy(&setup.policy.to_string()));
            send(Attribute::Waiters("override", 0));
        });
        Some(Self {
            span: AssertUnwindSafe(span),
            waiters: AtomicUsize::new(0),
            holder: AtomicU64::new(0),
        })
    }

    pub(super) fn set(&self, attribute: Attribute<'_>) {
        outside_subscriber(|| self.span.in_scope(|| send(attribute)));
    }

    /// It sends the change and not the sum, since events of two threads may arrive in either order.
    pub(super) fn count_waiter(&self, has_come: bool) {
        match has_come {
            true => self.waiters.fetch_add(1, Relaxed),
            false => self.waiters.fetch_sub(1, Relaxed),
        };
        self.set(Attribute::Waiters(if has_come { "add" } else { "sub" }, 1));
    }

    pub(super) fn start_wait(&self, source: &'static str) -> Option<Span> {
        let new = || trace_span!(target: "herdless::console", "runtime.resource.async_op", source);
        outside_subscriber(|| self.span.in_scope(new))
    }

    /// This event links a wait to the task whose span is entered.
    pub(super) fn poll(&self, wait: &Span, is_ready: bool) {
        outside_subscriber(|| {
            let (_resource, _wait) = (self.span.enter(), wait.enter());
            trace!(target: "runtime::resource::poll_op", op_name = "poll_acquire", is_ready);
        });
    }
}

/// An event carries one attribute. All share a callsite, since the subscriber has room for few.
fn send(attribute: Attribute<'_>) {
    let ([mut name, mut label, mut policy, mut holder, mut op], mut waiters) = ([None; 5], None);
    match attribute {
        Attribute::Name(text) => name = Some(text),
        Attribute::Label(text) => label = Some(text),
        Attribute::Policy(text) => policy = Some(text),
        Attribute::Holder(text) => holder = Some(text),
        Attribute::Waiters(change, by) => (op, waiters) = (Some(change), Some(by)),
    }
    trace!(
        target: "runtime::resource::state_update",
        name, label, policy, holder, waiters, waiters.op = op
    );
}

/// Runs `trace`, unless this thread is in such a call already. The subscriber may use these locks,
/// and tracing that use would never end.
pub(super) fn outside_subscriber<R>(trace: impl FnOnce() -> R) -> Option<R> {
    thread_local!(static IS_TRACING: Cell<bool> = const { Cell::new(false) });

    struct Reset;

    impl Drop for Reset {
        fn drop(&mut self) {
            IS_TRACING.set(false);
        }
    }

    (!IS_TRACING.replace(true)).then(|| {
        let _reset = Reset;
        trace()
    })
}
