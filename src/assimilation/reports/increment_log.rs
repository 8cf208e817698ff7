//! `YUPRINT`: once an hour, the greatest analysis increment of each level and the increments at two chosen points.

use std::fmt::Write;

use crate::assimilation::background::Background;
use crate::assimilation::model_column::ModelColumn;
use crate::assimilation::nudging::AnalysisIncrements;
use crate::field::{Field, wide};
use crate::math::largest_magnitude;
use crate::parallel::Ranks;

#[derive(Default)]
pub struct IncrementLog {
    text: String,
}

impl IncrementLog {
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Appends the table for the increments of a step of `dt` seconds, scaled to an hour. Collective.
    pub fn note(&mut self, increments: &AnalysisIncrements, background: Background, dt: f64, ranks: &Ranks) {
        let (grid, AnalysisIncrements { u, v, t, vapour, p, .. }) = (background.grid, increments);
        let diagnostic_points =
            background.settings.diagnostic_points.map(|point| ModelColumn::owned(grid, background.state, point));
        // The greatest absolute value, and the values at the two points.
        let level = |field: &Field, k: usize, unit: f64| {
            let rows =
                grid.part.y.interior().map(|j| wide(largest_magnitude(&field.row(j, k)[grid.part.x.interior()])));
            let [first, second] =
                diagnostic_points.map(|column| column.map_or(f64::MIN, |column| wide(field[[column.j, k, column.i]])));
            let mut values = [rows.fold(0.0, f64::max), first, second];
            ranks.all_reduce_max(&mut values);
            values
                .map(|value| {
                    if value == f64::MIN {
                        format!("{:>8}", "-")
                    } else {
                        format!("{:8.3}", value * unit * 3600.0 / dt)
                    }
                })
                .concat()
        };
        let [[i, j], [other_i, other_j]] = background.settings.diagnostic_points.map(|point| point.map(|n| n + 1));
        _ = writeln!(
            self.text,
            "Increments in an hour at +{:.3} h: the greatest, at ({i}, {j}) and at ({other_i}, {other_j})",
            background.time / 3600.0
        );
        _ = writeln!(
            self.text,
            "ps (hPa) {}\nlevel {:>24}{:>24}{:>24}{:>24}",
            level(p, 0, 0.01),
            "u (m/s)",
            "v (m/s)",
            "T (K)",
            "qv (g/kg)"
        );
        for k in 0..grid.nk {
            _ = writeln!(
                self.text,
                "{:5} {}",
                k + 1,
                [(u, 1.0), (v, 1.0), (t, 1.0), (vapour, 1e3)].map(|(field, unit)| level(field, k, unit)).concat()
            );
        }
    }
}
