//! Means and maxima over the domain without its boundary lines; guide sections 8.1.4 and 8.1.5.
//!
//! Each column is summed by its own rank and the columns by the root, so the results are the same for any split.

use ndarray::s;

use super::column::GriddedAir;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::{Species, State};
use crate::thermo::exact::GRAVITY;
use crate::thermo::{CP_DRY, L_VAPORISATION};

/// The pressures (Pa) near which the vertical wind is averaged.
const WIND_PRESSURES: [f64; 3] = [85_000.0, 50_000.0, 30_000.0];

/// Means over the volume are weighted with the mass of the reference atmosphere, as COSMO's are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DomainMeans {
    /// In Pa.
    pub surface_pressure: f64,
    /// The mean size (Pa) of its change since an earlier state.
    pub surface_pressure_change: f64,
    /// Dry static, moist static and kinetic energy (J/kg).
    pub energies: [f64; 3],
    /// The greatest horizontal and vertical speed (m/s).
    pub greatest_speeds: [f64; 2],
    /// The mean vertical speed (m/s) on the half levels near 850, 500 and 300 hPa.
    pub vertical_speeds: [f64; 3],
    /// Cloud water, ice, rain, snow and graupel (kg/kg).
    pub condensates: [f64; 5],
    /// The rates (kg/m2/s) and the sums (kg/m2) at the ground, in the order of `Precipitation::fields`.
    pub precipitation_rates: [f64; 5],
    pub precipitation: [f64; 5],
}

pub fn surface_pressure(grid: &Grid, state: &State) -> Field<f64> {
    Field::from_fn(grid.part.shape(1), |j, k, i| GriddedAir { grid, air: &state.air }.surface_pressure([j, k, i]))
}

impl DomainMeans {
    /// Collective; only the root gets the means. `earlier` is a result of [`surface_pressure`].
    pub fn gather(grid: &Grid, state: &State, earlier: &Field<f64>, ranks: &Ranks) -> Option<Self> {
        let (flow, halo) = (&state.air.flow, grid.part.x.halo);
        let area_mean = |value: &dyn Fn([usize; 3]) -> f64| {
            let Some(total) = ranks.gather(&grid.part, |j, i| value([j, 0, i])) else { return 0.0 };
            let inner = total.slice(s![halo..grid.spec.nj - halo, halo..grid.spec.ni - halo]);
            inner.iter().sum::<f64>() / inner.len() as f64
        };
        let mass = column_sums(grid, |_, _, row| row.fill(1.0));
        let mass = area_mean(&|point| mass[point]);
        let volume_mean = |fill: &dyn Fn(usize, usize, &mut [Real])| {
            let sums = column_sums(grid, fill);
            area_mean(&|point| sums[point]) / mass
        };
        let tracer_mean = |species| {
            let field = state.air.tracers.get(species);
            field.map_or(0.0, |field| volume_mean(&|j, k, row| row.copy_from_slice(field.row(j, k))))
        };

        let temperature = volume_mean(&|j, k, row| combine(row, grid.t0.row(j, k), flow.t.row(j, k), |t0, t| t0 + t));
        let height =
            volume_mean(&|j, k, row| combine(row, grid.hhl.row(j, k), grid.hhl.row(j, k + 1), |a, b| 0.5 * (a + b)));
        let kinetic =
            volume_mean(&|j, k, row| combine(row, flow.u.row(j, k), flow.v.row(j, k), |u, v| 0.5 * (u * u + v * v)));
        let dry = wide(CP_DRY) * temperature + GRAVITY * height;
        let pressure = surface_pressure(grid, state);
        let means = Self {
            surface_pressure: area_mean(&|point| pressure[point]),
            surface_pressure_change: area_mean(&|point| (pressure[point] - earlier[point]).abs()),
            energies: [dry, dry + wide(L_VAPORISATION) * tracer_mean(Species::Vapour), kinetic],
            greatest_speeds: greatest_speeds(grid, state, ranks),
            vertical_speeds: WIND_PRESSURES.map(|pressure| {
                let k = half_level_near(grid, pressure);
                area_mean(&|[j, _, i]| wide(flow.w[[j, k, i]].abs()))
            }),
            condensates: [Species::Cloud, Species::Ice, Species::Rain, Species::Snow, Species::Graupel]
                .map(tracer_mean),
            precipitation_rates: state.precipitation.fields().map(|gauge| area_mean(&|point| wide(gauge.rate[point]))),
            precipitation: state.precipitation.fields().map(|gauge| area_mean(&|point| gauge.sum[point])),
        };
        ranks.is_root().then_some(means)
    }
}

fn combine(row: &mut [Real], a: &[Real], b: &[Real], value: impl Fn(Real, Real) -> Real) {
    row.iter_mut().zip(a).zip(b).for_each(|((out, &a), &b)| *out = value(a, b));
}

/// The sum over each column of the values that `fill(j, k, row)` gives, times the reference mass of their layers.
fn column_sums(grid: &Grid, fill: impl Fn(usize, usize, &mut [Real])) -> Field<f64> {
    let (mut sums, mut row) = (grid.surface_field::<f64>(), vec![0.0; grid.ni]);
    for j in grid.part.y.interior() {
        for k in 0..grid.nk {
            fill(j, k, &mut row);
            let masses = grid.rho0.row(j, k).iter().zip(grid.rdz.row(j, k)).map(|(density, rdz)| density / rdz);
            for ((sum, &value), mass) in sums.row_mut(j, 0).iter_mut().zip(&row).zip(masses) {
                *sum += wide(mass) * wide(value);
            }
        }
    }
    sums
}

fn greatest_speeds(grid: &Grid, state: &State, ranks: &Ranks) -> [f64; 2] {
    let flow = &state.air.flow;
    let (mut horizontal, mut vertical): (Real, Real) = (0.0, 0.0);
    for j in grid.part.y.interior() {
        for k in 0..grid.nk {
            let [u, v, w] = [&flow.u, &flow.v, &flow.w].map(|field| &field.row(j, k)[grid.part.x.interior()]);
            horizontal = u.iter().zip(v).map(|(u, v)| u * u + v * v).fold(horizontal, Real::max);
            vertical = w.iter().map(|w| w.abs()).fold(vertical, Real::max);
        }
    }
    let mut speeds = [wide(horizontal).sqrt(), wide(vertical)];
    ranks.all_reduce_max(&mut speeds);
    speeds
}

/// The half level whose reference pressure over the sea is nearest to `pressure` (Pa).
fn half_level_near(grid: &Grid, pressure: f64) -> usize {
    let miss = |k| (grid.pressure_over_sea(k) - pressure).abs();
    (0..=grid.nk).min_by(|&a, &b| miss(a).total_cmp(&miss(b))).unwrap_or(0)
}
