//! The `tracing` span in which a lock was asked for.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Weak};

use tracing::level_filters::LevelFilter;
use tracing::{Metadata, Span, dispatcher};

/// The name of the span that tokio gives each task, if it is built for tokio-console.
pub(crate) const TASK_SPAN: &str = "runtime.spawn";

// A lock may be used in a thread-local's destructor, and a subscriber may panic once its own thread
// locals are gone. `EXIT` is first used just after those, so it is destroyed just before them.
thread_local! {
    static IS_EXITING: Cell<bool> = const { Cell::new(false) };
    static EXIT: Exit = const { Exit };
}

struct Exit;

impl Drop for Exit {
    fn drop(&mut self) {
        IS_EXITING.set(true);
    }
}

/// Keeps a span open for as long as its acquisition lasts.
pub(crate) struct OpenSpan(Arc<AssertUnwindSafe<Span>>);

impl OpenSpan {
    #[inline]
    pub(crate) fn current() -> Option<Self> {
        match LevelFilter::current() {
            LevelFilter::OFF => None,
            _ => Self::ask_subscriber(),
        }
    }

    fn ask_subscriber() -> Option<Self> {
        if IS_EXITING.get() {
            return None;
        }
        let current = dispatcher::get_default(|subscriber| subscriber.current_span());
        let _ = EXIT.try_with(|_| {});
        // tokio's own span of a task says nothing new, and tokio-console would show the task as
        // alive for as long as a guard that it has sent away.
        (current.metadata()?.name() != TASK_SPAN)
            .then(|| Self(Arc::new(AssertUnwindSafe(Span::current()))))
    }

    pub(crate) fn share(&self) -> Option<SpanRef> {
        Some(SpanRef {
            metadata: self.0.metadata()?,
            span: Arc::downgrade(&self.0),
        })
    }
}

/// What a record has of a span. It does not keep the span open, so a report that nobody reads
/// holds up no trace, and dropping one runs no subscriber.
#[derive(Clone, Debug)]
pub(crate) struct SpanRef {
    metadata: &'static Metadata<'static>,
    span: Weak<AssertUnwindSafe<Span>>,
}

// Metadata never changes.
impl UnwindSafe for SpanRef {}
impl RefUnwindSafe for SpanRef {}

impl SpanRef {
    pub(crate) fn name(&self) -> &'static str {
        self.metadata.name()
    }

    pub(crate) fn get(&self) -> Option<Span> {
        Some(self.span.upgrade()?.0.clone())
    }
}
