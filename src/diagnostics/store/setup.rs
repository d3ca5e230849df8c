//! What locks that were made alike have in common. It is stored once, and never freed.

use std::ptr;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::diagnostics::label::{Origin, Site};
use crate::diagnostics::mutex::{Mutex, lock};
use crate::kind::Kind;
use crate::policy::Policy;

pub(crate) struct Setup {
    pub(crate) origin: Origin,
    pub(crate) policy: Policy,
    pub(crate) is_watched: bool,
    /// The same for all locks of one class.
    pub(crate) class: u64,
}

/// What a lock's constructor knew.
#[derive(Clone, Copy)]
pub(crate) struct Made {
    pub(crate) kind: Kind,
    pub(crate) name: Option<&'static str>,
    pub(crate) at: Site,
    pub(crate) data_type: Option<fn() -> &'static str>,
    pub(crate) policy: Policy,
    pub(crate) is_watched: bool,
}

pub(crate) struct Known {
    setups: FxHashMap<(Origin, Policy, bool), &'static Setup>,
    classes: FxHashMap<(Kind, String), u64>,
}

pub(crate) static KNOWN: Mutex<Known> = Mutex::new(Known {
    setups: FxHashMap::with_hasher(FxBuildHasher),
    classes: FxHashMap::with_hasher(FxBuildHasher),
});

/// Finds a setup by the addresses of its parts, which spares hashing their text and locking `KNOWN`.
pub(super) struct Cache(FxHashMap<[usize; 5], &'static Setup>);

impl Cache {
    pub(super) const fn new() -> Self {
        Self(FxHashMap::with_hasher(FxBuildHasher))
    }

    #[inline]
    pub(super) fn get(&mut self, made: &Made, first_use: Option<Site>) -> &'static Setup {
        let (name, length) = (made.name).map_or((0, 0), |it| (it.as_ptr().addr(), it.len()));
        let key = [
            ptr::from_ref(made.at).addr(),
            first_use.map_or(0, |site| ptr::from_ref(site).addr()),
            made.data_type.map_or(0, |name| name as usize),
            name,
            length << 8
                | (made.kind as usize) << 5
                | (made.policy as usize) << 1
                | usize::from(made.is_watched),
        ];
        match self.0.get(&key) {
            Some(setup) => setup,
            None => self.0.entry(key).or_insert(intern(made, first_use)),
        }
    }
}

#[cold]
fn intern(made: &Made, first_use: Option<Site>) -> &'static Setup {
    let mut origin = Origin {
        kind: made.kind,
        name: made.name,
        made_at: made.at,
        data_type: None,
    };
    // `Arc::default()` or `map(Mutex::new)` makes the lock inside std, which tells the user nothing.
    if is_in_std(made.at.file()) {
        origin.made_at = first_use.unwrap_or(made.at);
        origin.data_type = Some(made.data_type.map_or("", |name| name()));
    }
    let Known { setups, classes } = &mut *lock(&KNOWN);
    let new = || {
        let unused = classes.len() as u64;
        &*Box::leak(Box::new(Setup {
            origin,
            policy: made.policy,
            is_watched: made.is_watched,
            class: *(classes.entry((origin.kind, origin.class()))).or_insert(unused),
        }))
    };
    (setups.entry((origin, made.policy, made.is_watched))).or_insert_with(new)
}

/// The compiler gives std's files one path if its sources are installed, and another if not.
fn is_in_std(file: &str) -> bool {
    let file = file.replace('\\', "/");
    file.starts_with("/rustc/") || file.contains("/rustlib/src/rust/library/")
}
