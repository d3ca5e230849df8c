//! Which lock a report is about, and for which request.

use std::sync::Arc;

use herdless::{Mutex, MutexGuard, Options, RwLock, Semaphore};
use tracing::subscriber::with_default;
use tracing::{dispatcher, info_span};
use tracing_subscriber::layer::{Identity, SubscriberExt};
use tracing_subscriber::registry::{LookupSpan, Registry};

use crate::support::{Log, now};
use crate::{cycles_of, id};

#[test]
fn a_label_shows_in_every_report_on_one_line_and_can_be_replaced() {
    let mutex = Mutex::with_options((), Options::new().name("account"));
    let _stuck = (mutex.lock_blocking(), Log::default().queue(1, mutex.lock()));
    mutex.set_label("first");
    mutex.set_label(format_args!("tenant\n{}", 7));
    let (snapshot, cycle) = (mutex.snapshot(), &cycles_of(&[id(mutex.snapshot())])[0]);
    assert_eq!(snapshot.totals().lock_label(), Some("tenant\n7"));
    assert_eq!(cycle.records()[1].lock_label(), Some("tenant\n7"));
    for text in [snapshot.to_string(), cycle.to_string()] {
        assert!(text.contains(r#""account" [tenant\n7]"#), "{text}");
    }
}

#[test]
fn a_label_stays_while_its_lock_is_idle() {
    let (lock, pool) = (RwLock::new(()), Semaphore::new(1));
    lock.set_label(1);
    pool.set_label(2);
    drop((lock.try_read(), pool.try_acquire()));
    assert_eq!(lock.snapshot().totals().lock_label(), Some("1"));
    assert_eq!(pool.snapshot().totals().lock_label(), Some("2"));
}

#[test]
fn a_lock_made_inside_std_goes_by_its_type_and_first_use() {
    let by_default = Arc::<Mutex<Vec<u16>>>::default();
    let [by_map] = [vec![0_u16]].map(RwLock::new);
    let (_guards, line) = ((by_default.try_lock(), by_map.try_read()), line!());
    for snapshot in [by_default.snapshot(), by_map.snapshot()] {
        let lock = snapshot.totals().lock();
        assert_eq!(
            (lock.location().file(), lock.location().line()),
            (file!(), line)
        );
        assert!(
            lock.to_string().contains("Vec<u16> first used at"),
            "{lock}"
        );
    }
}

#[test]
fn an_accessor_that_tracks_its_caller_shows_that_line_and_an_async_fn_its_own() {
    struct Store(Mutex<u32>);
    impl Store {
        #[track_caller]
        fn tracked(&self) -> impl Future<Output = MutexGuard<'_, u32>> {
            let request = self.0.lock();
            async {
                let mut count = request.await;
                *count += 1;
                count
            }
        }

        const HIDDEN_LINE: u32 = line!() + 2;
        async fn hidden(&self) -> MutexGuard<'_, u32> {
            self.0.lock().await
        }
    }
    let store = Store(Mutex::new(0));
    let shown = |_guard: MutexGuard<'_, u32>| store.0.snapshot().records()[0].location().line();
    assert_eq!(shown(now(store.tracked())), line!());
    assert_eq!(shown(now(store.hidden())), Store::HIDDEN_LINE);
}

#[test]
fn a_record_has_its_span_while_it_lasts_and_does_not_keep_it_open() {
    // A registry frees closed spans only under a layer.
    with_default(Registry::default().with(Identity::new()), || {
        let (mutex, spans) = (Mutex::new(()), [info_span!("save"), info_span!("load")]);
        let holder = spans[0].in_scope(|| mutex.lock_blocking());
        let waiter = spans[1].in_scope(|| Log::default().queue(1, mutex.lock()));
        let _outside = Log::default().queue(2, mutex.lock());
        let ids = spans.map(|span| span.id());
        let snapshot = mutex.snapshot();
        let listed = || Vec::from_iter(snapshot.records().iter().map(|it| it.span()?.id()));
        assert_eq!(listed(), [ids[0].clone(), ids[1].clone(), None]);

        drop((holder, waiter));
        assert_eq!(listed(), [None, None, None]);
        assert!(
            snapshot.to_string().contains("in span \"load\""),
            "{snapshot}"
        );
        dispatcher::get_default(|subscriber| {
            let registry = subscriber.downcast_ref::<Registry>().unwrap();
            assert!(ids.iter().flatten().all(|id| registry.span(id).is_none()));
        });
    });
}
