//! The memory of one job, and the reservations that its holders take from it.
//!
//! A *job* is one ingest, one table or question, or one writer. Jobs that run at once each have a pool of their own, so none
//! is refused or kept waiting for what another holds. Whoever runs them divides the cap among them, as the server does.

use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;

use super::budget::Budget;
use super::claims::Claim;

/// The memory of one job. A clone is the same pool.
///
/// Reserving never fails or waits. A step that must fit asks the [`MemoryPool::budget`] first.
#[derive(Clone)]
pub struct MemoryPool {
    /// The budget while nothing is reserved.
    whole: Budget,
    /// A slot for each reservation, which is empty once that is dropped.
    holdings: Arc<Mutex<Vec<Option<Holding>>>>,
}

/// What one reservation holds.
#[derive(Clone, Copy)]
struct Holding {
    /// What it would hold under another cap.
    claim: Claim,
    bytes: u64,
}

impl MemoryPool {
    pub(super) fn new(whole: Budget) -> MemoryPool {
        MemoryPool {
            whole,
            holdings: Arc::default(),
        }
    }

    /// What is left now.
    pub fn budget(&self) -> Budget {
        self.budget_without(None)
    }

    /// What would be left if one of its reservations were given back.
    pub fn budget_without(&self, reservation: Option<&Reservation>) -> Budget {
        let skipped = reservation.map(|reservation| reservation.slot);
        let mut budget = self.whole;
        for (slot, holding) in self.holdings.lock().iter().enumerate() {
            if let Some(holding) = holding.filter(|_| Some(slot) != skipped) {
                budget.count(holding.claim, holding.bytes);
            }
        }
        budget
    }

    /// Reserves what a claim gets of the memory that is free now.
    pub fn reserve(&self, claim: Claim) -> Reservation {
        let bytes = self.budget().grant(claim);
        self.hold(Holding { claim, bytes })
    }

    /// Reserves `bytes` for a holder whose size does not follow the cap.
    pub fn reserve_bytes(&self, holder: &'static str, bytes: u64) -> Reservation {
        let claim = Claim::exact(holder, 0);
        self.hold(Holding { claim, bytes })
    }

    fn hold(&self, holding: Holding) -> Reservation {
        let mut holdings = self.holdings.lock();
        let slot = (holdings.iter().position(Option::is_none)).unwrap_or_else(|| {
            holdings.push(None);
            holdings.len() - 1
        });
        holdings[slot] = Some(holding);
        Reservation {
            holdings: self.holdings.clone(),
            slot,
            lasts_for_job: false,
        }
    }

    /// Whether a claim's holder has a reservation.
    pub fn is_held_by(&self, claim: Claim) -> bool {
        (self.holdings.lock().iter().flatten()).any(|holding| holding.claim.holder == claim.holder)
    }
}

/// Lists the bytes of each holder.
impl fmt::Debug for MemoryPool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let holdings = self.holdings.lock();
        let entry = |holding: &Holding| (holding.claim.holder, holding.bytes);
        (f.debug_map().entries(holdings.iter().flatten().map(entry))).finish()
    }
}

/// One holder's part of a pool, which is given back when this is dropped.
#[must_use = "the memory is given back when this is dropped"]
pub struct Reservation {
    holdings: Arc<Mutex<Vec<Option<Holding>>>>,
    slot: usize,
    lasts_for_job: bool,
}

impl Reservation {
    pub fn bytes(&self) -> u64 {
        self.holdings.lock()[self.slot].map_or(0, |holding| holding.bytes)
    }

    /// Holds `bytes` from now on.
    pub fn resize(&self, bytes: u64) {
        if let Some(holding) = &mut self.holdings.lock()[self.slot] {
            holding.bytes = bytes;
        }
    }

    /// Holds `bytes` from now on, under another claim.
    pub fn restate(&self, claim: Claim, bytes: u64) {
        self.holdings.lock()[self.slot] = Some(Holding { claim, bytes });
    }

    /// Holds the memory until the job ends, for a holder that was there before the job.
    pub fn keep(mut self) {
        self.lasts_for_job = true;
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        if !self.lasts_for_job {
            self.holdings.lock()[self.slot] = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::claims::{BYTES_PER_THREAD, PROGRAM_BYTES};
    use super::*;

    fn pool_of(free: u64) -> MemoryPool {
        let cap = PROGRAM_BYTES + BYTES_PER_THREAD + free;
        MemoryPool::new(Budget::new(cap, Some(1), || 1))
    }

    #[test]
    fn a_claim_gets_its_share_of_what_others_have_left_and_gives_it_back() {
        let pool = pool_of(1000);
        let quarter = Claim::share("a quarter", 4);
        let names = pool.reserve_bytes("names", 200);
        let first = pool.reserve(quarter);
        assert_eq!([first.bytes(), pool.budget().free()], [200, 600]);
        assert_eq!(pool.reserve(quarter.at_most(100)).bytes(), 100);
        assert_eq!(pool.reserve(quarter.at_least(900)).bytes(), 900);
        assert_eq!(pool.budget_without(Some(&names)).free(), 800);
        assert_eq!(format!("{pool:?}"), r#"{"names": 200, "a quarter": 200}"#);

        drop(names);
        assert_eq!(pool.reserve(quarter).bytes(), 200);
        assert!(pool.is_held_by(quarter));
        drop(first);
        assert!(!pool.is_held_by(quarter));
        assert_eq!(pool.budget().free(), 1000);
    }

    #[test]
    fn a_holder_that_outgrows_the_pool_leaves_nothing_until_it_shrinks() {
        let pool = pool_of(1000);
        let names = pool.reserve_bytes("names", 0);
        names.resize(1001);
        assert!(!pool.budget().fits(0));
        assert_eq!(pool.reserve(Claim::share("half", 2)).bytes(), 0);
        names.resize(400);
        names.keep();
        assert!(pool.budget().fits(600) && !pool.budget().fits(601));
    }

    #[test]
    fn threads_that_reserve_at_once_give_everything_back() {
        let pool = pool_of(1000);
        std::thread::scope(|scope| {
            for own in 1..=8 {
                let pool = pool.clone();
                scope.spawn(move || {
                    for _ in 0..1000 {
                        let held = pool.reserve_bytes("a thread", own);
                        assert!(pool.budget().free() <= 1000 - own);
                        assert_eq!(held.bytes(), own);
                    }
                });
            }
        });
        assert_eq!(pool.budget().free(), 1000);
    }

    /// The cap that a refusal names, in mebibytes.
    fn named_cap(refusal: spinney_base::Error) -> u64 {
        let said = refusal.message(spinney_base::Spelling::Command);
        let value = said.split("--memory ").nth(1).unwrap();
        value.split('M').next().unwrap().parse().unwrap()
    }

    #[test]
    fn the_cap_that_a_refusal_names_leaves_room_for_the_threads_and_the_claims_that_grow_with_it() {
        let holders = [
            Claim::share("a fifth", 5),
            Claim::exact("exact", 3 << 20),
            Claim::share("bounded", 8).at_most(24 << 20),
            Claim::share("never empty", 64).at_least(2 << 20),
            Claim::share("an eighth", 8),
        ];
        for cores in [1, 2, 8, 64] {
            for count in 0..=holders.len() {
                let budget = |cap: u64| {
                    let pool = MemoryPool::new(Budget::new(cap << 20, None, || cores));
                    (holders[..count].iter()).for_each(|&claim| pool.reserve(claim).keep());
                    pool.budget()
                };
                for bytes in (20..4000).map(|megabytes| megabytes << 20) {
                    let cap = named_cap(budget(40).refusal(bytes, "this"));
                    assert!(budget(cap).fits(bytes), "{cores} cores, {bytes} bytes");
                    assert!(cap << 20 < 3 * bytes + (100 << 20), "{cap}M is too much");
                }
            }
        }
    }
}
