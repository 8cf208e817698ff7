//! The aggregation of the built-in maps, and of any terrain file, to the model's cells: each cell is sampled at several
//! points, for means and for the statistics of the sub-grid scale orography (SSO).

use ndarray::{Array2, ArrayView2, s};

use super::atlas::{Atlas, LandCover, RESOLUTION};
use super::file::TerrainFile;
use crate::grid::GridSpec;
use crate::math::interpolation::InterpolationStencil;
use crate::prep::{map_of, site_of, spacing_of};
use crate::state::SsoParameters;

/// The least and the greatest number of samples along a cell's side.
const MIN_SAMPLES: f64 = 3.0;
const MAX_SAMPLES: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct SubgridSample {
    pub height: f32,
    pub cover: LandCover,
    pub climate: u8,
    is_from_file: bool,
}

pub struct SubgridSamples {
    spec: GridSpec,
    per_side: usize,
    samples: Array2<SubgridSample>,
}

impl SubgridSamples {
    pub fn new(spec: &GridSpec, atlas: &Atlas, terrain: Option<&TerrainFile>) -> Result<Self, String> {
        let finest = terrain.map_or(RESOLUTION, |file| file.mesh.resolution().min(RESOLUTION));
        let per_side = (spacing_of(spec) / finest).ceil().clamp(MIN_SAMPLES, MAX_SAMPLES) as usize;
        let samples = map_of((spec.nj * per_side, spec.ni * per_side), |(j, i)| {
            let site = site_of(spec, [i, j].map(|n| (n as f64 + 0.5) / per_side as f64 - 0.5));
            let (cover, given) = (atlas.cover(site), terrain.and_then(|file| file.height(site)));
            // A file may have bathymetry, which would reach ashore where its coastline differs from ours.
            let floor = || atlas.height(site).min(0.0);
            let height = given
                .map_or_else(|| atlas.height(site), |height| if height < 0.0 { height.max(floor()) } else { height });
            SubgridSample {
                height: height as f32,
                cover,
                climate: atlas.climate(site) as u8,
                is_from_file: given.is_some(),
            }
        });
        let land = samples.iter().filter(|sample| sample.cover == LandCover::Land);
        let lacking =
            100.0 * land.clone().filter(|sample| !sample.is_from_file).count() as f64 / land.count().max(1) as f64;
        if terrain.is_some() && samples.iter().all(|sample| !sample.is_from_file) {
            return Err("the terrain file lies wholly outside the domain".into());
        } else if terrain.is_some() && lacking >= 0.5 {
            log::warn!(
                "the terrain file leaves out {lacking:.0} % of the land; the built-in orography stands in there"
            );
        }
        Ok(Self { spec: *spec, per_side, samples })
    }

    fn cell(&self, (j, i): (usize, usize)) -> ArrayView2<'_, SubgridSample> {
        let n = self.per_side;
        self.samples.slice(s![j * n..(j + 1) * n, i * n..(i + 1) * n])
    }

    /// The mean over each cell of those samples that have a `value`; zero if none has.
    pub fn mean(&self, value: impl Fn(&SubgridSample) -> Option<f64> + Sync) -> Array2<f64> {
        map_of((self.spec.nj, self.spec.ni), |cell| {
            let (sum, count) =
                self.cell(cell).iter().filter_map(&value).fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
            sum / f64::max(count, 1.0)
        })
    }

    /// The sample in the middle of each cell.
    pub fn middle(&self, value: impl Fn(&SubgridSample) -> f64) -> Array2<f64> {
        Array2::from_shape_fn((self.spec.nj, self.spec.ni), |cell| value(&self.cell(cell)[[self.per_side / 2; 2]]))
    }

    /// The sub-grid scale orography that `orography` does not resolve: the fields of [`SsoParameters`], and then the
    /// mean slope `S_ORO`.
    pub fn subgrid_orography(&self, orography: &Array2<f64>) -> [Array2<f64>; 5] {
        let (n, (rows, columns)) = (self.per_side, self.samples.dim());
        let unresolved = map_of((rows, columns), |(j, i)| {
            let position = [i, j].map(|index| (index as f64 + 0.5) / n as f64 - 0.5);
            f64::from(self.samples[[j, i]].height)
                - InterpolationStencil::linear(position, orography.dim()).apply(|at| orography[at])
        });
        let shapes = map_of(orography.dim(), |(j, i)| {
            let dy = spacing_of(&self.spec) / n as f64;
            let dx = dy * self.spec.dlon / self.spec.dlat * self.spec.lat(j as f64).to_radians().cos();
            let points = ndarray::indices((n, n)).into_iter().map(|(row, column)| [j * n + row, i * n + column]);
            let slope = |[j, i]: [usize; 2], height: &dyn Fn([usize; 2]) -> f64| {
                let [j, i] = [j.min(rows - 2), i.min(columns - 2)];
                [(height([j, i + 1]) - height([j, i])) / dx, (height([j + 1, i]) - height([j, i])) / dy]
            };
            let heights_and_slopes: Vec<_> =
                points.clone().map(|at| (unresolved[at], slope(at, &|at| unresolved[at]))).collect();
            let steepness = points.map(|at| slope(at, &|at| self.samples[at].height.into())).map(|[x, y]| x.hypot(y));
            (SsoParameters::statistics(&heights_and_slopes), steepness.sum::<f64>() / (n * n) as f64)
        });
        [0, 1, 2, 3, 4].map(|n| shapes.map(|(shape, steepness)| *shape.get(n).unwrap_or(steepness)))
    }
}
