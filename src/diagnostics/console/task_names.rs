//! The names of tokio's tasks, which it tells only to a `tracing` subscriber.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use tracing::field::{Field, Visit};
use tracing::{Subscriber, span};
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

use crate::diagnostics::mutex::{Mutex, lock};
use crate::diagnostics::span::TASK_SPAN;

/// Those of the live tasks that have one, by id.
pub(crate) static NAMES: Mutex<BTreeMap<u64, Arc<str>>> = Mutex::new(BTreeMap::new());

pub(crate) fn of(task: u64) -> Option<Arc<str>> {
    lock(&NAMES).get(&task).cloned()
}

/// Returns a `tracing` layer with which reports show the names of tasks.
///
/// Tasks have names only if tokio is built as tokio-console needs it: with its `tracing` feature
/// and `--cfg tokio_unstable`. The layer asks for tasks' spans and nothing else.
///
/// # Examples
///
/// ```
/// use tracing_subscriber::prelude::*;
///
/// tracing_subscriber::registry().with(herdless::diagnostics::task_names()).init();
/// ```
pub fn task_names<S>() -> impl Layer<S>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
{
    TaskNames.with_filter(filter_fn(|metadata| metadata.name() == TASK_SPAN))
}

struct TaskNames;

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for TaskNames {
    fn on_new_span(&self, fields: &span::Attributes<'_>, id: &span::Id, context: Context<'_, S>) {
        let mut task = Task::default();
        fields.record(&mut task);
        if let (Some(span), Some(id), false) = (context.span(id), task.id, task.name.is_empty()) {
            span.extensions_mut().replace(Listed(id));
            lock(&NAMES).insert(id, task.name.into());
        }
    }
}

/// Kept in a task's span, it removes the name when the task ends.
struct Listed(u64);

impl Drop for Listed {
    fn drop(&mut self) {
        lock(&NAMES).remove(&self.0);
    }
}

#[derive(Default)]
struct Task {
    id: Option<u64>,
    name: String,
}

impl Visit for Task {
    fn record_u64(&mut self, field: &Field, value: u64) {
        if field.name() == "task.id" {
            self.id = Some(value);
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        if field.name() == "task.name" {
            self.name = format!("{value:?}");
        }
    }
}
