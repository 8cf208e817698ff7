//! Horizontal and vertical interpolation of the driving model's atmosphere to the model's grid, with the adaptation of
//! the boundary layer to the model's orography.
//!
//! Where the model's orography differs from the driving model's by Δh, the boundary layer is displaced with it: by
//! `Δh cos²(π/2 z/D)` at the height z above the ground, with the depth `D = max(2000 m, 3 |Δh|)`. The displaced air
//! keeps its relative humidity, and its temperature follows the column's lapse rate.

use ndarray::{Array2, Axis};

use super::hypsometry::{R_OVER_G, Sounding};
use super::source::air::{
    HalfLevels, Profiles, Saturation, SourceAir, WindComponent, column, index_of, pressure_of, value_at,
};
use super::source::{ROUGHNESS, window::SourceWindow};
use crate::config::prep::AirSettings;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::interpolation::InterpolationStencil;
use crate::parallel::for_each_slab;
use crate::state::{Atmosphere, Species};
use crate::thermo::exact::{CP_DRY, GRAVITY, STANDARD_LAPSE_RATE};

/// The displacement vanishes over at least this depth (m).
const MIN_ADAPTATION_DEPTH: f32 = 2000.0;
/// It vanishes over at least this multiple of the difference in orography.
const ADAPTATION_DEPTH_FACTOR: f32 = 3.0;
/// The column's lapse rate is taken between these heights (m) above the driving model's ground.
const LAPSE_RATE_BASE: f32 = 500.0;
const LAPSE_RATE_TOP: f32 = 3500.0;
/// Above the driving model's top, the temperature relaxes to its horizontal mean with this e-folding height (m). The
/// thermal wind then vanishes, so the wind can stay constant.
const TOP_RELAXATION_HEIGHT: f32 = 1500.0;

/// The interpolated atmosphere. Its pressure is the driving model's at the same height, and its `w` is not yet set.
pub struct Interpolated {
    pub air: Atmosphere,
    /// The change of temperature (K) at a fixed height that the displacement has caused.
    pub warming: Field,
    /// On the half levels: the height (m) of the surfaces whose slope gives the terrain-following part of w.
    pub sloping_heights: Field,
    /// On the half levels: the rest of w (m/s), from the driving model.
    pub w: Field,
}

/// Interpolates profiles horizontally with a `stencil`.
fn interpolate_profile(profiles: &Profiles, stencil: &InterpolationStencil, values: &mut Vec<f32>) {
    values.clear();
    values.resize(profiles.len_of(Axis(2)), 0.0);
    for &(point, weight) in stencil.terms() {
        values.iter_mut().zip(column(profiles, point)).for_each(|(value, given)| *value += weight as f32 * given);
    }
}

/// The driving model's column, interpolated horizontally to one point of the domain.
#[derive(Default)]
struct DrivingColumn {
    z: Vec<f32>,
    log_p: Vec<f32>,
    t: Vec<f32>,
    /// The driving model's orography (m).
    ground: f32,
    /// Δh: the model's orography minus the driving model's (m).
    orography_difference: f32,
}

impl DrivingColumn {
    /// Interpolates the column, and returns the stencil: bicubic, or bilinear where that meets missing values or makes
    /// levels cross.
    fn fill(&mut self, source: &SourceAir, position: [f64; 2], ground: f64) -> InterpolationStencil {
        let mut stencil = InterpolationStencil::cubic(position, source.ground.dim());
        for _ in 0..2 {
            interpolate_profile(&source.z, &stencil, &mut self.z);
            interpolate_profile(&source.t, &stencil, &mut self.t);
            self.ground = stencil.apply(|point| source.ground[point]) as f32;
            let is_ordered = self.z.windows(2).all(|pair| pair[0] > pair[1]) && self.z[self.z.len() - 1] > self.ground;
            if is_ordered && self.t.iter().all(|t| t.is_finite()) {
                break;
            }
            stencil = InterpolationStencil::linear(position, source.ground.dim());
        }
        interpolate_profile(&source.log_p, &stencil, &mut self.log_p);
        self.orography_difference = ground as f32 - self.ground;
        stencil
    }

    /// The upward displacement (m) of the air that lies at the height `z`.
    fn displacement(&self, z: f32) -> f32 {
        let progress = (z - self.ground - self.orography_difference)
            / MIN_ADAPTATION_DEPTH.max(ADAPTATION_DEPTH_FACTOR * self.orography_difference.abs());
        if progress < 1.0 {
            self.orography_difference * (std::f32::consts::FRAC_PI_2 * progress).cos().powi(2)
        } else {
            0.0
        }
    }

    fn lapse_rate(&self) -> f32 {
        let [low, high] =
            [LAPSE_RATE_BASE, LAPSE_RATE_TOP].map(|height| value_at(&self.t, index_of(&self.z, self.ground + height)));
        ((low - high) / (LAPSE_RATE_TOP - LAPSE_RATE_BASE)).clamp(0.0, (GRAVITY / CP_DRY) as f32)
    }

    /// The temperature (K) at the height `z`, extrapolated beyond the levels. `top` is the mean temperature of the
    /// highest level.
    fn temperature(&self, z: f32, top: f32) -> f32 {
        let (above, below) = (z - self.z[0], self.z[self.z.len() - 1] - z);
        let t = value_at(&self.t, index_of(&self.z, z)) + STANDARD_LAPSE_RATE as f32 * below.max(0.0);
        if above > 0.0 { top + (t - top) * (-above / TOP_RELAXATION_HEIGHT).exp() } else { t }
    }

    /// The factor on the lowest level's wind at a height `z` below it, by the logarithmic wind profile.
    fn wind_reduction(&self, z: f32) -> f32 {
        let profile = |z: f32| ((z - self.ground) / ROUGHNESS).max(0.0).ln_1p();
        let lowest = self.z[self.z.len() - 1];
        if z < lowest { profile(z) / profile(lowest) } else { 1.0 }
    }
}

/// The driving model's orography (m), interpolated to the domain's points.
pub fn source_orography(ground: &Array2<f64>, window: &SourceWindow) -> Array2<f64> {
    window.mass_positions.map(|&position| {
        let cubic = InterpolationStencil::cubic(position, ground.dim()).apply(|point| ground[point]);
        if cubic.is_nan() {
            InterpolationStencil::linear(position, ground.dim()).apply_skipping_nan(ground)
        } else {
            cubic
        }
    })
}

pub fn interpolate(mut source: SourceAir, window: &SourceWindow, grid: &Grid, settings: &AirSettings) -> Interpolated {
    let saturation = if settings.mixed_phase { Saturation::OF_IFS } else { Saturation::Water };
    source.convert_to_relative_humidity(saturation);
    let tops: Vec<_> =
        source.t.iter().step_by(source.t.len_of(Axis(2))).filter(|t| t.is_finite()).map(|&t| f64::from(t)).collect();
    let (top, source) = ((tops.iter().sum::<f64>() / tops.len() as f64) as f32, &source);

    let mut air = Atmosphere::zeros(grid, &settings.species);
    let [mut warming, mut index, mut wind_reduction] = [0; 3].map(|_| grid.layer_field());
    let [mut sloping_heights, mut w] = [0; 2].map(|_| grid.half_level_field());
    let (ni, nk, Atmosphere { flow, tracers }) = (grid.ni, grid.nk, &mut air);
    let fields = (
        [&mut flow.t, &mut flow.p, &mut warming, &mut index, &mut wind_reduction, &mut sloping_heights, &mut w],
        tracers.slots(),
    );
    for_each_slab(
        grid.part.y.all(),
        fields,
        |j, ([t, p, warming, index, wind_reduction, sloping_heights, w], mut tracers)| {
            let (mut column, mut values, mut heights) = (DrivingColumn::default(), Vec::new(), Vec::new());
            for i in 0..ni {
                let stencil = column.fill(source, window.mass_positions[[j, i]], wide(grid.hhl[[j, nk, i]]));
                let (sounding, lapse_rate) =
                    (Sounding { z: &column.z, log_p: &column.log_p, t: &column.t }, column.lapse_rate());
                interpolate_profile(&source.humidity, &stencil, &mut values);
                for (k, n) in (0..nk).map(|k| (k, k * ni + i)) {
                    let z = grid.layer_height([j, k, i]) as f32;
                    let (displacement, undisplaced_t) = (column.displacement(z), column.temperature(z, top));
                    let (at, temperature) = (
                        index_of(&column.z, z - displacement),
                        column.temperature(z - displacement, top) - lapse_rate * displacement,
                    );
                    // The sounding is isothermal above its top. This corrects ln p for the temperature's relaxation to
                    // the mean.
                    let log_p_correction = (z - column.z[0]).max(0.0) / R_OVER_G
                        * (1.0 / column.t[0] - 2.0 / (column.t[0] + undisplaced_t));
                    let pressure = pressure_of(sounding.log_p_at(z) + log_p_correction);
                    t[n] = (f64::from(temperature) - wide(grid.t0[[j, k, i]])) as Real;
                    p[n] = (pressure - wide(grid.p0[[j, k, i]])) as Real;
                    [warming[n], index[n], wind_reduction[n]] =
                        [temperature - undisplaced_t, at, column.wind_reduction(z - displacement)].map(Real::from);
                    let (kept_t, kept_p) = match z > column.z[0] {
                        true => (column.t[0], pressure_of(column.log_p[0])),
                        false => (temperature, pressure),
                    };
                    let vapour = f64::from(value_at(&values, at)) * saturation.vapour(1.0, kept_t.into(), kept_p);
                    // Unlike `max`, `clamp` keeps a NaN, so that a missing value is found later.
                    let vapour = vapour.clamp(settings.min_vapour, f64::INFINITY);
                    let [vapour_slab, ..] = &mut tracers;
                    vapour_slab.iter_mut().for_each(|slab| slab[n] = vapour as Real);
                }
                // Bicubic interpolation would overshoot around clouds.
                let linear = InterpolationStencil::linear(window.mass_positions[[j, i]], source.ground.dim());
                for (species, profiles) in &source.condensates {
                    let place = settings.species.iter().position(|other| other == species).expect("all are listed");
                    let Some(slab) = &mut tracers[place] else { continue };
                    let minimum = match species {
                        Species::Vapour => settings.min_vapour,
                        Species::Cloud => settings.min_cloud_water,
                        Species::Ice => settings.min_cloud_ice,
                        _ => 0.0,
                    };
                    interpolate_profile(profiles, &linear, &mut values);
                    for n in (0..nk).map(|k| k * ni + i) {
                        let amount = f64::from(value_at(&values, wide(index[n]) as f32));
                        slab[n] = if amount >= minimum { amount as Real } else { 0.0 };
                    }
                }
                if let Some(HalfLevels { z, w: given }) = &source.half_levels {
                    interpolate_profile(z, &stencil, &mut heights);
                    interpolate_profile(given, &stencil, &mut values);
                }
                for (n, z) in (0..=nk).map(|k| (k * ni + i, wide(grid.hhl[[j, k, i]]) as f32)) {
                    [sloping_heights[n], w[n]] = match source.half_levels {
                        Some(_) => {
                            [column.displacement(z), value_at(&values, index_of(&heights, z - column.displacement(z)))]
                        }
                        None => [z, 0.0],
                    }
                    .map(Real::from);
                }
            }
        },
    );

    for (axis, wind) in [&mut flow.u, &mut flow.v].into_iter().enumerate() {
        let (WindComponent { profiles, stagger }, (index, wind_reduction)) =
            (&source.wind[axis], (&index, &wind_reduction));
        for_each_slab(grid.part.y.all(), wind, |j, wind| {
            let mut values = Vec::new();
            for i in 0..ni {
                let (position, shape) =
                    ([0, 1].map(|n| window.wind_positions[axis][[j, i]][n] - stagger[n]), source.ground.dim());
                let own = window.mass_positions[[j, i]];
                // The last staggered points lie beyond the mass points, which are all that the driving model must
                // cover.
                for stencil in [
                    InterpolationStencil::cubic(position, shape),
                    InterpolationStencil::linear(position, shape),
                    InterpolationStencil::nearest(own, shape),
                ] {
                    interpolate_profile(profiles, &stencil, &mut values);
                    if values.iter().all(|value| value.is_finite()) {
                        break;
                    }
                }
                let [next_j, next_i] = [(j + axis).min(grid.spec.nj - 1), (i + 1 - axis).min(ni - 1)];
                for k in 0..nk {
                    let mean = |field: &Field| 0.5 * wide(field[[j, k, i]] + field[[next_j, k, next_i]]) as f32;
                    wind[k * ni + i] = Real::from(mean(wind_reduction) * value_at(&values, mean(index)));
                }
            }
        });
    }
    Interpolated { air, warming, sloping_heights, w }
}
