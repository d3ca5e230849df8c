//! The intrusive queue against a plain one, under seeded random operations.

use std::collections::VecDeque;
use std::pin::Pin;
use std::ptr;
use std::rc::Rc;
use std::task::Waker;
use std::time::Instant;

use super::{BlockedThread, Node, Queue, Status, Wakeup, transact};
use crate::policy::Ticket;
use crate::sys::park::Parker;
use crate::sys::{self, Mutex};
use crate::trace::WaiterTrace;

/// The same waiters in both forms, and the threads among them, which go on the shortlist.
struct Pair<'a> {
    real: &'a Mutex<Queue>,
    plain: VecDeque<Pin<Rc<Node>>>,
    threads: VecDeque<*const Node>,
}

impl Pair<'_> {
    fn push(&mut self, thread: Option<&BlockedThread>) {
        let node = Rc::pin(Node::new(WaiterTrace::NONE, None));
        // SAFETY: the thread outlives the pair, and `plain` keeps the new node while it is queued.
        unsafe {
            let wakeup = thread.map_or(Wakeup::task(Waker::noop().clone()), |t| Wakeup::thread(t));
            sys::lock(self.real).push(node.as_ref(), 0, Ticket::FIRST, wakeup, thread.is_some());
        }
        self.threads.extend(thread.map(|_| &raw const *node));
        self.plain.push_back(node);
    }

    fn take(&mut self, index: usize) -> Pin<Rc<Node>> {
        let node = self.plain.remove(index).unwrap();
        self.threads.retain(|&thread| !ptr::eq(thread, &*node));
        node
    }

    fn cancel(&mut self, index: usize) {
        let node = self.take(index);
        // SAFETY: it was pushed on this queue.
        drop(unsafe { sys::lock(self.real).remove(&node) });
        assert_eq!(node.outcome(), None);
    }

    fn grant(&mut self, index: usize, pick: fn(&mut Queue) -> super::Cursor<'_>) {
        transact(self.real, |queue, batch| {
            pick(queue).serve(Status::Granted, batch)
        });
        assert!(self.take(index).outcome().is_some());
    }

    fn check(&self) {
        let real = sys::lock(self.real);
        let plain = || self.plain.iter().map(|node| &raw const **node);
        assert!(real.iter().map(ptr::from_ref).eq(plain()));
        assert!(real.iter_back().map(ptr::from_ref).eq(plain().rev()));
        assert_eq!(
            real.first_shortlisted().map(ptr::from_ref),
            self.threads.front().copied()
        );
        assert_eq!(real.is_empty(), self.plain.is_empty());
    }
}

#[test]
fn a_queue_agrees_with_a_plain_one() {
    let thread = BlockedThread {
        parker: Parker::new(),
        overdue_at: Some(Instant::now()),
    };
    for seed in 0..if cfg!(miri) { 2 } else { 200 } {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut pair = Pair {
            real: &Mutex::new(Queue::new()),
            plain: VecDeque::new(),
            threads: VecDeque::new(),
        };
        for _ in 0..200 {
            let is_first_thread =
                |node: &Pin<Rc<Node>>| pair.threads.front() == Some(&&raw const **node);
            match (
                random.u8(..8),
                pair.plain.len(),
                pair.plain.iter().position(is_first_thread),
            ) {
                (0, 1.., _) => pair.grant(0, Queue::cursor),
                (1, _, Some(index)) => pair.grant(index, Queue::cursor_at_first_shortlisted),
                (2, length @ 1.., _) => pair.cancel(random.usize(..length)),
                (3, 1.., _) => {
                    sys::lock(pair.real).promote_newest();
                    pair.plain.rotate_right(1);
                }
                (4, ..) => {
                    let woke = transact(pair.real, Queue::wake_one_early);
                    assert_eq!(woke, pair.threads.pop_back().is_some());
                }
                _ => pair.push(random.bool().then_some(&thread)),
            }
            pair.check();
        }
        (0..pair.plain.len()).for_each(|_| pair.cancel(0));
        pair.check();
    }
}
