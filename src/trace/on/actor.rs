//! Who acquires: a tokio task, or else a thread.

use std::cell::Cell;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::thread::{self, ThreadId};

/// The tokio task that made a call, or else its thread.
///
/// Tasks are told apart only on tokio, and with the `tokio` feature. Any other future, the one
/// given to `block_on` included, goes by the thread that polls it.
///
/// ```
/// let mutex = herdless::Mutex::new(());
/// let guard = mutex.lock_blocking();
/// println!("held by {}", mutex.snapshot().records()[0].actor());
/// ```
#[derive(Clone, Debug)]
pub struct Actor {
    id: Id,
    thread_name: Option<Arc<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Id {
    #[cfg(feature = "tokio")]
    Task(tokio::task::Id),
    Thread(ThreadId),
}

thread_local! {
    /// It has no destructor, so a thread keeps its identity while it exits.
    static THREAD_ID: Cell<Option<ThreadId>> = const { Cell::new(None) };
    static THREAD_NAME: Option<Arc<str>> = thread::current().name().map(Arc::from);
}

impl Actor {
    pub(super) fn current() -> Self {
        #[cfg(feature = "tokio")]
        if let Some(task) = tokio::task::try_id() {
            return Self {
                id: Id::Task(task),
                thread_name: None,
            };
        }
        let thread = THREAD_ID.get().unwrap_or_else(|| thread::current().id());
        THREAD_ID.set(Some(thread));
        Self {
            id: Id::Thread(thread),
            thread_name: THREAD_NAME.try_with(Clone::clone).unwrap_or(None),
        }
    }

    /// The task, if the call was made in one.
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(());
    /// let guard = mutex.lock_blocking();
    /// assert_eq!(mutex.snapshot().records()[0].actor().task(), tokio::task::try_id());
    /// ```
    #[cfg(feature = "tokio")]
    pub fn task(&self) -> Option<tokio::task::Id> {
        match self.id {
            Id::Task(task) => Some(task),
            Id::Thread(_) => None,
        }
    }

    /// The thread, if the call was not made in a task.
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(());
    /// let guard = mutex.lock_blocking();
    /// let me = std::thread::current().id();
    /// assert_eq!(mutex.snapshot().records()[0].actor().thread(), Some(me));
    /// ```
    pub fn thread(&self) -> Option<ThreadId> {
        match self.id {
            #[cfg(feature = "tokio")]
            Id::Task(_) => None,
            Id::Thread(thread) => Some(thread),
        }
    }
}

// The name is left out: an exiting thread may have lost it.
impl PartialEq for Actor {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Actor {}

impl Hash for Actor {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Actor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.id, &self.thread_name) {
            #[cfg(feature = "tokio")]
            (Id::Task(task), _) => write!(f, "task {task}"),
            (Id::Thread(thread), Some(name)) => write!(f, "thread {name:?} ({thread:?})"),
            (Id::Thread(thread), None) => write!(f, "{thread:?}"),
        }
    }
}
