//! The hydrostatic height and thickness check: the temperature increments of a profile are integrated to height
//! increments, which reveal a bias over a deep layer; section 3.6.4.

use super::Background;
use super::thresholds::pressure_threshold;
use crate::assimilation::model_column::{ModelColumn, fractional_index, interpolate_in_ln_p};
use crate::assimilation::observation_operator::departure_of;
use crate::assimilation::observations::{DatumFlag, Observation, PressureHeight};
use crate::config::observations::Temperature;
use crate::thermo::exact::{GRAVITY, R_DRY};

/// The standard pressure levels (hPa) of the tables below.
const LEVELS: [f64; 15] =
    [1000.0, 850.0, 700.0, 500.0, 400.0, 300.0, 250.0, 200.0, 150.0, 100.0, 70.0, 50.0, 30.0, 20.0, 10.0];
/// The standard deviation σ_z (m) of radiosonde height errors; table 3.4.
const HEIGHT_ERRORS: [f64; 15] = [4.3, 4.4, 5.2, 8.4, 9.8, 10.7, 11.8, 13.2, 15.2, 18.1, 19.5, 22.5, 25.0, 32.0, 40.0];
/// The correlation of a level's height error with those 1, 2 and 3 levels higher; table 3.5.
const CORRELATIONS: [[f64; 13]; 3] = [
    [0.716, 0.733, 0.573, 0.851, 0.814, 0.935, 0.919, 0.895, 0.861, 0.929, 0.951, 0.878, 0.881],
    [0.276, 0.183, 0.268, 0.480, 0.601, 0.738, 0.678, 0.597, 0.649, 0.782, 0.710, 0.598, 0.426],
    [0.029, 0.055, 0.077, 0.288, 0.364, 0.458, 0.361, 0.375, 0.460, 0.480, 0.412, 0.192, 0.0],
];
/// `3 L_i` of eq. 3.55: a height fails if its increment exceeds `σ_z √(3 L_i)`.
const FAILING_LIMIT: f64 = 30.0;
/// The same for a height that is "probably bad".
const PROBABLY_BAD_LIMIT: f64 = 60.0;
/// A profile that spans less (Pa) is not checked.
const MIN_EXTENT: f64 = 5000.0;

/// The increments at one level of a profile.
#[derive(Clone, Copy)]
struct HeightIncrement {
    /// The level's pressure (Pa).
    p: f64,
    /// Observation minus model: of the temperature (K), and of the height (m) that follows hydrostatically.
    dt: f64,
    dz: f64,
}

/// The threshold (m) for the thickness between two pressures (Pa): `√(3 L_i (σ_l² + σ_u² - 2 σ_l σ_u C))`; eq. 3.56.
pub fn threshold(lower: f64, upper: f64) -> f64 {
    let between = |a: usize, b: usize| match a.abs_diff(b) {
        0 => 1.0,
        apart => CORRELATIONS.get(apart - 1).map_or(0.0, |row| row[a.min(b).min(12)]),
    };
    let with_level =
        |a: usize| interpolate_in_ln_p(&LEVELS, &std::array::from_fn::<_, 15, _>(|b| between(a, b)), upper);
    let correlation = interpolate_in_ln_p(&LEVELS, &std::array::from_fn::<_, 15, _>(with_level), lower);
    let [a, b] = [lower, upper]
        .map(|p| interpolate_in_ln_p(&LEVELS, &HEIGHT_ERRORS, p) * if p < 1e4 { 2f64.sqrt() } else { 1.0 });
    (FAILING_LIMIT * (a * a + b * b - 2.0 * a * b * correlation)).sqrt()
}

/// The height increments at the levels with an active temperature, from the ground up:
/// `Δz = Δz_s + (R_d / g) ∫ ΔT d(-ln p)`, where Δz_s is that of the surface pressure's departure.
fn height_increments(obs: &Observation, column: ModelColumn, background: Background) -> Vec<HeightIncrement> {
    let active = obs.levels.iter().filter(|level| level.data.temperature.is_some_and(|datum| datum.is_active()));
    let increments = active
        .filter_map(|level| Some((level.p, departure_of(obs, level, Temperature, column)?.increment(Temperature)[0])));
    let (upper_air, lowest) = (&background.settings.nudging.upper_air, column.lowest());
    let departure = obs
        .near_surface_pressure
        .map(|PressureHeight { p, z }| p - column.pressure_temperature_at(z).p)
        .filter(|departure| departure.abs() <= pressure_threshold(obs, background, 1.0));
    let surface_dz = departure.unwrap_or(0.0) * column.scale_height(lowest) / column.p(lowest);
    let mut below: Option<HeightIncrement> = None;
    let integrate = |(p, dt): (f64, f64)| {
        let height = below.map_or_else(
            || {
                // The lowest increment is extended downward with its Gaussian vertical weight.
                let depth = (column.p(lowest) / p).ln().clamp(0.0, upper_air.vertical_cut_off.temperature);
                let weights = (0..4).map(|n| {
                    (-(depth * (f64::from(n) + 0.5) / 4.0 / upper_air.vertical_scale.temperature).powi(2)).exp()
                });
                surface_dz + R_DRY / GRAVITY * dt * depth * weights.sum::<f64>() / 4.0
            },
            |below| below.dz + R_DRY / GRAVITY * 0.5 * (dt + below.dt) * (below.p / p).ln(),
        );
        *below.insert(HeightIncrement { p, dt, dz: height })
    };
    increments.map(integrate).collect()
}

/// Flags the temperatures from the base of the lowest failing layer to the top of the highest.
pub fn check(obs: &mut Observation, column: ModelColumn, background: Background) {
    let factor = background.settings.thresholds.factor.pressure * (1.0 + 0.2 * background.hours_from(obs));
    let increments = height_increments(obs, column, background);
    let (Some(&HeightIncrement { p: bottom, .. }), Some(&HeightIncrement { p: top, .. })) =
        (increments.first(), increments.last())
    else {
        return;
    };
    if factor == 0.0 || bottom - top < MIN_EXTENT {
        return;
    }
    let dz_at = |p: f64| {
        let position = fractional_index(increments.len(), |n| increments[n].p.ln(), p.ln());
        let n = (position as usize).min(increments.len() - 2);
        increments[n].dz + (position - n as f64) * (increments[n + 1].dz - increments[n].dz)
    };
    let lowest_beyond = |limit: f64| {
        increments
            .iter()
            .find(|level| {
                level.dz.abs() > factor * limit.sqrt() * interpolate_in_ln_p(&LEVELS, &HEIGHT_ERRORS, level.p)
            })
            .map(|level| level.p)
    };
    let inner: Vec<_> = LEVELS.map(|hpa| 100.0 * hpa).into_iter().filter(|&p| top < p && p < bottom).collect();
    let (layers, probably_bad) = match inner[..] {
        [] | [_] => (vec![[bottom, top]], None),
        _ if lowest_beyond(FAILING_LIMIT).is_none() => return,
        [_, second, ..] => {
            let ends =
                [[bottom, if bottom > 85_000.0 { top.max(70_000.0) } else { second }], [inner[inner.len() - 2], top]];
            let low = [[1e5, 7e4], [8.5e4, 7e4], [7e4, 5e4]]
                .into_iter()
                .filter(|layer| layer.iter().all(|p| inner.contains(p)));
            let high = inner.windows(3).filter(|run| run[0] <= 5e4).map(|run| [run[0], run[2]]);
            (ends.into_iter().chain(low).chain(high).collect(), lowest_beyond(PROBABLY_BAD_LIMIT))
        }
    };
    let failing = layers
        .into_iter()
        .filter(|&[lower, upper]| (dz_at(upper) - dz_at(lower)).abs() > factor * threshold(lower, upper));
    let [lower, upper] = match failing.reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])]) {
        Some([lower, upper]) => [probably_bad.map_or(lower, |p| p.max(lower)), upper],
        None => [probably_bad.unwrap_or(0.0), 0.0],
    };
    for level in obs.levels.iter_mut().filter(|level| (upper..=lower).contains(&level.p)) {
        level.data.temperature.iter_mut().for_each(|datum| _ = datum.qc_flag.get_or_insert(DatumFlag::Thickness));
    }
}
