// A short-lived `&str` could then be stored where a `&'static str` is expected.

use herdless::future::*;
use herdless::*;

type Long = &'static str;

fn write<'a>(long: RwLockWriteGuard<'a, Long>) -> RwLockWriteGuard<'a, &'a str> {
    long //~ lifetime
}

fn mapped_write<'a>(long: RwLockMappedWriteGuard<'a, Long>) -> RwLockMappedWriteGuard<'a, &'a str> {
    long //~ lifetime
}

fn upgradable<'a>(long: RwLockUpgradableReadGuard<'a, Long>) -> RwLockUpgradableReadGuard<'a, &'a str> {
    long //~ lifetime
}

fn owned_write<'a>(long: OwnedRwLockWriteGuard<Long>) -> OwnedRwLockWriteGuard<&'a str> {
    long //~ lifetime
}

fn owned_mapped_write<'a>(long: OwnedRwLockMappedWriteGuard<(), Long>) -> OwnedRwLockMappedWriteGuard<(), &'a str> {
    long //~ lifetime
}

fn owned_upgradable<'a>(long: OwnedRwLockUpgradableReadGuard<Long>) -> OwnedRwLockUpgradableReadGuard<&'a str> {
    long //~ lifetime
}

fn mutex<'a>(long: MutexGuard<'a, Long>) -> MutexGuard<'a, &'a str> {
    long //~ lifetime
}

fn mapped_mutex<'a>(long: MappedMutexGuard<'a, Long>) -> MappedMutexGuard<'a, &'a str> {
    long //~ lifetime
}

fn owned_mutex<'a>(long: OwnedMutexGuard<Long>) -> OwnedMutexGuard<&'a str> {
    long //~ lifetime
}

fn owned_mapped_mutex<'a>(long: OwnedMappedMutexGuard<(), Long>) -> OwnedMappedMutexGuard<(), &'a str> {
    long //~ lifetime
}

fn write_future<'a>(long: Write<'a, Long>) -> Write<'a, &'a str> {
    long //~ lifetime
}

fn upgrade_future<'a>(long: Upgrade<'a, Long>) -> Upgrade<'a, &'a str> {
    long //~ lifetime
}

fn borrowing_upgrade_future<'a>(long: UpgradeBorrowed<'a, Long>) -> UpgradeBorrowed<'a, &'a str> {
    long //~ lifetime
}

fn lock_future<'a>(long: Lock<'a, Long>) -> Lock<'a, &'a str> {
    long //~ lifetime
}

fn main() {}
