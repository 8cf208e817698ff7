//! Drawing the state towards the driving model: next to the lateral boundaries (Davies 1976), and in the sponge.

use std::ops::Range;

use multiversion::multiversion;

use super::{distance_to_boundary, sponge_weights};
use crate::config::dynamics::{DynamicsSettings, LateralSettings, RelaxationProfile, SpongeKind};
use crate::field::{Field, Real, Span};
use crate::grid::Grid;
use crate::math::{lerp, select};
use crate::parallel::{Extent, for_each_slab};
use crate::state::{Atmosphere, Flow};

/// The exponential profile falls by this many e-foldings across the boundary zone.
const E_FOLDINGS: Real = 6.0;
/// A weight that changes nothing in single precision.
const NEGLIGIBLE_WEIGHT: Real = 1e-7;

/// The driving model's state at one time, between two that it has given.
#[derive(Clone, Copy)]
pub struct Driving<'a> {
    pub earlier: &'a Atmosphere,
    pub later: &'a Atmosphere,
    /// 0 at the earlier time and 1 at the later.
    pub progress: Real,
}

pub struct Relaxation {
    /// For the mass points, the east faces and the north faces.
    zones: [Zone; 3],
    /// The part of the difference that one step removes, for the layers and half levels of the sponge.
    sponge_layers: Vec<Real>,
    sponge_half_levels: Vec<Real>,
    settings: LateralSettings,
}

struct Zone {
    /// The part of the difference that one step removes: 1 on the boundary lines.
    weight: Field,
    /// For each row, the runs of columns where the weight is not zero.
    columns: Vec<Vec<Range<usize>>>,
}

/// A field's targets at the two times.
#[derive(Clone, Copy)]
struct Target<'a> {
    fields: [&'a Field; 2],
    progress: Real,
}

impl Relaxation {
    pub fn new(grid: &Grid, settings: &DynamicsSettings) -> Self {
        let sponge = settings.sponge.filter(|sponge| sponge.kind == SpongeKind::BoundaryData);
        let [sponge_layers, sponge_half_levels] = sponge_weights(grid, settings, sponge);
        Self {
            zones: [[0.0, 0.0], [0.5, 0.0], [0.0, 0.5]].map(|stagger| Zone::new(grid, &settings.lateral, stagger)),
            sponge_layers,
            sponge_half_levels,
            settings: settings.lateral,
        }
    }

    /// The part of the difference that one step removes at the mass points, next to the lateral boundaries.
    pub fn weight(&self) -> &Field {
        &self.zones[0].weight
    }

    /// Relaxes the flow, and the tracers that the driving model has. Halos are not valid afterwards.
    pub fn apply(&self, grid: &Grid, air: &mut Atmosphere, driving: Driving) {
        let (Driving { earlier, later, progress }, [centres, east_faces, north_faces]) = (driving, &self.zones);
        let zones = [
            Some(east_faces),
            Some(north_faces),
            (!self.settings.free_slip_w).then_some(centres),
            Some(centres),
            Some(centres),
        ];
        for (variable, field) in air.flow.fields_mut().into_iter().enumerate() {
            let target = Target { fields: [earlier, later].map(|state| state.flow.fields()[variable]), progress };
            let sponge = if field.levels() > grid.nk { &self.sponge_half_levels } else { &self.sponge_layers };
            for_each_slab(grid.part.y.all(), field, |j, slab| {
                damp(slab, grid, sponge, target, j);
                zones[variable].inspect(|zone| zone.relax(slab, grid, target, j));
            });
        }
        for (species, tracer) in air.tracers.iter_mut() {
            let (Some(earlier), Some(later)) = (earlier.tracers.get(species), later.tracers.get(species)) else {
                continue;
            };
            let target = Target { fields: [earlier, later], progress };
            for_each_slab(grid.part.y.all(), tracer, |j, slab| {
                damp(slab, grid, &self.sponge_layers, target, j);
                if species.precipitates() && !self.settings.relax_precipitation_at_outflow {
                    centres.relax_at_inflow(slab, grid, &air.flow, target, j);
                } else {
                    centres.relax(slab, grid, target, j);
                }
            });
        }
    }
}

impl Zone {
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

    fn relax(&self, slab: &mut [Real], grid: &Grid, target: Target, j: usize) {
        self.columns[j]
            .iter()
            .for_each(|columns| blend(slab, grid.ni, columns.clone(), self.weight.slab(j), target, j));
    }

    /// As [`Self::relax`], but it leaves alone the points whose wind blows towards the nearest boundary.
    fn relax_at_inflow(&self, slab: &mut [Real], grid: &Grid, flow: &Flow, target: Target, j: usize) {
        let (from_y, outward_y) = nearest_side(&grid.part.y, j);
        let [earlier, later] = target.fields.map(|field| field.slab(j));
        for i in self.columns[j].iter().flat_map(Range::clone) {
            let (from_x, outward_x) = nearest_side(&grid.part.x, i);
            let (wind, outward) =
                if from_x <= from_y { (flow.u.slab(j), outward_x) } else { (flow.v.slab(j), outward_y) };
            let weight = self.weight[[j, 0, i]];
            for n in (i..slab.len()).step_by(grid.ni).filter(|&n| wind[n] * outward <= 0.0) {
                slab[n] = towards(slab[n], lerp(earlier[n], later[n], target.progress), weight);
            }
        }
    }
}

/// Inside a frame the driving model has no values, and nothing changes.
#[inline(always)]
fn towards(value: Real, target: Real, weight: Real) -> Real {
    select(target.is_nan(), value, lerp(value, target, weight))
}

/// The distance in points from local `index` to the nearer end of the total domain, and the sign of that direction.
fn nearest_side(extent: &Extent, index: usize) -> (usize, Real) {
    let (low, high) = (extent.offset + index, extent.total - 1 - (extent.offset + index));
    (if extent.periodic { usize::MAX } else { low.min(high) }, if low < high { -1.0 } else { 1.0 })
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn blend(slab: &mut [Real], ni: usize, columns: Range<usize>, weight: &[Real], target: Target, j: usize) {
    let (weight, earlier, later) = (&weight[columns.clone()], target.fields[0].slab(j), target.fields[1].slab(j));
    for k in 0..target.fields[0].levels() {
        let span = Span::level(ni, k, columns.clone());
        let (value, earlier, later) = (span.write(slab), span.slice(earlier), span.slice(later));
        for n in span.points() {
            value[n] = towards(value[n], lerp(earlier[n], later[n], target.progress), weight[n]);
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn damp(slab: &mut [Real], grid: &Grid, sponge: &[Real], target: Target, j: usize) {
    for (k, &weight) in sponge.iter().enumerate() {
        let span = grid.level(k);
        let (value, earlier, later) =
            (span.write(slab), span.read(target.fields[0], j), span.read(target.fields[1], j));
        for n in span.points() {
            value[n] = towards(value[n], lerp(earlier.at(n), later.at(n), target.progress), weight);
        }
    }
}
