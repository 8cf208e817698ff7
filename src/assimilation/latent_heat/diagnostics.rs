//! `YULHN`: for each observation interval, the verification of the model's precipitation against the radar (contingency
//! table, frequency bias, threat score, equitable threat score), and the counts of nudged columns.

use std::ops::Range;

use super::increments::{HeatingIncrements, Treatment};
use super::radar::Radar;
use crate::config::Config;
use crate::config::latent_heat::LatentHeatSettings;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::output::{TextLog, first_number};
use crate::parallel::for_each_slab;
use crate::state::{Entries, Member, State, Step};

/// The precipitation thresholds (mm/h) of the scores.
const THRESHOLDS: [f64; 6] = [0.1, 0.2, 0.5, 1.0, 2.0, 5.0];
const HEAD: &str = "\
# Latent heat nudging. Rain is in mm/h and heating in K/h.
# step hour RAIN    points radar_mean model_mean
# step hour SCORE   threshold hits false_alarms misses both_below bias threat equitable_threat
# step hour COLUMNS dry weakened strengthened borrowed standard greatest_cooling greatest_heating
";

pub struct LhnDiagnostics {
    text_log: TextLog,
    dt: f64,
    /// Sums over the steps of this interval in which a point had radar data: `[observed rate, model rate, steps]`.
    /// Restart files keep them in this order.
    sums: [Field<f64>; 3],
}

impl LhnDiagnostics {
    pub fn new(config: &Config, grid: &Grid) -> Self {
        let sums = [(); 3].map(|()| grid.surface_field());
        Self { text_log: TextLog::new(config, "YULHN", first_number), dt: config.run.dt, sums }
    }

    pub fn entries(&mut self) -> Entries<'_> {
        let mut entries = Vec::new();
        self.sums.list("radar_scores".into(), &mut entries);
        entries
    }

    pub fn after_step(
        &mut self,
        step: Step,
        settings: &LatentHeatSettings,
        state: &State,
        radar: &Radar,
        increments: &HeatingIncrements,
    ) -> Result<(), String> {
        let (done, ranks) = (step.number + 1, step.halo.ranks);
        if settings.scored_steps.contains(&step.number) {
            self.add(step.grid, state, radar);
        }
        let [interval, next] = [-0.5, 0.5].map(|half| radar.locate((done as f64 + half) * self.dt).start);
        let is_due = |steps: &Range<usize>| steps.contains(&step.number) && (next != interval || done == steps.end);
        let (scores, counts) = (is_due(&settings.scored_steps), settings.counts_columns && is_due(&settings.steps));
        if !scores && !counts {
            return Ok(());
        }
        let mut lines = if scores { self.scores(step) } else { Vec::new() };
        lines.extend(counts.then(|| columns(step, increments)).flatten());
        let hour = done as f64 * self.dt / 3600.0;
        let entry: String = lines.iter().map(|line| format!("{done:7} {hour:8.3} {line}\n")).collect();
        ranks.agree(if ranks.is_root() { self.text_log.add(|| HEAD.into(), &entry) } else { Ok(()) })
    }

    fn add(&mut self, grid: &Grid, state: &State, radar: &Radar) {
        for_each_slab(grid.part.y.interior(), self.sums.each_mut(), |j, [observed, model, steps]| {
            for i in grid.part.x.interior().filter(|&i| radar.weight[[j, 0, i]] > 0.0) {
                observed[i] += wide(radar.rain[[j, 0, i]]);
                model[i] += state.precipitation.fields().iter().map(|gauge| wide(gauge.rate[[j, 0, i]])).sum::<f64>();
                steps[i] += 1.0;
            }
        });
    }

    /// The lines of scores for the interval that ends, on the root.
    fn scores(&mut self, Step { grid, halo, .. }: Step) -> Vec<String> {
        let [observed, model, steps] = &self.sums;
        let means = [observed, model]
            .map(|sum| halo.ranks.gather(&grid.part, |j, i| 3600.0 * sum[[j, 0, i]] / steps[[j, 0, i]]));
        self.sums.iter_mut().for_each(|sum| sum.fill(0.0));
        let [Some(observed), Some(model)] = means else { return Vec::new() };
        let pairs: Vec<[f64; 2]> =
            observed.into_iter().zip(model).map(Into::into).filter(|[rain, _]: &[f64; 2]| !rain.is_nan()).collect();
        let [observed, model] = [0, 1].map(|n| ratio(pairs.iter().map(|pair| pair[n]).sum(), pairs.len() as f64));
        let means = format!("RAIN    {:8} {observed:>8} {model:>8}", pairs.len());
        std::iter::once(means).chain(THRESHOLDS.map(|threshold| score(&pairs, threshold))).collect()
    }
}

fn ratio(numerator: f64, denominator: f64) -> String {
    if denominator > 0.0 { format!("{:.4}", numerator / denominator) } else { "-".into() }
}

/// The contingency table of `[observed, model]` rain, and its scores.
pub fn score(pairs: &[[f64; 2]], threshold: f64) -> String {
    let [hits, false_alarms, misses, correct_negatives] = [[true, true], [false, true], [true, false], [false, false]]
        .map(|kind| pairs.iter().filter(|pair| pair.map(|rain| rain >= threshold) == kind).count() as f64);
    let (forecast, observed, either) = (hits + false_alarms, hits + misses, hits + false_alarms + misses);
    let random_hits = forecast * observed / pairs.len() as f64;
    let [bias, threat, equitable] =
        [ratio(forecast, observed), ratio(hits, either), ratio(hits - random_hits, either - random_hits)];
    format!(
        "SCORE   {threshold:8.1} {hits:8} {false_alarms:8} {misses:8} {correct_negatives:8} {bias:>8} {threat:>8} {equitable:>8}"
    )
}

/// The line with the last step's counts of columns and extremes of heating, on the root.
fn columns(
    Step { grid, halo, .. }: Step,
    HeatingIncrements { treatments, rates, .. }: &HeatingIncrements,
) -> Option<String> {
    use Treatment::{Dry, FromNearby, Idealised, ScaledDown, ScaledUp};
    let rows = grid.part.y.interior().flat_map(|j| (0..grid.nk).map(move |k| &rates.row(j, k)[grid.part.x.interior()]));
    let mut extremes = [-1.0, 1.0].map(|sign: Real| {
        3600.0
            * wide(
                rows.clone()
                    .flatten()
                    .fold(0.0, |most: Real, rate| if sign * rate > most { sign * rate } else { most }),
            )
    });
    halo.ranks.all_reduce_max(&mut extremes);
    let all = halo.ranks.gather(&grid.part, |j, i| f64::from(treatments[[j, 0, i]] as u8))?;
    let counts = [Dry, ScaledDown, ScaledUp, FromNearby, Idealised]
        .map(|kind| format!("{:8}", all.iter().filter(|&&found| found == f64::from(kind as u8)).count()));
    let [cooling, heating] = extremes;
    Some(format!("COLUMNS {} {cooling:8.3} {heating:8.3}", counts.join(" ")))
}
