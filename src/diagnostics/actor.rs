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
/// # Examples
///
/// ```
/// use std::thread;
///
/// let mutex = herdless::Mutex::new(());
/// let _guard = thread::scope(|scope| {
///     let loader = thread::Builder::new().name("loader".into());
///     loader.spawn_scoped(scope, || mutex.lock_blocking()).unwrap().join().unwrap()
/// });
/// assert!(mutex.snapshot().records()[0].actor().to_string().contains("loader"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Actor(Identity);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Identity {
    #[cfg(feature = "tokio")]
    Task(tokio::task::Id),
    Thread(Arc<Thread>),
}

#[derive(Debug)]
struct Thread {
    id: ThreadId,
    name: Option<Box<str>>,
}

// The name is left out, because an exiting thread may have lost it.
impl PartialEq for Thread {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Thread {}

impl Hash for Thread {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

thread_local! {
    /// It has no destructor, so a thread keeps its identity while it exits.
    static THREAD_ID: Cell<Option<ThreadId>> = const { Cell::new(None) };
    static THREAD: Arc<Thread> = Arc::new(Thread {
        id: thread_id(),
        name: thread::current().name().map(Box::from),
    });
}

fn thread_id() -> ThreadId {
    let id = THREAD_ID.get().unwrap_or_else(|| thread::current().id());
    THREAD_ID.set(Some(id));
    id
}

impl Actor {
    #[inline]
    pub(super) fn current() -> Self {
        #[cfg(feature = "tokio")]
        if let Some(task) = tokio::task::try_id() {
            return Self(Identity::Task(task));
        }
        Self::current_thread()
    }

    fn current_thread() -> Self {
        let exiting = |_| {
            let (id, name) = (thread_id(), None);
            Arc::new(Thread { id, name })
        };
        let thread = THREAD.try_with(Arc::clone).unwrap_or_else(exiting);
        Self(Identity::Thread(thread))
    }

    /// Returns the task, if the call was made in one.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let mutex = std::sync::Arc::new(herdless::Mutex::new(()));
    /// let task = tokio::spawn(mutex.clone().lock_owned());
    /// let (id, _guard) = (task.id(), task.await);
    /// assert_eq!(mutex.snapshot().records()[0].actor().task(), Some(id));
    /// # }
    /// ```
    #[cfg(feature = "tokio")]
    pub fn task(&self) -> Option<tokio::task::Id> {
        match self.0 {
            Identity::Task(task) => Some(task),
            Identity::Thread(_) => None,
        }
    }

    /// Returns the thread, if the call was not made in a task.
    ///
    /// # Examples
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(());
    /// let _guard = mutex.lock_blocking();
    /// let me = std::thread::current().id();
    /// assert_eq!(mutex.snapshot().records()[0].actor().thread(), Some(me));
    /// ```
    pub fn thread(&self) -> Option<ThreadId> {
        match &self.0 {
            #[cfg(feature = "tokio")]
            Identity::Task(_) => None,
            Identity::Thread(thread) => Some(thread.id),
        }
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Actor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            #[cfg(feature = "tokio")]
            Identity::Task(task) => write!(f, "task {task}"),
            Identity::Thread(thread) => match &thread.name {
                Some(name) => write!(f, "thread {name:?} ({:?})", thread.id),
                None => write!(f, "{:?}", thread.id),
            },
        }
    }
}
