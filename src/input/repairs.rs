//! One warning for all points of a file that have the same fault.

use std::collections::BTreeMap;

/// No more points than this are named.
const MAX_POINTS_NAMED: usize = 3;

/// For each fault and its remedy, the points `[j, i]` of the total domain.
#[derive(Default)]
pub struct Repairs(BTreeMap<String, Vec<[usize; 2]>>);

impl Repairs {
    /// `what` completes "the initial file has".
    pub fn note(&mut self, what: impl Into<String>, point: [usize; 2]) {
        self.0.entry(what.into()).or_default().push(point);
    }

    pub fn messages(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(what, points)| {
            let named = points.iter().take(MAX_POINTS_NAMED).map(|[j, i]| format!("i = {}, j = {}", i + 1, j + 1));
            let more =
                (points.len() > MAX_POINTS_NAMED).then(|| format!("and {} more", points.len() - MAX_POINTS_NAMED));
            format!("{what} (at {})", named.chain(more).collect::<Vec<_>>().join("; "))
        })
    }

    pub fn report(&self) {
        self.messages().for_each(|message| log::warn!("the initial file has {message}"));
    }
}
