//! Drives the service over real loopback connections.

mod client;
mod sessions;

use std::sync::Arc;
use std::thread;

use super::*;
use client::{Server, until};

const POLICIES: [&str; 5] = [
    "fair",
    "writer-preferring",
    "reader-preferring",
    "phase-fair",
    "barging",
];

/// No reload and no deadline within the life of a test.
const CALM: &str = "--reload-ms 600000 --deadline-ms 600000";

fn args(flags: &str) -> Args {
    Args::parse_from(format!("service {flags}").split(' '))
}

/// The message with which the command line refuses `flags`.
fn refusal(flags: &str) -> String {
    let error = Args::try_parse_from(format!("service {flags}").split(' ')).err();
    error.expect("the flags were accepted").to_string()
}

fn start(flags: &str) -> (Arc<App<OnHerdless>>, Server) {
    let app = App::start(&args(flags));
    (app.clone(), Server::start(app.routes()))
}

/// The readers and the writers that wait for the table.
fn waiting(app: &App<OnHerdless>) -> (usize, usize) {
    let snapshot = app.locks.table.snapshot();
    (snapshot.waiting_readers(), snapshot.waiting_writers())
}

/// Patient clients read, fill and write while rude ones hang up and the table reloads.
fn check_under_load(server: &Server) {
    const CLIENTS: u64 = 4;
    const KEYS: u64 = 5;
    const TURNS: u64 = 40;
    thread::scope(|scope| {
        for _ in 0..CLIENTS {
            scope.spawn(|| {
                for turn in 0..TURNS {
                    let entry = format!("/entries/{}", turn % KEYS);
                    let before = server.ok(&format!("GET {entry}"));
                    let after = server.ok(&format!("POST {entry}"));
                    let filled = server.ok(&format!("GET /entries/{}", 1000 + turn));
                    assert!(after.field("hits") > before.field("hits"), "lost write");
                    for body in [before, after, filled] {
                        assert_eq!(body.field("entry"), body.field("table"), "torn read");
                    }
                    let total = server.ok("GET /total");
                    assert_eq!(total.field("hits"), total.field("sum"), "torn read");
                }
            });
        }
        // These keep to their own keys, since their writes may or may not happen.
        scope.spawn(|| {
            for turn in 0..TURNS {
                let _abandoned = [
                    server.send("POST /entries/100"),
                    server.send(&format!("GET /entries/{}", 2000 + turn)),
                    server.send_raw("POST /entries/100 HTTP/1.1\r\nHo"),
                ];
                thread::yield_now();
            }
        });
    });

    let generation = server.ok("GET /total").field("table");
    until("another reload", || {
        server.ok("GET /total").field("table") > generation
    });
    for key in 0..KEYS {
        let hits = server.ok(&format!("GET /entries/{key}")).field("hits");
        assert_eq!(hits, CLIENTS * TURNS / KEYS, "lost write");
    }
}

const BUSY: &str = "--reload-ms 1 --deadline-ms 600000 --concurrency 4";

#[test]
fn load_with_hang_ups_leaves_no_torn_read_lost_write_or_stuck_lock() {
    for policy in POLICIES {
        let (app, server) = start(&format!("--policy {policy} {BUSY}"));
        assert_eq!(app.locks.table.snapshot().policy().to_string(), policy);
        check_under_load(&server);
        until("idle", || {
            app.locks.limit.available_permits() == 4 && app.locks.table.try_write().is_ok()
        });
    }
}

#[test]
fn the_service_on_tokios_locks_passes_the_same_load() {
    let server = Server::start(routes(&args(&format!("--locks tokio {BUSY}"))).unwrap());
    check_under_load(&server);
    assert!(server.ok("GET /debug/lock").0.contains("tokio"));
}

#[test]
fn clients_that_hang_up_leave_the_queue_and_return_their_permits() {
    for policy in POLICIES {
        let (app, server) = start(&format!("--policy {policy} --concurrency 8 {CALM}"));
        let held = app.locks.table.try_write().unwrap();
        let rude = ["GET /total", "POST /entries/1", "POST /entries/1"].map(|r| server.send(r));
        until("three wait", || waiting(&app) == (1, 2));
        let patient = server.send("POST /entries/1");
        until("four wait", || waiting(&app) == (1, 3));
        drop(rude);
        until("three leave", || {
            waiting(&app) == (0, 1) && app.locks.limit.available_permits() == 7
        });
        drop(held);
        assert_eq!(patient.ok().field("hits"), 1);
    }
}

#[test]
fn a_hang_up_during_an_upgrade_lets_the_readers_behind_it_in() {
    let (app, server) = start(CALM);
    let _held = app.locks.table.try_read().unwrap();
    let filler = server.send("GET /entries/1");
    until("the upgrade waits", || waiting(&app) == (0, 1));
    let reader = server.send("GET /total");
    until("the reader waits", || waiting(&app) == (1, 1));
    drop(filler);
    assert_eq!(reader.ok().field("hits"), 0);
    until("only the test holds", || {
        app.locks.table.snapshot().holders() == 1
    });
}

#[test]
fn a_wait_past_the_deadline_gets_503_and_changes_nothing() {
    let (app, server) = start("--deadline-ms 20 --reload-ms 600000");
    let held = app.locks.table.try_write().unwrap();
    for request in ["GET /entries/1", "POST /entries/1", "GET /total"] {
        assert_eq!(server.send(request).answer().0, 503, "{request}");
    }
    assert_eq!(waiting(&app), (0, 0));
    drop(held);
    assert_eq!(server.ok("GET /total").field("hits"), 0);
}

#[test]
fn requests_past_the_limit_wait_for_a_permit_and_the_debug_route_still_answers() {
    let (app, server) = start(&format!("--policy phase-fair --concurrency 2 {CALM}"));
    let held = app.locks.table.try_write().unwrap();
    let calls = [(); 5].map(|()| server.send("POST /entries/1"));
    until("two wait for the table and three for a permit", || {
        waiting(&app) == (0, 2) && app.locks.limit.snapshot().waiting_readers() == 3
    });
    let report = server.ok("GET /debug/lock").0;
    for snapshot in [app.locks.table.snapshot(), app.locks.limit.snapshot()] {
        // Further lines, with the `diagnostics` feature, give ages, which change.
        let text = snapshot.to_string();
        assert!(report.contains(text.lines().next().unwrap()), "{report}");
    }
    drop(held);
    let mut hits = calls.map(|call| call.ok().field("hits"));
    hits.sort_unstable();
    assert_eq!(hits, [1, 2, 3, 4, 5]);
}

#[test]
fn a_bad_key_gets_400() {
    let (_app, server) = start(CALM);
    for request in ["GET /entries/seven", "POST /entries/65536"] {
        assert_eq!(server.send(request).answer().0, 400, "{request}");
    }
}

#[test]
fn it_listens_on_loopback_and_says_when_the_port_is_taken() {
    let (_app, server) = start(CALM);
    assert_eq!(server.address.ip(), Ipv4Addr::LOCALHOST);
    let args = args(&format!("--port {}", server.address.port()));
    let error = tokio::runtime::Runtime::new()
        .unwrap()
        .block_on(serve(&args))
        .unwrap_err();
    assert!(error.to_string().contains("try another --port"), "{error}");
}

#[test]
fn bad_flags_are_refused_with_the_valid_values() {
    assert!(refusal("--locks std").contains("herdless, tokio"));
    assert!(refusal("--policy fifo").contains("phase-fair"));
    assert!(refusal("--concurrency 0").contains("1..=65535"));
    let error = routes(&args("--locks tokio --policy barging")).unwrap_err();
    assert!(error.to_string().contains("always fair"), "{error}");
}
