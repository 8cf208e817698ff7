//! Davies (1976) relaxation in the lateral boundary zone, and Rayleigh damping under the model top, both towards the
//! driving model.

use std::ops::Range;

use multiversion::multiversion;

use super::{SpongeWeights, distance_to_boundary, sponge_weights};
use crate::config::dynamics::{DynamicsSettings, LateralSettings, RayleighDampingKind, RelaxationProfile};
use crate::field::{Field, Real, Span};
use crate::grid::Grid;
use crate::math::{lerp, select};
use crate::parallel::{Extent, for_each_slab};
use crate::state::{Atmosphere, Flow, TracerBoundary};

/// The exponential profile falls by this many e-foldings across the boundary zone.
const E_FOLDINGS: Real = 6.0;
/// A weight that changes nothing in single precision.
const NEGLIGIBLE_WEIGHT: Real = 1e-7;

/// The driving model's state, interpolated linearly in time between two sets of boundary data.
#[derive(Clone, Copy)]
pub struct Driving<'a> {
    pub earlier: &'a Atmosphere,
    pub later: &'a Atmosphere,
    /// 0 at the earlier time and 1 at the later.
    pub progress: Real,
}

pub struct Relaxation {
    mass_points: RelaxationZone,
    u_points: RelaxationZone,
    v_points: RelaxationZone,
    sponge: SpongeWeights,
    settings: LateralSettings,
}

struct RelaxationZone {
    /// The relaxation weight: the fraction of the departure from the driving model that one step removes. It is 1 on
    /// the boundary lines.
    weight: Field,
    /// For each row, the runs of columns where the weight is not zero.
    columns: Vec<Vec<Range<usize>>>,
}

/// One field of the driving model at the two times of [`Driving`].
#[derive(Clone, Copy)]
struct RelaxationTarget<'a> {
    earlier: &'a Field,
    later: &'a Field,
    progress: Real,
}

impl Relaxation {
    pub fn new(grid: &Grid, settings: &DynamicsSettings) -> Self {
        let sponge = settings.sponge.filter(|sponge| sponge.kind == RayleighDampingKind::BoundaryData);
        let zone = |stagger| RelaxationZone::new(grid, &settings.lateral, stagger);
        Self {
            mass_points: zone([0.0, 0.0]),
            u_points: zone([0.5, 0.0]),
            v_points: zone([0.0, 0.5]),
            sponge: sponge_weights(grid, settings, sponge),
            settings: settings.lateral,
        }
    }

    /// The lateral relaxation weight at the mass points.
    pub fn weight(&self) -> &Field {
        &self.mass_points.weight
    }

    /// Relaxes the flow, and the tracers that the driving model has. Halos are not valid afterwards.
    pub fn apply(&self, grid: &Grid, air: &mut Atmosphere, driving: Driving) {
        let (Driving { earlier, later, progress }, Self { mass_points, u_points, v_points, .. }) = (driving, self);
        let zones = [
            Some(u_points),
            Some(v_points),
            (!self.settings.free_slip_w).then_some(mass_points),
            Some(mass_points),
            Some(mass_points),
        ];
        for (variable, field) in air.flow.fields_mut().into_iter().enumerate() {
            let target = RelaxationTarget {
                earlier: earlier.flow.fields()[variable],
                later: later.flow.fields()[variable],
                progress,
            };
            let sponge = self.sponge.of(grid, field);
            for_each_slab(grid.part.y.all(), field, |j, slab| {
                rayleigh_damping(slab, grid, sponge, target, j);
                zones[variable].inspect(|zone| zone.relax(slab, grid, target, j));
            });
        }
        for (species, tracer) in air.tracers.iter_mut() {
            let (Some(earlier), Some(later)) = (earlier.tracers.get(species), later.tracers.get(species)) else {
                continue;
            };
            let target = RelaxationTarget { earlier, later, progress };
            for_each_slab(grid.part.y.all(), tracer, |j, slab| {
                rayleigh_damping(slab, grid, &self.sponge.layers, target, j);
                if species.properties().boundary == TracerBoundary::Precipitation
                    && !self.settings.relax_precipitation_at_outflow
                {
                    mass_points.relax_at_inflow(slab, grid, &air.flow, target, j);
                } else {
                    mass_points.relax(slab, grid, target, j);
                }
            });
        }
    }
}

impl RelaxationZone {
    fn new(grid: &Grid, settings: &LateralSettings, [di, dj]: [f64; 2]) -> Self {
        let weight = Field::from_fn(grid.part.shape(1), |j, _, i| {
            let distance = distance_to_boundary(grid, [i as f64 + di, j as f64 + dj]);
            let profile = match settings.profile {
                RelaxationProfile::Exponential => (-E_FOLDINGS * distance.metres.max(0.0) / settings.width).exp(),
                // 1 - tanh(d / 2), without its cancellation. COSMO's output shows that d counts from the outermost line.
                RelaxationProfile::Tanh => 2.0 / (1.0 + (distance.points + grid.part.x.halo as Real - 0.25).exp()),
            };
            let weight =
                if distance.points < 0.0 && !settings.open { 1.0 } else { (settings.strength * profile).min(1.0) };
            if weight < NEGLIGIBLE_WEIGHT { 0.0 } else { weight }
        });
        let runs = |j: usize| {
            let mut end = 0;
            let runs = weight.row(j, 0).chunk_by(|a, b| (*a > 0.0) == (*b > 0.0)).filter_map(|run| {
                end += run.len();
                (run[0] > 0.0).then_some(end - run.len()..end)
            });
            runs.collect()
        };
        Self { columns: grid.part.y.all().map(runs).collect(), weight }
    }

    fn relax(&self, slab: &mut [Real], grid: &Grid, target: RelaxationTarget, j: usize) {
        self.columns[j]
            .iter()
            .for_each(|columns| davies_relaxation(slab, grid.ni, columns.clone(), self.weight.slab(j), target, j));
    }

    /// As [`Self::relax`], but it leaves alone the points whose wind blows towards the nearest boundary.
    fn relax_at_inflow(&self, slab: &mut [Real], grid: &Grid, flow: &Flow, target: RelaxationTarget, j: usize) {
        let (from_y, outward_y) = nearest_side(&grid.part.y, j);
        let [earlier, later] = [target.earlier, target.later].map(|field| field.slab(j));
        for i in self.columns[j].iter().flat_map(Range::clone) {
            let (from_x, outward_x) = nearest_side(&grid.part.x, i);
            let (wind, outward) =
                if from_x <= from_y { (flow.u.slab(j), outward_x) } else { (flow.v.slab(j), outward_y) };
            let weight = self.weight[[j, 0, i]];
            for n in (i..slab.len()).step_by(grid.ni).filter(|&n| wind[n] * outward <= 0.0) {
                slab[n] = relax_value(slab[n], lerp(earlier[n], later[n], target.progress), weight);
            }
        }
    }
}

/// Boundary data given as a frame is NaN in the interior, where the value is then left unchanged.
#[inline(always)]
fn relax_value(value: Real, target: Real, weight: Real) -> Real {
    select(target.is_nan(), value, lerp(value, target, weight))
}

/// The distance in points from local `index` to the nearer end of the total domain, and the sign of that direction.
fn nearest_side(extent: &Extent, index: usize) -> (usize, Real) {
    let (low, high) = (extent.offset + index, extent.total - 1 - (extent.offset + index));
    (if extent.periodic { usize::MAX } else { low.min(high) }, if low < high { -1.0 } else { 1.0 })
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn davies_relaxation(
    slab: &mut [Real],
    ni: usize,
    columns: Range<usize>,
    weight: &[Real],
    target: RelaxationTarget,
    j: usize,
) {
    let (weight, earlier, later) = (&weight[columns.clone()], target.earlier.slab(j), target.later.slab(j));
    for k in 0..target.earlier.levels() {
        let span = Span::level(ni, k, columns.clone());
        let (value, earlier, later) = (span.write(slab), span.slice(earlier), span.slice(later));
        for n in span.points() {
            value[n] = relax_value(value[n], lerp(earlier[n], later[n], target.progress), weight[n]);
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn rayleigh_damping(slab: &mut [Real], grid: &Grid, sponge: &[Real], target: RelaxationTarget, j: usize) {
    for (k, &weight) in sponge.iter().enumerate() {
        let span = grid.level(k);
        let (value, earlier, later) = (span.write(slab), span.read(target.earlier, j), span.read(target.later, j));
        for n in span.points() {
            value[n] = relax_value(value[n], lerp(earlier.at(n), later.at(n), target.progress), weight);
        }
    }
}
