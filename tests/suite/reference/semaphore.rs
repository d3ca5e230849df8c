//! The semaphore against a model: strict arrival order, with free permits set aside for the head.

use std::collections::{BTreeMap, VecDeque};
use std::mem;

use fastrand::Rng;
use herdless::future::Acquire;
use herdless::{Semaphore, SemaphorePermit, TryAcquireError};

use super::history::Trace;
use crate::support::{Log, Task, each, scaled};

#[derive(Debug, Default)]
struct Model {
    /// Permits that nobody holds, with those set aside for the head of the queue.
    free: usize,
    /// What `reduce_permits` has yet to take.
    owed: usize,
    queue: VecDeque<(usize, usize)>,
    closed: bool,
    woken: Vec<usize>,
}

impl Model {
    fn available(&self) -> usize {
        if self.queue.is_empty() { self.free } else { 0 }
    }

    fn take(&mut self, permits: usize) -> Result<(), TryAcquireError> {
        if self.closed {
            return Err(TryAcquireError::Closed);
        }
        if permits > self.available() {
            return Err(TryAcquireError::NoPermits);
        }
        self.free -= permits;
        Ok(())
    }

    fn add(&mut self, permits: usize) {
        self.free += permits;
        let paid = self.owed.min(self.free);
        (self.free, self.owed) = (self.free - paid, self.owed - paid);
        while let Some(&(id, wanted)) = self.queue.front() {
            if wanted > self.free {
                break;
            }
            self.free -= wanted;
            self.queue.pop_front();
            self.woken.push(id);
        }
    }

    fn waits(&self, id: usize) -> bool {
        self.queue.iter().any(|&(waiter, _)| waiter == id)
    }
}

struct Run<'a> {
    semaphore: &'a Semaphore,
    model: Model,
    log: Log,
    /// Each request, and the permits that it asks for.
    requests: BTreeMap<usize, (Task<Acquire<'a>>, usize)>,
    held: Vec<SemaphorePermit<'a>>,
    trace: Trace<(&'static str, usize)>,
}

impl<'a> Run<'a> {
    fn new(semaphore: &'a Semaphore) -> Self {
        let free = semaphore.available_permits();
        Run {
            semaphore,
            model: Model {
                free,
                ..Model::default()
            },
            log: Log::default(),
            requests: BTreeMap::new(),
            held: Vec::new(),
            trace: Trace(Vec::new()),
        }
    }

    fn request(&mut self, id: usize, permits: usize) {
        if self.model.take(permits).is_err() {
            self.model.queue.push_back((id, permits));
        }
        let future = self.semaphore.acquire_many(permits as u32);
        let task = Task::new(future, self.log.waker(id));
        self.requests.insert(id, (task, permits));
        self.check("request", permits, |run| run.poll(id));
    }

    fn poll(&mut self, id: usize) {
        let (task, permits) = self.requests.get_mut(&id).unwrap();
        let outcome = task.poll();
        assert_eq!(outcome.is_none(), self.model.waits(id), "{:?}", self.model);
        if let Some(permit) = outcome {
            let permit = permit.unwrap();
            assert_eq!(permit.num_permits(), *permits);
            self.held.push(permit);
            self.requests.remove(&id);
        }
    }

    fn cancel(&mut self, id: usize) {
        let (_, permits) = self.requests.remove(&id).unwrap();
        let granted = if self.model.waits(id) { 0 } else { permits };
        self.model.queue.retain(|&(waiter, _)| waiter != id);
        self.model.add(granted);
    }

    fn random_step(&mut self, rng: &mut Rng, id: usize) {
        let permits = rng.choice([0, 1, 1, 1, 1, 2, 2, 3, 5]).unwrap();
        let request = rng.choice(self.requests.keys().copied().collect::<Vec<_>>());
        rng.shuffle(&mut self.held);
        match (rng.u8(..20), request) {
            (0..5, _) => self.request(id, permits),
            (5, _) => self.check("try", permits, |run| {
                let outcome = run.semaphore.try_acquire_many(permits as u32);
                let outcome = outcome.map(|permit| run.held.push(permit));
                assert_eq!(outcome, run.model.take(permits));
            }),
            (7, _) if rng.bool() && self.model.owed < 4 => self.check("reduce", permits, |run| {
                run.model.owed += permits;
                run.model.add(0);
                run.semaphore.reduce_permits(permits);
            }),
            (6, _) if self.model.free < 6 => self.add(permits),
            (6 | 7, _) => self.check("forget", permits, |run| {
                let forgotten = permits.min(run.model.available());
                run.model.free -= forgotten;
                assert_eq!(run.semaphore.forget_permits(permits), forgotten);
            }),
            (8..13, Some(id)) => self.check("poll", id, |run| run.poll(id)),
            (13..15, Some(id)) => self.check("cancel", id, |run| run.cancel(id)),
            _ => self.release(),
        }
    }

    fn add(&mut self, permits: usize) {
        self.model.add(permits);
        self.check("add", permits, |run| run.semaphore.add_permits(permits));
    }

    fn release(&mut self) {
        if let Some(permit) = self.held.pop() {
            self.model.add(permit.num_permits());
            self.check("release", permit.num_permits(), |_| drop(permit));
        }
    }

    /// Closes the semaphore. Every request fails, granted or not, and no permit is lost.
    fn close(mut self) {
        let granted = self
            .requests
            .iter()
            .filter(|(id, _)| !self.model.waits(**id));
        let granted: usize = granted.map(|(_, (_, permits))| permits).sum();
        self.semaphore.close();
        self.log
            .assert_woke(self.model.queue.drain(..).map(|(id, _)| id));
        self.model.closed = true;
        for (task, _) in mem::take(&mut self.requests).into_values() {
            assert!(task.finish().is_err());
        }
        self.model.add(granted);
        self.check("try", 1, |run| {
            assert_eq!(run.semaphore.try_acquire().map(drop), run.model.take(1));
        });
        while !self.held.is_empty() {
            self.release();
        }
    }

    fn check(&mut self, name: &'static str, argument: usize, step: impl FnOnce(&mut Self)) {
        self.trace.0.push((name, argument));
        step(self);
        self.log.assert_woke(mem::take(&mut self.model.woken));
        let (model, snapshot) = (&self.model, self.semaphore.snapshot());
        let available = self.semaphore.available_permits();
        assert_eq!(available, model.available(), "{model:?}");
        assert_eq!(snapshot.waiting_readers(), model.queue.len(), "{model:?}");
        let granted = self.requests.iter().filter(|(id, _)| !model.waits(**id));
        let held = self.held.iter().map(SemaphorePermit::num_permits);
        let out: usize = held.chain(granted.map(|(_, (_, permits))| *permits)).sum();
        assert_eq!(snapshot.holders(), out, "{model:?}");
    }
}

#[test]
fn random_histories_follow_the_model() {
    each(0..scaled(60) as u64, |seed| {
        let mut rng = Rng::with_seed(seed);
        let semaphore = Semaphore::new(rng.usize(..8));
        let mut run = Run::new(&semaphore);
        for id in 0..250 {
            run.random_step(&mut rng, id);
        }
        run.close();
    });
}

#[test]
fn large_batches_follow_the_model() {
    each(0..4, |seed| {
        let mut rng = Rng::with_seed(seed);
        let semaphore = Semaphore::new(0);
        let mut run = Run::new(&semaphore);
        for id in 0..150 {
            run.request(id, rng.usize(1..3));
        }
        run.add(rng.usize(100..140));
        assert!((33..117).contains(&run.model.queue.len()));
        run.close();
    });
}
