//! Vertical and temporal spreading at the observation's location. Each observation becomes an increment profile, with a
//! weight, an increment and a horizontal correlation scale on each spreading surface; sections 3.7.1 to 3.7.6.
//!
//! The weight is the product of the temporal weight, the quality weight and the vertical weight
//! `w_z = exp(-(Δln p / ln p_c)²)` (eq. 3.57).

use super::observation_increments::{ObservationIncrement, effective_distance, observation_increments};
use super::surfaces::{SpreadingCoordinate, SurfacesByData};
use crate::assimilation::background::Background;
use crate::assimilation::model_column::interpolate_in_ln_p;
use crate::assimilation::observations::{MODE_S, Observation, ReportClass, TemporalWeighting};
use crate::assimilation::quality::station_density;
use crate::config::observations::{
    NonDivergence, NudgingSettings, Pressure, SpreadingSettings, SurfaceKind, Variable, Wind,
};
use crate::field::{Real, wide};
use crate::formats::observations::ObsType;
use crate::parallel::Ranks;

/// The pressures (hPa) of the tables below, which hold the height-dependent parts of the horizontal correlation scales
/// (m) and of the non-divergence factor; guide section 7.9.
const TABLE_PRESSURES: [f64; 9] = [1000.0, 850.0, 700.0, 500.0, 400.0, 300.0, 250.0, 200.0, 150.0];
const WIND_SCALES: [f64; 9] = [70e3, 80e3, 90e3, 100e3, 100e3, 110e3, 115e3, 120e3, 125e3];
pub const SCALAR_SCALES: [f64; 9] = [70e3, 80e3, 90e3, 100e3, 100e3, 100e3, 100e3, 110e3, 120e3];
const NON_DIVERGENCE: [f64; 9] = [0.4, 0.5, 0.5, 0.5, 0.5, 0.6, 0.65, 0.7, 0.75];
/// The least vertical correlation scale (in ln p) in the weight for the interpolation distance.
const MIN_VERTICAL_SCALE: f64 = 0.2;
/// A level's 1/s differs by at most this fraction from its reference value. The Taylor series between the two then
/// leaves an error of 1e-4 in a weight.
const SCALE_TOLERANCE: Real = 0.1;

/// An observation's increment on one spreading surface, ready for lateral spreading.
#[derive(Clone, Copy, Debug, Default)]
pub struct LevelIncrement {
    /// The product of the temporal, vertical and quality weights.
    pub weight: Real,
    /// The observation increment, for u and v. A scalar has only the first component.
    pub increment: [Real; 2],
    /// The horizontal correlation scale s (m).
    pub scale: Real,
    /// The non-divergence factor γ of eq. 3.72.
    pub non_divergence: Real,
    /// At the observation: for surface pressure the pressure (Pa) on the lowest level, and else θ or ln p as in
    /// [`SpreadingCoordinate::correction_variable`].
    pub correction_variable: Real,
    /// 1/s.
    pub inverse_scale: Real,
    /// 1/s of a level nearby. Levels with the same value share one evaluation of `exp(-r/s)`.
    pub reference_inverse_scale: Real,
}

impl LevelIncrement {
    /// Whether both have the same horizontal weights and, for wind, the same rotated increments.
    #[inline(always)]
    pub fn spreads_like(&self, other: &Self) -> bool {
        self.inverse_scale == other.inverse_scale
            && self.reference_inverse_scale == other.reference_inverse_scale
            && self.increment == other.increment
            && self.non_divergence == other.non_divergence
    }
}

/// The increments of one variable of one observation, on consecutive spreading surfaces from the top down.
pub struct IncrementProfile<'a> {
    pub obs: &'a Observation,
    pub variable: Variable,
    /// The index of the first surface.
    pub first: usize,
    pub levels: Vec<LevelIncrement>,
    /// Its nudging coefficient over the greatest one of its variable.
    pub relative_coefficient: Real,
    /// The horizontal cut-off radius, in correlation scales.
    pub cut_off: Real,
}

impl NudgingSettings {
    /// The nudging coefficient G (1/s).
    fn coefficient(&self, obs: &Observation, variable: Variable) -> f64 {
        let coefficients = &self.coefficients;
        let of_platform = match (obs.class, obs.kind) {
            (ReportClass::Iwv, _) => coefficients.gps,
            (_, ObsType::Temp) if variable == Pressure => coefficients.sonde,
            (ReportClass::Surface, _) => coefficients.surface,
            _ if obs.code == MODE_S => coefficients.mode_s,
            (_, ObsType::Aircraft | ObsType::SatelliteWind) => coefficients.aircraft,
            _ => coefficients.sonde,
        };
        of_platform[variable]
    }

    /// A radiosonde's surface pressure is spread with the settings for upper-air data.
    fn spread(&self, obs: &Observation, variable: Variable) -> &SpreadingSettings {
        let is_of_sonde = variable == Pressure && obs.kind == ObsType::Temp;
        if obs.class == ReportClass::Surface && !is_of_sonde { &self.surface_level } else { &self.upper_air }
    }
}

/// The increment profiles of all observations that are within their time windows, in the observations' order. Each is
/// computed by the rank that owns its grid point, and shared. Collective.
pub fn increment_profiles<'a>(
    observations: &'a [Observation],
    background: Background,
    surfaces: &SurfacesByData,
    ranks: &Ranks,
) -> Vec<IncrementProfile<'a>> {
    let (settings, windows) = (&background.settings.nudging, &background.settings.windows);
    let active: Vec<_> = (0..observations.len())
        .filter(|&n| observations[n].temporal_weighting(background.time, observations, windows).is_some())
        .collect();
    let message = background.collect(observations, &active, ranks, |n, column, message| {
        let (obs, temporal_weighting) =
            (&observations[n], observations[n].temporal_weighting(background.time, observations, windows));
        for variable in Variable::ALL.into_iter().filter(|&variable| settings.coefficient(obs, variable) > 0.0) {
            let vertical = match (variable, obs.class) {
                (Pressure, _) => &surfaces.pressure,
                (_, ReportClass::Surface) => &surfaces.surface_level,
                _ => &surfaces.upper_air,
            }
            .coordinate_in(column);
            let profile_of = |obs: &Observation, temporal_weight| {
                spread_vertically(obs, variable, &vertical, background, temporal_weight)
            };
            let temporal_weight = obs.saw_tooth_weight(background.time, windows);
            let mut levels = match temporal_weighting {
                Some(TemporalWeighting::Interpolated { later, later_weight }) => {
                    let saw_tooth_weights =
                        [temporal_weight, observations[later].saw_tooth_weight(background.time, windows)]
                            .map(|weight| weight as Real);
                    profile_of(obs, 1.0)
                        .into_iter()
                        .zip(profile_of(&observations[later], 1.0))
                        .map(|pair| interpolate_in_time(pair.into(), later_weight as Real, saw_tooth_weights))
                        .collect()
                }
                _ => profile_of(obs, temporal_weight),
            };
            let Some(first) = levels.iter().position(|level| level.weight > 0.0) else { continue };
            levels.truncate(1 + levels.iter().rposition(|level| level.weight > 0.0).unwrap_or(first));
            if variable == Pressure && settings.min_pressure_scale_factor < 1.0 {
                // The scale shrinks where stations are dense.
                let (least_factor, density) =
                    (settings.min_pressure_scale_factor, station_density(obs, observations, &active, background.grid));
                levels[0].scale *= (least_factor + (1.0 - least_factor) / (1.0 + density)) as Real;
            }
            message.extend([n, variable as usize, first, levels.len() - first].map(|number| number as Real));
            for (surface, level) in levels.iter().enumerate().skip(first) {
                let correction_variable = match variable {
                    Pressure => column.p(column.lowest()),
                    _ => settings.spread(obs, variable).non_isotropic_square[variable]
                        .map_or(0.0, |_| vertical.correction_variable(surface)),
                };
                message.extend([
                    level.weight,
                    level.increment[0],
                    level.increment[1],
                    level.scale,
                    level.non_divergence,
                    correction_variable as Real,
                ]);
            }
        }
    });

    // A profile's message has four numbers, and then six for each level.
    let (mut profiles, mut rest) = (Vec::new(), &message[..]);
    while let Some((head, tail)) = rest.split_first_chunk() {
        let [n, variable, first, count] = head.map(|number| number as usize);
        let variable = Variable::ALL[variable];
        let mut reference_inverse_scale = 0.0;
        let unpack = |&[weight, x, y, scale, non_divergence, correction_variable]: &[Real; 6]| {
            let inverse_scale = 1.0 / scale.max(1.0);
            reference_inverse_scale =
                if (inverse_scale - reference_inverse_scale).abs() > SCALE_TOLERANCE * inverse_scale {
                    inverse_scale
                } else {
                    reference_inverse_scale
                };
            LevelIncrement {
                weight,
                increment: [x, y],
                scale,
                non_divergence,
                correction_variable,
                inverse_scale,
                reference_inverse_scale,
            }
        };
        let (obs, levels) = (&observations[n], tail.as_chunks().0[..count].iter().map(unpack).collect());
        let relative_coefficient = (settings.coefficient(obs, variable) / settings.max_coefficient(variable)) as Real;
        profiles.push((
            n,
            IncrementProfile {
                obs,
                variable,
                first,
                levels,
                relative_coefficient,
                cut_off: settings.spread(obs, variable).cut_off[variable] as Real,
            },
        ));
        rest = &tail[6 * count..];
    }
    profiles.sort_by_key(|&(n, _)| n);
    profiles.into_iter().map(|(_, profile)| profile).collect()
}

/// Linear interpolation in time between two reports of a station, of which the later has the weight `later_weight`;
/// section 3.7.6. It applies to the part of the vertical weight that both have. What one has beyond that gets its own
/// saw-tooth weight, from `saw_tooth_weights`.
fn interpolate_in_time(pair: [LevelIncrement; 2], later_weight: Real, saw_tooth_weights: [Real; 2]) -> LevelIncrement {
    let common = pair[0].weight.min(pair[1].weight);
    let parts = [0, 1]
        .map(|n| common * [1.0 - later_weight, later_weight][n] + (pair[n].weight - common) * saw_tooth_weights[n]);
    let weight = parts[0] + parts[1];
    let mean = |n: usize| {
        if weight > 0.0 { (parts[0] * pair[0].increment[n] + parts[1] * pair[1].increment[n]) / weight } else { 0.0 }
    };
    LevelIncrement { weight, increment: [0, 1].map(mean), ..pair[usize::from(parts[1] > parts[0])] }
}

/// The observation's increment on every spreading surface: interpolated between its observation increments, and
/// continued beyond the highest and the lowest with the Gaussian vertical weight.
fn spread_vertically(
    obs: &Observation,
    variable: Variable,
    vertical: &SpreadingCoordinate,
    background: Background,
    temporal_weight: f64,
) -> Vec<LevelIncrement> {
    let (settings, obs_increments) =
        (&background.settings.nudging, observation_increments(obs, variable, vertical, background.settings));
    let (spread, mut levels) =
        (settings.spread(obs, variable), vec![LevelIncrement::default(); vertical.surfaces.count]);
    let growth_in_time = |at_window_end: f64| 1.0 + (at_window_end - 1.0) * (1.0 - temporal_weight);
    let level_of = |obs_increment: &ObservationIncrement| {
        let varying = spread.scale_factor[variable]
            * interpolate_in_ln_p(
                &TABLE_PRESSURES,
                if variable == Wind { &WIND_SCALES } else { &SCALAR_SCALES },
                obs_increment.p,
            );
        let scale = (spread.constant_scale[variable] + varying)
            * if obs.class == ReportClass::Iwv { settings.gps_scale_factor } else { 1.0 };
        let NonDivergence { constant, factor, time_factor } = settings.non_divergence;
        LevelIncrement {
            weight: if scale > 0.0 { (temporal_weight * obs_increment.quality_weight) as Real } else { 0.0 },
            increment: obs_increment.increment.map(|component| component as Real),
            scale: (scale * growth_in_time(spread.time_factor[variable])) as Real,
            non_divergence: ((constant
                + factor * interpolate_in_ln_p(&TABLE_PRESSURES, &NON_DIVERGENCE, obs_increment.p))
                * growth_in_time(time_factor)) as Real,
            ..LevelIncrement::default()
        }
    };
    let at_increments: Vec<_> = obs_increments.iter().map(level_of).collect();
    if variable == Pressure || obs_increments.is_empty() {
        at_increments.iter().for_each(|&level| levels[0] = level);
        return levels;
    }
    let (vertical_scale, vertical_cut_off) = (spread.vertical_scale[variable], spread.vertical_cut_off[variable]);
    let interpolation_exponent =
        |interpolation_distance: f64| (interpolation_distance / vertical_scale.max(MIN_VERTICAL_SCALE)).powi(2);
    let mut below = 0;
    for (surface, level) in levels.iter_mut().enumerate() {
        let coordinate = vertical.of_surface(surface);
        below +=
            obs_increments[below..].iter().take_while(|obs_increment| obs_increment.coordinate > coordinate).count();
        let exponent = if below == 0 || below == obs_increments.len() {
            let factors = obs.scale_factors[variable];
            let (end, scale_factor) =
                (below.saturating_sub(1), wide(if below == 0 { factors.upward } else { factors.downward }));
            let distance = (coordinate - obs_increments[end].coordinate).abs() / obs_increments[end].unit;
            if distance
                > if obs.class == ReportClass::Iwv { 0.0 } else { vertical_cut_off * (0.1 + 0.9 * scale_factor) } + 1e-9
            {
                continue;
            }
            *level = at_increments[end];
            let exponent = (distance / (vertical_scale * scale_factor)).powi(2)
                + interpolation_exponent(obs_increments[end].interpolation_distance);
            if obs.class == ReportClass::Surface {
                add_stability_exponent(exponent, obs, variable, vertical, surface, settings)
            } else {
                exponent
            }
        } else {
            let ([upper, lower], [from, to]) =
                ([obs_increments[below - 1], obs_increments[below]], [at_increments[below - 1], at_increments[below]]);
            let fraction = ((upper.coordinate - coordinate) / (upper.coordinate - lower.coordinate)) as Real;
            let between = |component: fn(&LevelIncrement) -> Real| {
                component(&from) + fraction * (component(&to) - component(&from))
            };
            let increment = [between(|level| level.increment[0]), between(|level| level.increment[1])];
            let [weight, scale] = [between(|level| level.weight), between(|level| level.scale)];
            *level = LevelIncrement {
                weight,
                increment,
                scale,
                non_divergence: between(|level| level.non_divergence),
                ..from
            };
            interpolation_exponent(effective_distance(
                (upper.coordinate - coordinate) / upper.unit + upper.interpolation_distance,
                (coordinate - lower.coordinate) / lower.unit + lower.interpolation_distance,
            ))
        };
        level.weight *= (-exponent).exp() as Real;
    }
    levels
}

/// Adds the boundary-layer (PBL) weight's `(Δθ / θ_s)²` to the `exponent` of a surface report's vertical weight; eq.
/// 3.59. Δθ lies between the spreading surface and the lesser of θ at 2 m and on the lowest level. Beyond the cut-off
/// the result is infinite.
fn add_stability_exponent(
    exponent: f64,
    obs: &Observation,
    variable: Variable,
    vertical: &SpreadingCoordinate,
    surface: usize,
    settings: &NudgingSettings,
) -> f64 {
    let (column, spread) = (vertical.column, settings.spread(obs, variable));
    let screen_factor = column.screen(|screen| &screen.t).map_or(1.0, |t| (t / column.t(column.lowest())).min(1.0));
    let theta = match vertical.surfaces.kind {
        SurfaceKind::Isentropes => vertical.of_surface(surface),
        _ => vertical.on_surface(surface, |k| column.theta(k)),
    };
    let total = exponent
        + ((theta - screen_factor * column.theta(column.lowest())) / settings.boundary_layer_scale[variable]).powi(2);
    if total > (spread.vertical_cut_off[variable] / spread.vertical_scale[variable]).max(2.0).powi(2) {
        f64::INFINITY
    } else {
        total
    }
}
