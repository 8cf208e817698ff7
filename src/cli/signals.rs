//! SIGTERM, by which a batch system asks a run to end. A signal belongs to the process, so only the commands handle it.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::parallel::Ranks;

static IS_REQUESTED: AtomicBool = AtomicBool::new(false);

extern "C" fn on_sigterm(_signal: libc::c_int) {
    IS_REQUESTED.store(true, Ordering::Relaxed);
}

/// While it exists, the signal does not end the process.
pub struct SigtermHandler(Option<libc::sighandler_t>);

impl SigtermHandler {
    pub fn watch(ranks: &Ranks) -> Self {
        // SAFETY: the handler only stores to an atomic.
        let handle = || unsafe { libc::signal(libc::SIGTERM, on_sigterm as *const () as libc::sighandler_t) };
        Self((ranks.is_root() || !ranks.are_threads()).then(handle))
    }

    /// Whether any rank has had the signal. Collective.
    pub fn is_requested(&self, ranks: &Ranks) -> bool {
        let mut is_requested = [f64::from(IS_REQUESTED.load(Ordering::Relaxed))];
        ranks.all_reduce_max(&mut is_requested);
        is_requested[0] > 0.0
    }
}

impl Drop for SigtermHandler {
    fn drop(&mut self) {
        // SAFETY: this handler was in place before.
        self.0.map(|before| unsafe { libc::signal(libc::SIGTERM, before) });
    }
}
