//! Whom a record names.

use std::cell::Cell;
use std::sync::Arc;
use std::thread;

use herdless::Mutex;
use herdless::diagnostics::Actor;

use crate::elsewhere;
use crate::support::{Log, runtime};

fn last_actor(mutex: &Mutex<()>) -> Actor {
    mutex.snapshot().records().last().unwrap().actor().clone()
}

#[test]
fn a_task_goes_by_its_id_with_the_tokio_feature_and_by_its_thread_without() {
    let (mutex, runtime) = (Arc::new(Mutex::new(())), runtime(0));
    let task = runtime.spawn(mutex.clone().lock_owned());
    let id = task.id();
    let _guard = runtime.block_on(task).unwrap();
    let actor = last_actor(&mutex);
    #[cfg(feature = "tokio")]
    assert_eq!(actor.task(), Some(id));
    let by_task = cfg!(feature = "tokio");
    assert_eq!(actor.to_string() == format!("task {id}"), by_task);
    assert_eq!(actor.thread(), (!by_task).then(|| thread::current().id()));
}

#[test]
fn a_request_belongs_to_whoever_polled_it_last() {
    let mutex = Mutex::new(());
    let holder = mutex.lock_blocking();
    let mut waiter = Log::default().queue(1, mutex.lock());
    let poller = elsewhere(|| (waiter.assert_pending(), thread::current().id()).1);
    assert_eq!(last_actor(&mutex).thread(), Some(poller));
    drop(holder);
    let _guard = waiter.finish();
    assert_eq!(last_actor(&mutex).thread(), Some(thread::current().id()));
}

#[test]
fn a_thread_keeps_its_identity_while_it_exits() {
    static SEEN: Mutex<Vec<Actor>> = Mutex::new(Vec::new());
    fn note_actor() {
        let mut seen = SEEN.lock_blocking();
        seen.push(SEEN.snapshot().records()[0].actor().clone());
    }
    struct Farewell;
    impl Drop for Farewell {
        fn drop(&mut self) {
            note_actor();
        }
    }
    thread_local!(static FAREWELL: Cell<Option<Farewell>> = const { Cell::new(None) });

    for has_used_a_lock in [false, true] {
        let thread = thread::Builder::new().name("leaver".into());
        let thread = thread.spawn(move || {
            FAREWELL.set(Some(Farewell));
            has_used_a_lock.then(note_actor);
        });
        let thread = thread.unwrap();
        let id = thread.thread().id();
        thread.join().unwrap();
        let seen = std::mem::take(&mut *SEEN.lock_blocking());
        assert_eq!(seen.len(), 1 + usize::from(has_used_a_lock));
        assert_eq!(seen.first(), seen.last());
        assert_eq!(seen[0].thread(), Some(id));
        assert!(seen[0].to_string().contains("leaver"));
    }
}
