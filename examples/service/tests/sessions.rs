//! The session routes, on both crates' locks.

use std::thread;

use super::client::{Server, until};
use super::{CALM, args, start};
use crate::routes;
use crate::sessions::token;

#[test]
fn visits_beside_saves_are_each_counted_once_and_get_their_own_token() {
    for locks in ["herdless", "tokio"] {
        let flags = format!("--locks {locks} --token-rounds 10 --save-ms 2 {CALM}");
        let server = &Server::start(routes(&args(&flags)).unwrap());
        let visit = || {
            let calls = [(); 40].map(|()| server.send("GET /sessions/7"));
            calls.map(|call| call.ok())
        };
        let bodies = thread::scope(|scope| {
            let clients = [scope.spawn(visit), scope.spawn(visit)];
            for _ in 0..3 {
                server.ok("POST /sessions");
            }
            clients.map(|client| client.join().unwrap())
        });
        let answers = bodies.iter().flatten();
        let mut answers = Vec::from_iter(answers.map(|b| (b.field("visits"), b.field("token"))));
        answers.sort_unstable();
        let expected = Vec::from_iter((1..=80).map(|visits| (visits, token(7, visits, 10))));
        assert_eq!(answers, expected);
        assert_eq!(server.ok("GET /sessions/8").field("visits"), 1);
        assert_eq!(server.ok("GET /sessions").0, "sessions=2 visits=81\n");
    }
}

#[test]
fn visits_queue_behind_a_save_and_are_served_in_order_when_its_client_hangs_up() {
    let (app, server) = start(&format!("--save-ms 600000 {CALM}"));
    let snapshot = || app.locks.sessions.snapshot();
    let save = server.send("POST /sessions");
    until("the save holds", || snapshot().holders() == 1);
    let calls = [1, 2, 3].map(|queued| {
        let call = server.send("GET /sessions/7");
        until("it waits", || snapshot().waiting_writers() == queued);
        call
    });
    drop(save);
    assert_eq!(calls.map(|call| call.ok().field("visits")), [1, 2, 3]);
}
