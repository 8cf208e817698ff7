//! `YUSTATS`: the counts of used, passive and rejected reports and data, by observation type, code type and reason.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::{Listings, flag_of, status_of, status_text, tag};
use crate::assimilation::observations::IndexedDatum;

fn count<K: Ord>(keys: impl Iterator<Item = K>) -> BTreeMap<K, usize> {
    let mut counts = BTreeMap::new();
    keys.for_each(|key| *counts.entry(key).or_default() += 1);
    counts
}

impl Listings<'_> {
    pub(super) fn statistics(&self) -> String {
        let mut text =
            format!("Observations of the run from {}\n\n{:>9} {:>9}  file\n", self.run.start, "reports", "damaged");
        for source in self.files {
            _ = writeln!(text, "{:9} {:9}  {}", source.count, source.damaged.len(), source.path.display());
        }
        let read = || self.observations.iter().filter(|obs| !obs.is_derived);
        let (mut rows, mut total) = (BTreeMap::new(), [0; 3]);
        for obs in read() {
            let status = self.status(obs) as usize;
            rows.entry((obs.kind, obs.code)).or_insert([0; 3])[status] += 1;
            total[status] += 1;
        }
        _ = writeln!(
            text,
            "\n{:14} {:>4} {:>9} {:>9} {:>9} {:>9}",
            "Reports", "code", "read", "used", "passive", "rejected"
        );
        let named = rows.into_iter().map(|((kind, code), counts)| (format!("{:14} {code:4}", kind.name()), counts));
        for (name, [used, passive, rejected]) in named.chain([("all".into(), total)]) {
            _ = writeln!(text, "{name:19} {:9} {used:9} {passive:9} {rejected:9}", used + passive + rejected);
        }
        text += "\nReasons\n";
        for ((kind, code, report_flag), count) in
            count(read().filter_map(|obs| Some((obs.kind, obs.code, self.report_flag(obs)?))))
        {
            _ = writeln!(
                text,
                "{:14} {code:4} {count:9} {:9} {}",
                kind.name(),
                status_text(report_flag.status()),
                report_flag.text()
            );
        }
        text += "\nData of the reports that were compared with the model\n";
        let compared = self.observations.iter().filter(|obs| obs.is_checked && obs.report_flag.is_none());
        let data = compared.flat_map(|obs| {
            obs.data().map(move |IndexedDatum { variable, datum, .. }| {
                (obs.kind, tag(obs, variable), status_of(datum), flag_of(datum))
            })
        });
        for ((kind, tag, status, flag), count) in count(data) {
            let line = format!(
                "{:13} {tag:5} {count:9} {:9} {}",
                kind.name(),
                status_text(status),
                flag.map_or("", |flag| flag.text())
            );
            _ = writeln!(text, "{}", line.trim_end());
        }
        text
    }
}
