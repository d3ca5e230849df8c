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
#[derive(Clone, Debug)]
pub struct Actor {
    identity: Identity,
    /// It is looked up only for a report.
    #[cfg(feature = "console")]
    task_name: Option<Arc<str>>,
}

impl PartialEq for Actor {
    fn eq(&self, other: &Self) -> bool {
        self.identity == other.identity
    }
}

impl Eq for Actor {}

impl Hash for Actor {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity.hash(state);
    }
}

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
    fn new(identity: Identity) -> Self {
        Self {
            identity,
            #[cfg(feature = "console")]
            task_name: None,
        }
    }

    /// A copy for a report.
    pub(super) fn named(&self) -> Self {
        Self {
            identity: self.identity.clone(),
            #[cfg(feature = "console")]
            task_name: self.task_number().and_then(super::console::task_names::of),
        }
    }

    /// The task's id as a number, which tokio gives out only as text.
    pub(crate) fn task_number(&self) -> Option<u64> {
        match self.identity {
            #[cfg(feature = "tokio")]
            Identity::Task(task) => task.to_string().parse().ok(),
            Identity::Thread(_) => None,
        }
    }

    /// Returns the name of the thread or the task, if it has one. Those of tasks need the
    /// `console` feature, and its layer `task_names`.
    ///
    /// # Examples
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(());
    /// let _guard = mutex.lock_blocking();
    /// assert_eq!(mutex.snapshot().records()[0].actor().name(), std::thread::current().name());
    /// ```
    pub fn name(&self) -> Option<&str> {
        match &self.identity {
            #[cfg(feature = "console")]
            Identity::Task(_) => self.task_name.as_deref(),
            #[cfg(all(feature = "tokio", not(feature = "console")))]
            Identity::Task(_) => None,
            Identity::Thread(thread) => thread.name.as_deref(),
        }
    }

    #[inline]
    pub(super) fn current() -> Self {
        #[cfg(feature = "tokio")]
        if let Some(task) = tokio::task::try_id() {
            return Self::new(Identity::Task(task));
        }
        Self::current_thread()
    }

    fn current_thread() -> Self {
        let exiting = |_| {
            let (id, name) = (thread_id(), None);
            Arc::new(Thread { id, name })
        };
        let thread = THREAD.try_with(Arc::clone).unwrap_or_else(exiting);
        Self::new(Identity::Thread(thread))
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
        match self.identity {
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
        match &self.identity {
            #[cfg(feature = "tokio")]
            Identity::Task(_) => None,
            Identity::Thread(thread) => Some(thread.id),
        }
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Actor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.identity {
            #[cfg(feature = "tokio")]
            Identity::Task(task) => match self.name() {
                Some(name) => write!(f, "task {task} {name:?}"),
                None => write!(f, "task {task}"),
            },
            Identity::Thread(thread) => match &thread.name {
                Some(name) => write!(f, "thread {name:?} ({:?})", thread.id),
                None => write!(f, "{:?}", thread.id),
            },
        }
    }
}
