//! From the source's columns to the air of the domain.
//!
//! Where the domain's ground is higher or lower than the source's, the boundary layer moves with it. That shift fades
//! with height, and the air that it moves keeps its relative humidity and follows the column's lapse rate.

use ndarray::Array2;

use super::hypsometry::{SCALE, Sounding};
use super::source::air::{Profiles, Saturation, SourceAir, column, index_of, pressure_of, value_at};
use super::source::{ROUGHNESS, window::Window};
use crate::config::prep::AirSettings;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::stencil::Stencil;
use crate::parallel::for_each_slab;
use crate::state::{Atmosphere, Species};
use crate::thermo::exact::{CP_DRY, GRAVITY, STANDARD_LAPSE_RATE};

/// The shift fades over this depth (m), or over so many times itself.
const LEAST_FADING: f32 = 2000.0;
const FADING: f32 = 3.0;
/// The lapse rate is that between these heights (m) over the source's ground.
const FREE_AIR: [f32; 2] = [500.0, 3500.0];
/// Above the source's top, the air takes on the mean temperature over this height (m), so that its wind can stay.
const LEVELLING: f32 = 1500.0;

/// The interpolated air. Its pressure is the source's at the same height, and its `w` is not yet set.
pub struct Interpolated {
    pub air: Atmosphere,
    /// How much warmer (K) the shift has made the air than the source's at the same height.
    pub warming: Field,
    /// On the half levels: the part of their height (m) whose slope the wind must climb, and `w` without that.
    pub lift: Field,
    pub w: Field,
}

fn blend(profiles: &Profiles, stencil: &Stencil, values: &mut Vec<f32>) {
    values.clear();
    values.resize(profiles.dim().2, 0.0);
    for &(point, weight) in stencil.terms() {
        values.iter_mut().zip(column(profiles, point)).for_each(|(value, given)| *value += weight as f32 * given);
    }
}

/// The source's column at one point of the domain.
#[derive(Default)]
struct Column {
    z: Vec<f32>,
    log_p: Vec<f32>,
    t: Vec<f32>,
    ground: f32,
    /// From that to the domain's ground (m).
    rise: f32,
}

impl Column {
    /// Returns the stencil: the cubic one, unless that meets a gap or makes the levels cross.
    fn fill(&mut self, source: &SourceAir, position: [f64; 2], ground: f64) -> Stencil {
        let mut stencil = Stencil::cubic(position, source.ground.dim());
        for _ in 0..2 {
            blend(&source.z, &stencil, &mut self.z);
            blend(&source.t, &stencil, &mut self.t);
            self.ground = stencil.apply(|point| source.ground[point]) as f32;
            let is_ordered = self.z.windows(2).all(|pair| pair[0] > pair[1]) && self.z[self.z.len() - 1] > self.ground;
            if is_ordered && self.t.iter().all(|t| t.is_finite()) {
                break;
            }
            stencil = Stencil::linear(position, source.ground.dim());
        }
        blend(&source.log_p, &stencil, &mut self.log_p);
        self.rise = ground as f32 - self.ground;
        stencil
    }

    /// How far (m) the air at the height `z` has been lifted.
    fn shift(&self, z: f32) -> f32 {
        let progress = (z - self.ground - self.rise) / LEAST_FADING.max(FADING * self.rise.abs());
        if progress < 1.0 { self.rise * (std::f32::consts::FRAC_PI_2 * progress).cos().powi(2) } else { 0.0 }
    }

    fn lapse_rate(&self) -> f32 {
        let [low, high] = FREE_AIR.map(|height| value_at(&self.t, index_of(&self.z, self.ground + height)));
        ((low - high) / (FREE_AIR[1] - FREE_AIR[0])).clamp(0.0, (GRAVITY / CP_DRY) as f32)
    }

    /// Beyond the levels too. `top` is the mean temperature of the highest.
    fn temperature(&self, z: f32, top: f32) -> f32 {
        let (above, below) = (z - self.z[0], self.z[self.z.len() - 1] - z);
        let t = value_at(&self.t, index_of(&self.z, z)) + STANDARD_LAPSE_RATE as f32 * below.max(0.0);
        if above > 0.0 { top + (t - top) * (-above / LEVELLING).exp() } else { t }
    }

    /// The share of the lowest level's wind that is left at the height `z`.
    fn slowing(&self, z: f32) -> f32 {
        let profile = |z: f32| ((z - self.ground) / ROUGHNESS).max(0.0).ln_1p();
        let lowest = self.z[self.z.len() - 1];
        if z < lowest { profile(z) / profile(lowest) } else { 1.0 }
    }
}

/// The height (m) of the source's ground at the domain's points.
pub fn source_ground(ground: &Array2<f64>, window: &Window) -> Array2<f64> {
    window.positions[0].map(|&position| {
        let cubic = Stencil::cubic(position, ground.dim()).apply(|point| ground[point]);
        if cubic.is_nan() { Stencil::linear(position, ground.dim()).over_values(ground) } else { cubic }
    })
}

pub fn interpolate(mut source: SourceAir, window: &Window, grid: &Grid, settings: &AirSettings) -> Interpolated {
    let saturation = if settings.mixed_phase { Saturation::OF_IFS } else { Saturation::Water };
    source.relate_humidity(saturation);
    let tops: Vec<_> =
        source.t.iter().step_by(source.t.dim().2).filter(|t| t.is_finite()).map(|&t| f64::from(t)).collect();
    let (top, source) = ((tops.iter().sum::<f64>() / tops.len() as f64) as f32, &source);

    let mut air = Atmosphere::zeros(grid, &settings.species);
    let [mut warming, mut index, mut slowing] = [0; 3].map(|_| grid.layer_field());
    let [mut lift, mut w] = [0; 2].map(|_| grid.half_level_field());
    let (ni, nk, Atmosphere { flow, tracers }) = (grid.ni, grid.nk, &mut air);
    use Species::{Cloud, Graupel, Ice, Rain, Snow, Vapour};
    let carried = [Vapour, Cloud, Ice, Rain, Snow, Graupel];
    let fields =
        ([&mut flow.t, &mut flow.p, &mut warming, &mut index, &mut slowing, &mut lift, &mut w], tracers.pick(carried));
    for_each_slab(grid.part.y.all(), fields, |j, ([t, p, warming, index, slowing, lift, w], mut tracers)| {
        let (mut column, mut values, mut heights) = (Column::default(), Vec::new(), Vec::new());
        for i in 0..ni {
            let stencil = column.fill(source, window.positions[0][[j, i]], wide(grid.hhl[[j, nk, i]]));
            let (sounding, lapse_rate) =
                (Sounding { z: &column.z, log_p: &column.log_p, t: &column.t }, column.lapse_rate());
            blend(&source.humidity, &stencil, &mut values);
            for (k, n) in (0..nk).map(|k| (k, k * ni + i)) {
                let z = grid.layer_height([j, k, i]) as f32;
                let (shift, unmoved) = (column.shift(z), column.temperature(z, top));
                let (at, temperature) =
                    (index_of(&column.z, z - shift), column.temperature(z - shift, top) - lapse_rate * shift);
                // Above the top, the sounding does not know that its temperature levels out.
                let levelled = (z - column.z[0]).max(0.0) / SCALE * (1.0 / column.t[0] - 2.0 / (column.t[0] + unmoved));
                let pressure = pressure_of(sounding.log_p_at(z) + levelled);
                t[n] = (f64::from(temperature) - wide(grid.t0[[j, k, i]])) as Real;
                p[n] = (pressure - wide(grid.p0[[j, k, i]])) as Real;
                [warming[n], index[n], slowing[n]] =
                    [temperature - unmoved, at, column.slowing(z - shift)].map(Real::from);
                let (kept_t, kept_p) = match z > column.z[0] {
                    true => (column.t[0], pressure_of(column.log_p[0])),
                    false => (temperature, pressure),
                };
                let vapour = f64::from(value_at(&values, at)) * saturation.vapour(1.0, kept_t.into(), kept_p);
                // Unlike `max`, this lets a missing value be found.
                let vapour = vapour.clamp(settings.least[0], f64::INFINITY);
                tracers[0].iter_mut().for_each(|slab| slab[n] = vapour as Real);
            }
            // The cubic would ring around clouds.
            let linear = Stencil::linear(window.positions[0][[j, i]], source.ground.dim());
            for (species, profiles) in &source.condensates {
                let place = carried.iter().position(|other| other == species).expect("all are listed");
                let (Some(slab), least) = (&mut tracers[place], settings.least.get(place).unwrap_or(&0.0)) else {
                    continue;
                };
                blend(profiles, &linear, &mut values);
                for n in (0..nk).map(|k| k * ni + i) {
                    let amount = f64::from(value_at(&values, wide(index[n]) as f32));
                    slab[n] = if amount >= *least { amount as Real } else { 0.0 };
                }
            }
            if let Some([half_levels, given]) = &source.half_levels {
                blend(half_levels, &stencil, &mut heights);
                blend(given, &stencil, &mut values);
            }
            for (n, z) in (0..=nk).map(|k| (k * ni + i, wide(grid.hhl[[j, k, i]]) as f32)) {
                [lift[n], w[n]] = match source.half_levels {
                    Some(_) => [column.shift(z), value_at(&values, index_of(&heights, z - column.shift(z)))],
                    None => [z, 0.0],
                }
                .map(Real::from);
            }
        }
    });

    for (axis, wind) in [&mut flow.u, &mut flow.v].into_iter().enumerate() {
        let ((profiles, shift), (index, slowing)) = (&source.wind[axis], (&index, &slowing));
        for_each_slab(grid.part.y.all(), wind, |j, wind| {
            let mut values = Vec::new();
            for i in 0..ni {
                let (position, shape) =
                    ([0, 1].map(|n| window.positions[1 + axis][[j, i]][n] - shift[n]), source.ground.dim());
                let own = window.positions[0][[j, i]];
                // The last faces lie beyond the mass points, which are all that the source must cover.
                for stencil in
                    [Stencil::cubic(position, shape), Stencil::linear(position, shape), Stencil::nearest(own, shape)]
                {
                    blend(profiles, &stencil, &mut values);
                    if values.iter().all(|value| value.is_finite()) {
                        break;
                    }
                }
                let [next_j, next_i] = [(j + axis).min(grid.spec.nj - 1), (i + 1 - axis).min(ni - 1)];
                for k in 0..nk {
                    let mean = |field: &Field| 0.5 * wide(field[[j, k, i]] + field[[next_j, k, next_i]]) as f32;
                    wind[k * ni + i] = Real::from(mean(slowing) * value_at(&values, mean(index)));
                }
            }
        });
    }
    Interpolated { air, warming, lift, w }
}
