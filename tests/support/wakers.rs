//! Polling by hand, with wakers that record or that run code.

use std::mem::{self, ManuallyDrop};
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};

/// The numbers of the wakers that were woken, in order.
#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Vec<usize>>>);

impl Log {
    pub fn push(&self, id: usize) {
        self.0.lock().unwrap().push(id);
    }

    /// The wake-ups since the last call.
    pub fn take(&self) -> Vec<usize> {
        mem::take(&mut self.0.lock().unwrap())
    }

    /// Checks the wake-ups since the last call.
    #[track_caller]
    pub fn assert_woke(&self, ids: impl IntoIterator<Item = usize>) {
        assert_eq!(self.take(), Vec::from_iter(ids), "wake-ups");
    }

    pub fn waker(&self, id: usize) -> Waker {
        let log = self.clone();
        Hook::on(Event::Wake, move || log.push(id)).waker()
    }

    /// Polls `future` once, and checks that it has to wait.
    #[track_caller]
    pub fn queue<F: Future>(&self, id: usize, future: F) -> Task<F> {
        Task::queue(future, self.waker(id))
    }

    /// Queues `count` requests, numbered from 1.
    #[track_caller]
    pub fn queue_many<F: Future>(&self, count: usize, request: impl Fn() -> F) -> Vec<Task<F>> {
        (1..=count).map(|id| self.queue(id, request())).collect()
    }
}

/// A pinned future, and the waker to poll it with.
pub struct Task<F> {
    pub future: Pin<Box<F>>,
    pub waker: Waker,
}

impl<F: Future> Task<F> {
    pub fn new(future: F, waker: Waker) -> Self {
        let future = Box::pin(future);
        Task { future, waker }
    }

    /// Polls `future` once, and checks that it has to wait.
    #[track_caller]
    pub fn queue(future: F, waker: Waker) -> Self {
        let mut task = Task::new(future, waker);
        task.assert_pending();
        task
    }

    pub fn poll(&mut self) -> Option<F::Output> {
        let mut cx = Context::from_waker(&self.waker);
        match self.future.as_mut().poll(&mut cx) {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    }

    #[track_caller]
    pub fn assert_pending(&mut self) {
        assert!(self.poll().is_none(), "the future should have waited");
    }

    /// Polls, checks that the future is ready, and drops it.
    #[track_caller]
    pub fn finish(mut self) -> F::Output {
        self.poll().expect("the future should have been ready")
    }
}

/// The output of a future that must be ready at its first poll.
#[track_caller]
pub fn now<F: Future>(future: F) -> F::Output {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("the future should not have waited"),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Clone,
    Wake,
    Drop,
}

/// Code for wakers to run. Each live waker holds one count of the `Arc`.
pub struct Hook(Box<dyn Fn(Event) + Send + Sync>);

impl Hook {
    pub fn new(run: impl Fn(Event) + Send + Sync + 'static) -> Arc<Hook> {
        Arc::new(Hook(Box::new(run)))
    }

    pub fn on(wanted: Event, run: impl Fn() + Send + Sync + 'static) -> Arc<Hook> {
        Hook::new(move |event| {
            if event == wanted {
                run();
            }
        })
    }

    pub fn waker(self: &Arc<Self>) -> Waker {
        // SAFETY: the data is one count of an `Arc<Hook>`, as `VTABLE` expects, and `Hook` is `Sync`.
        unsafe { Waker::from_raw(Arc::clone(self).into_raw_waker()) }
    }

    fn into_raw_waker(self: Arc<Self>) -> RawWaker {
        RawWaker::new(Arc::into_raw(self).cast(), &VTABLE)
    }

    /// Takes over the count that a waker owns.
    fn from_data(data: *const ()) -> Arc<Hook> {
        // SAFETY: only `VTABLE` calls this, on data from `into_raw_waker`. The entries that merely
        // borrow their waker do not drop the result.
        unsafe { Arc::from_raw(data.cast()) }
    }
}

static VTABLE: RawWakerVTable = RawWakerVTable::new(
    |data| {
        let hook = ManuallyDrop::new(Hook::from_data(data));
        (hook.0)(Event::Clone);
        Arc::clone(&hook).into_raw_waker()
    },
    |data| (Hook::from_data(data).0)(Event::Wake),
    |data| (ManuallyDrop::new(Hook::from_data(data)).0)(Event::Wake),
    |data| (Hook::from_data(data).0)(Event::Drop),
);
