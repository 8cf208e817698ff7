//! The cloud diagnosis for radiation: cloud fraction and condensate of each layer, from relative humidity or a
//! statistical scheme, and the total, high, medium and low cloud cover.
//!
//! The coefficients of the diagnosis from the relative humidity are those of ICON's `mo_cover_cosmo`.

use std::ops::Range;

use multiversion::multiversion;

use crate::config::radiation::{CloudDiagnosis, CloudStatistics, GridScaleCondensate};
use crate::field::{Field, Real, Span};
use crate::grid::Grid;
use crate::math::{clamp, lerp, ln, max, min, select, square};
use crate::parallel::{PerThread, for_each_slab_with};
use crate::physics::turbulence::{MAX_RELATIVE_SIGMA, mixing_length, statistical_cover};
use crate::state::{Clouds, Species, State};
use crate::thermo::{
    CONDENSATION_WARMING, CP_DRY, GRAVITY, T_MELT, saturation_humidity, saturation_humidity_slope,
    saturation_pressure_ice, specific_humidity,
};

/// Less cover counts as none.
const LEAST_COVER: Real = 1e-4;
/// The least grid-scale ice (kg/kg) that counts as a cloud. Any liquid water does.
const LEAST_ICE: Real = 1e-7;
/// Ice clouds above this level (Pa) get a reduced cover.
const CIRRUS_BASE: Real = 5e4;
/// The ice content (kg/kg) at which they reach full cover, and the least factor on their cover.
const CLOSED_CIRRUS: Real = 5e-5;
const THINNEST_CIRRUS: Real = 0.2;
/// Subgrid clouds are all water above the first temperature (K) and all ice below the second.
const ALL_WATER: Real = T_MELT - 5.0;
const ALL_ICE: Real = T_MELT - 25.0;
/// The in-cloud condensate of subgrid stratiform and convective clouds, as fractions of the saturation humidity, and
/// its minimum (kg/kg) in convective clouds.
const STRATIFORM_WATER: Real = 0.005;
const CONVECTIVE_WATER: Real = 0.01;
const LEAST_CONVECTIVE_WATER: Real = 2e-4;
/// The pressures (Pa) between high, medium and low clouds, in the reference atmosphere over the sea.
const ETAGE_LIMITS: [f64; 2] = [4e4, 8e4];

pub struct CloudDiagnostics {
    diagnosis: CloudDiagnosis,
    condensate: GridScaleCondensate,
    /// The layers of the whole column, and of the high, medium and low clouds.
    etages: [Range<usize>; 4],
    /// A slab of zeros, for the fields that a run lacks.
    zeros: Vec<Real>,
    scratch: PerThread<[Vec<Real>; 2]>,
}

/// The slabs of one row.
struct CloudInputs<'a> {
    t: &'a [Real],
    p: &'a [Real],
    vapour: &'a [Real],
    liquid: &'a [Real],
    ice: &'a [Real],
    convection: &'a [Real],
}

impl CloudDiagnostics {
    pub fn new(grid: &Grid, diagnosis: CloudDiagnosis, condensate: GridScaleCondensate) -> Self {
        let pressure = |k| grid.pressure_over_sea(k);
        let [high, medium] = ETAGE_LIMITS.map(|limit| (1..=grid.nk).filter(|&base| pressure(base) <= limit).count());
        Self {
            diagnosis,
            condensate,
            etages: [0..grid.nk, 0..high, high..medium, medium..grid.nk],
            zeros: grid.scratch_slab(),
            scratch: PerThread::new(|| [grid.scratch_slab(), grid.scratch_slab()]),
        }
    }

    pub fn find(&mut self, grid: &Grid, state: &State, clouds: &mut Clouds) {
        let Clouds { cover, liquid, ice, total, high, medium, low } = clouds;
        let fields = ([cover, liquid, ice], [total, high, medium, low]);
        for_each_slab_with(grid.part.y.owned(), fields, &mut self.scratch, |j, (mut layers, columns), [t, p]| {
            for (sum, reference, deviation) in
                [(&mut *t, &grid.t0, &state.air.flow.t), (p, &grid.p0, &state.air.flow.p)]
            {
                let parts = reference.slab(j).iter().zip(deviation.slab(j));
                sum.iter_mut().zip(parts).for_each(|(sum, (reference, deviation))| *sum = reference + deviation);
            }
            let tracer = |species| state.air.tracers.get(species);
            let [vapour, liquid, ice, convection] = [
                tracer(Species::Vapour),
                tracer(Species::Cloud),
                tracer(Species::Ice),
                state.convection.as_ref().map(|convection| &convection.cover),
            ]
            .map(|field| field.map_or(&self.zeros[..], |field| field.slab(j)));
            let air = CloudInputs { t, p, vapour, liquid, ice, convection };
            match self.diagnosis {
                CloudDiagnosis::None => {}
                CloudDiagnosis::GridScale => grid_scale(grid, &air, self.condensate, &mut layers),
                CloudDiagnosis::Humidity { critical_humidity_reduction, with_ice_and_convection } => {
                    from_humidity(
                        grid,
                        &air,
                        critical_humidity_reduction,
                        with_ice_and_convection,
                        self.condensate,
                        &mut layers,
                    );
                }
                CloudDiagnosis::Statistical(statistics) => {
                    let eddies = &state.turbulence.as_ref().expect("the settings demand the TKE closure").closure;
                    from_statistics(grid, j, &air, &eddies.heat_stability, statistics, self.condensate, &mut layers);
                }
            }
            for (etage, column) in self.etages.iter().zip(columns) {
                overlap(&layers[0][etage.start * grid.ni..etage.end * grid.ni], &self.zeros, column);
            }
        });
    }
}

/// The ice fraction of subgrid cloud at the temperature `t` (K).
#[inline(always)]
fn subgrid_ice_fraction(t: Real) -> Real {
    clamp((ALL_WATER - t) * (1.0 / (ALL_WATER - ALL_ICE)), 0.0, 1.0)
}

/// The saturation humidity (kg/kg) of a cloud with this `ice_fraction`.
#[inline(always)]
fn mixed_saturation(t: Real, p: Real, ice_fraction: Real) -> Real {
    lerp(saturation_humidity(t, p), specific_humidity(saturation_pressure_ice(t), p), ice_fraction)
}

impl GridScaleCondensate {
    /// The cover by grid-scale water and ice. No cloud is thinner than a subgrid one, so scant condensate fills only a
    /// part of the cell.
    #[inline(always)]
    fn cover(self, liquid: Real, ice: Real, saturated: Real) -> Real {
        let filled = min((max(liquid, 0.0) + max(ice, 0.0)) / (STRATIFORM_WATER * saturated), 1.0);
        select((liquid > 0.0) | (ice > LEAST_ICE), select(self.covers_partly, filled, 1.0), 0.0)
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn grid_scale(
    grid: &Grid,
    air: &CloudInputs,
    condensate: GridScaleCondensate,
    [cover, liquid, ice]: &mut [&mut [Real]; 3],
) {
    let span = grid.whole_slab();
    let (cover, liquid, ice) = (span.write(cover), span.write(liquid), span.write(ice));
    let (t, p, qc, qi) = (span.slice(air.t), span.slice(air.p), span.slice(air.liquid), span.slice(air.ice));
    for n in span.points() {
        let cloudy = condensate.cover(qc[n], qi[n], mixed_saturation(t[n], p[n], subgrid_ice_fraction(t[n])));
        let has_cloud = select(cloudy < LEAST_COVER, 0.0, 1.0);
        let seen = has_cloud * condensate.radiative_fraction;
        (cover[n], liquid[n], ice[n]) = (has_cloud * cloudy, seen * max(qc[n], 0.0), seen * max(qi[n], 0.0));
    }
}

/// The relative humidity at which subgrid cloud begins, where the pressure is `sigma` times that at the ground.
#[inline(always)]
fn critical_humidity(sigma: Real, critical_humidity_reduction: Real) -> Real {
    const ROOT_3: Real = 1.732_050_8;
    0.95 - critical_humidity_reduction * sigma * (1.0 - sigma) * (1.0 + ROOT_3 * (sigma - 0.5))
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn from_humidity(
    grid: &Grid,
    air: &CloudInputs,
    critical_humidity_reduction: Real,
    with_ice_and_convection: bool,
    condensate: GridScaleCondensate,
    layers: &mut [&mut [Real]; 3],
) {
    let ([cover, liquid, ice], full) = (layers, select(with_ice_and_convection, 1.0, 0.0));
    for k in 0..grid.nk {
        let span = Span::level(grid.ni, k, 0..grid.ni);
        let (cover, liquid, ice) = (span.write(cover), span.write(liquid), span.write(ice));
        let (t, p, p_lowest) = (span.slice(air.t), span.slice(air.p), &air.p[(grid.nk - 1) * grid.ni..][..grid.ni]);
        let (qv, qc, qi) = (span.slice(air.vapour), span.slice(air.liquid), span.slice(air.ice));
        let convection = span.slice(air.convection);
        for n in span.points() {
            let (qc, qi) = (max(qc[n], 0.0), max(qi[n], 0.0));
            let ice_fraction = full * subgrid_ice_fraction(t[n]);
            let saturated = mixed_saturation(t[n], p[n], ice_fraction);
            let critical = min(critical_humidity(p[n] / p_lowest[n], critical_humidity_reduction), 0.999);
            let subgrid = square(clamp(((qv[n] + qc + qi) / saturated - critical) / (1.0 - critical), 0.0, 1.0));
            let stratiform = max(subgrid, condensate.cover(qc, qi, saturated));
            let least = STRATIFORM_WATER * saturated;
            let (layer_liquid, layer_ice) = (
                max(least * (1.0 - ice_fraction), condensate.radiative_fraction * qc),
                max(least * ice_fraction, condensate.radiative_fraction * qi),
            );

            let thickness =
                clamp(ln(layer_ice * (1.0 / LEAST_ICE)) / ln(CLOSED_CIRRUS / LEAST_ICE), THINNEST_CIRRUS, 1.0);
            let is_cirrus = (p[n] < CIRRUS_BASE) & (ice_fraction == 1.0) & (qc == 0.0);
            let stratiform = stratiform * select(is_cirrus, thickness, 1.0);

            let convective = full * clamp(convection[n], 0.0, 1.0);
            let (stratiform, convective_water) =
                (stratiform * (1.0 - convective), max(CONVECTIVE_WATER * saturated, LEAST_CONVECTIVE_WATER));
            let has_cloud = select(stratiform + convective < LEAST_COVER, 0.0, 1.0);
            cover[n] = has_cloud * min(stratiform + convective, 1.0);
            liquid[n] = has_cloud
                * (stratiform * layer_liquid + convective * max(convective_water * (1.0 - ice_fraction), layer_liquid));
            ice[n] =
                has_cloud * (stratiform * layer_ice + convective * max(convective_water * ice_fraction, layer_ice));
        }
    }
}

/// The statistical cloud scheme of the turbulence (Sommeria and Deardorff 1977), at the centres of the layers.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn from_statistics(
    grid: &Grid,
    j: usize,
    air: &CloudInputs,
    heat_stability: &Field,
    statistics: CloudStatistics,
    condensate: GridScaleCondensate,
    [cover, liquid, ice]: &mut [&mut [Real]; 3],
) {
    let asymptote = min(statistics.asymptotic_length, (grid.spacing[0] * grid.spacing[1]).sqrt() as Real);
    let (hhl, stability, ground) = (grid.hhl.slab(j), heat_stability.slab(j), grid.hhl.row(j, grid.nk));
    for k in 0..grid.nk {
        let [above, here, below] = [k.saturating_sub(1), k, (k + 1).min(grid.nk - 1)].map(|k| k * grid.ni);
        for (i, ground) in ground.iter().enumerate() {
            let n = here + i;
            let [upper, ConservedVariables { z, t_liquid, water }, lower] = [
                conserved(air, hhl, above + i, grid.ni),
                conserved(air, hhl, n, grid.ni),
                conserved(air, hhl, below + i, grid.ni),
            ];
            let saturated = saturation_humidity(t_liquid, air.p[n]);
            let (slope, dz) = (saturation_humidity_slope(t_liquid, saturated), max(upper.z - lower.z, 1.0));
            let gradient =
                (upper.water - lower.water - slope * (upper.t_liquid - lower.t_liquid)) / dz - slope * GRAVITY / CP_DRY;
            let length = mixing_length(z - ground, asymptote);
            let mixing = statistics.heat_dissipation * 0.5 * (stability[n] + stability[n + grid.ni]);
            let sigma = min(length * mixing.sqrt() * gradient.abs(), MAX_RELATIVE_SIGMA * saturated);
            let half_width = max(statistics.critical_deficit * sigma, 1e-10);
            let excess = (water - saturated) / half_width;
            // The mean excess over saturation, for a uniform distribution of total water with this half width.
            let mean_excess = half_width * select(excess < 1.0, 0.25 * square(max(1.0 + excess, 0.0)), excess);
            let cloudy = max(
                statistical_cover(excess, statistics.cover_at_saturation),
                condensate.cover(0.0, air.ice[n], saturated),
            );
            let has_cloud = select(cloudy < LEAST_COVER, 0.0, 1.0);
            cover[n] = has_cloud * cloudy;
            liquid[n] = has_cloud * condensate.radiative_fraction * mean_excess / (1.0 + CONDENSATION_WARMING * slope);
            ice[n] = has_cloud * condensate.radiative_fraction * max(air.ice[n], 0.0);
        }
    }
}

struct ConservedVariables {
    /// The height (m).
    z: Real,
    /// The liquid-water temperature (K) and the total water (kg/kg).
    t_liquid: Real,
    water: Real,
}

/// At point `n` of a slab.
#[inline(always)]
fn conserved(air: &CloudInputs, hhl: &[Real], n: usize, ni: usize) -> ConservedVariables {
    ConservedVariables {
        z: 0.5 * (hhl[n] + hhl[n + ni]),
        t_liquid: air.t[n] - CONDENSATION_WARMING * air.liquid[n],
        water: air.vapour[n] + air.liquid[n],
    }
}

/// The cover of some `layers` with maximum-random overlap; Geleyn and Hollingsworth (1979).
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn overlap(layers: &[Real], clear_sky: &[Real], total: &mut [Real]) {
    total.fill(0.0);
    let mut above = clear_sky;
    for layer in layers.chunks_exact(total.len()) {
        for ((total, &above), &here) in total.iter_mut().zip(above).zip(layer) {
            *total += (1.0 - *total) * max(here - above, 0.0) / max(1.0 - above, Real::EPSILON);
        }
        above = layer;
    }
}
