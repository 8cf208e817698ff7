//! SIGTERM, by which a batch system asks a run to end. A signal belongs to the process, so only the commands handle it.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::parallel::Ranks;

static IS_ASKED: AtomicBool = AtomicBool::new(false);

extern "C" fn note(_signal: libc::c_int) {
    IS_ASKED.store(true, Ordering::Relaxed);
}

/// While there is one, the signal does not end the process.
pub struct Termination(Option<libc::sighandler_t>);

impl Termination {
    pub fn watch(ranks: &Ranks) -> Self {
        // SAFETY: the handler only stores to an atomic.
        let handle = || unsafe { libc::signal(libc::SIGTERM, note as *const () as libc::sighandler_t) };
        Self((ranks.is_root() || !ranks.are_threads()).then(handle))
    }

    /// Whether any rank has had the signal. Collective.
    pub fn is_asked(&self, ranks: &Ranks) -> bool {
        let mut is_asked = [f64::from(IS_ASKED.load(Ordering::Relaxed))];
        ranks.maximum(&mut is_asked);
        is_asked[0] > 0.0
    }
}

impl Drop for Termination {
    fn drop(&mut self) {
        // SAFETY: this handler was in place before.
        self.0.map(|before| unsafe { libc::signal(libc::SIGTERM, before) });
    }
}
