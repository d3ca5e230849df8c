//! The real lock, with numbered requests and guards that a history can act on.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::future::{pending, poll_fn};
use std::rc::Rc;
use std::sync::Arc;
use std::task::Poll;

use futures::FutureExt;
use futures::future::LocalBoxFuture;
use herdless::{
    OwnedRwLockReadGuard as ReadGuard, OwnedRwLockUpgradableReadGuard as UpgradableGuard,
    OwnedRwLockWriteGuard as WriteGuard, RwLock,
};

use super::rules::Role;
use crate::support::{Log, Task};

/// An upgradable guard that a borrowing upgrade has, and gives back when it is dropped.
type Lent = Rc<RefCell<UpgradableGuard<()>>>;

pub enum Party {
    Waiting(Task<LocalBoxFuture<'static, Party>>),
    Read(ReadGuard<()>),
    Upgradable(UpgradableGuard<()>),
    Write(WriteGuard<()>),
    /// A closure's result. Nothing is left of the party after that.
    Done,
    /// The guard of a borrowing upgrade, inside the future that borrows for it.
    Upgraded(#[expect(dead_code, reason = "kept for its drop")] LocalBoxFuture<'static, ()>),
}

pub struct Rig {
    pub lock: Arc<RwLock<()>>,
    pub log: Log,
    /// The closures that have run.
    pub ran: Log,
    pub parties: BTreeMap<usize, Party>,
    lent: Option<(usize, Lent)>,
}

impl Rig {
    pub fn new(lock: RwLock<()>) -> Self {
        Rig {
            lock: Arc::new(lock),
            log: Log::default(),
            ran: Log::default(),
            parties: BTreeMap::new(),
            lent: None,
        }
    }

    /// Makes a request and polls it once. Says whether it entered.
    pub fn request(&mut self, id: usize, role: Role) -> bool {
        let lock = Arc::clone(&self.lock);
        let future = match role {
            Role::Read => lock.read_owned().map(Party::Read).boxed_local(),
            Role::Write => lock.write_owned().map(Party::Write).boxed_local(),
            Role::Upgradable => {
                let future = lock.upgradable_read_owned();
                future.map(Party::Upgradable).boxed_local()
            }
            Role::Upgrade => {
                let future = UpgradableGuard::upgrade(self.take_upgradable(id));
                future.map(Party::Write).boxed_local()
            }
        };
        self.start(id, future)
    }

    /// As `request`, with a closure that reads or writes.
    pub fn call(&mut self, id: usize, role: Role) -> bool {
        let (lock, ran) = (Arc::clone(&self.lock), self.ran.clone());
        let future = async move {
            match role {
                Role::Read => lock.read_with(move |()| ran.push(id)).await,
                _ => lock.write_with(move |()| ran.push(id)).await,
            }
            Party::Done
        };
        self.start(id, future.boxed_local())
    }

    /// Starts a borrowing upgrade. Says whether it entered.
    #[expect(clippy::await_holding_refcell_ref, reason = "nothing else borrows it")]
    pub fn upgrade_borrowed(&mut self, id: usize) -> bool {
        let lent = Rc::new(RefCell::new(self.take_upgradable(id)));
        self.lent = Some((id, Rc::clone(&lent)));
        let entered = Rc::new(Cell::new(false));
        let report = Rc::clone(&entered);
        let mut borrower = async move {
            let mut guard = lent.borrow_mut();
            let _upgraded = UpgradableGuard::upgrade_borrowed(&mut guard).await;
            report.set(true);
            pending::<()>().await;
        }
        .boxed_local();
        let future = async move {
            poll_fn(|cx| match (borrower.poll_unpin(cx), entered.get()) {
                (_, true) => Poll::Ready(()),
                (poll, false) => poll,
            })
            .await;
            Party::Upgraded(borrower)
        };
        self.start(id, future.boxed_local())
    }

    /// Says whether the `try_*` method for `role` succeeded.
    pub fn attempt(&mut self, id: usize, role: Role) -> bool {
        let lock = Arc::clone(&self.lock);
        let party = match role {
            Role::Read => lock.try_read_owned().ok().map(Party::Read),
            Role::Write => lock.try_write_owned().ok().map(Party::Write),
            Role::Upgradable => lock.try_upgradable_read_owned().ok().map(Party::Upgradable),
            Role::Upgrade => match UpgradableGuard::try_upgrade(self.take_upgradable(id)) {
                Ok(guard) => Some(Party::Write(guard)),
                Err(guard) => {
                    self.parties.insert(id, Party::Upgradable(guard));
                    None
                }
            },
        };
        self.admit(id, party)
    }

    pub fn duplicate(&mut self, of: usize, id: usize) -> bool {
        let Party::Read(guard) = &self.parties[&of] else {
            panic!("{of} is no reader");
        };
        let copy = ReadGuard::try_duplicate(guard).ok();
        self.admit(id, copy.map(Party::Read))
    }

    /// Polls a request with a new waker. Says whether it entered.
    pub fn poll(&mut self, id: usize) -> bool {
        let Some(Party::Waiting(task)) = self.parties.get_mut(&id) else {
            panic!("{id} does not wait");
        };
        task.waker = self.log.waker(id);
        let party = task.poll();
        self.admit(id, party)
    }

    pub fn downgrade(&mut self, id: usize, to: Role) {
        let party = match (self.parties.remove(&id), to) {
            (Some(Party::Write(guard)), Role::Read) => Party::Read(guard.downgrade()),
            (Some(Party::Write(guard)), _) => {
                Party::Upgradable(WriteGuard::downgrade_to_upgradable(guard))
            }
            (Some(Party::Upgradable(guard)), _) => Party::Read(UpgradableGuard::downgrade(guard)),
            _ => panic!("{id} cannot downgrade"),
        };
        self.parties.insert(id, party);
    }

    /// Drops a request or a guard. Gives the role that is left: a borrowing upgrade leaves one.
    pub fn drop(&mut self, id: usize) -> Option<Role> {
        self.parties.remove(&id);
        let (_, lent) = self.lent.take_if(|(borrower, _)| *borrower == id)?;
        let guard = Rc::into_inner(lent).unwrap().into_inner();
        self.parties.insert(id, Party::Upgradable(guard));
        Some(Role::Upgradable)
    }

    fn start(&mut self, id: usize, future: LocalBoxFuture<'static, Party>) -> bool {
        let task = Task::new(future, self.log.waker(id));
        self.parties.insert(id, Party::Waiting(task));
        self.poll(id)
    }

    fn admit(&mut self, id: usize, party: Option<Party>) -> bool {
        match party {
            None => return false,
            Some(Party::Done) => self.parties.remove(&id),
            Some(party) => self.parties.insert(id, party),
        };
        true
    }

    fn take_upgradable(&mut self, id: usize) -> UpgradableGuard<()> {
        match self.parties.remove(&id) {
            Some(Party::Upgradable(guard)) => guard,
            _ => panic!("{id} is no upgradable reader"),
        }
    }
}
