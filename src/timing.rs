//! Wall-clock timers for the parts of a run.

use std::cell::{Cell, RefCell};
use std::time::Instant;

/// Charges all the time that passes to named parts, one lap after the other.
pub struct Stopwatch {
    lap_start: Cell<Instant>,
    totals: RefCell<Vec<(&'static str, f64)>>,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { lap_start: Cell::new(Instant::now()), totals: RefCell::new(Vec::with_capacity(32)) }
    }

    /// Charges the time since the last lap to `part`.
    pub fn lap(&self, part: &'static str) {
        let now = Instant::now();
        let seconds = (now - self.lap_start.replace(now)).as_secs_f64();
        let mut totals = self.totals.borrow_mut();
        match totals.iter_mut().find(|(name, _)| std::ptr::eq(*name, part) || *name == part) {
            Some((_, total)) => *total += seconds,
            None => totals.push((part, seconds)),
        }
    }

    /// The seconds of each part, in the order of their first laps.
    pub fn totals(&self) -> Vec<(&'static str, f64)> {
        self.totals.borrow().clone()
    }
}
