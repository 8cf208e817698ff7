//! The rotated Arakawa-C/Lorenz grid: where the points are, how far apart, and the reference atmosphere on them.
//!
//! Cell `(j, k, i)` has `u` on its east face, `v` on its north face and `w` on its top face, half level `k`.
//! Half level `nk` is the ground.

mod ground;
mod reference;
mod rotation;
mod vertical;

use ndarray::Array2;

pub use ground::GroundLayers;
pub use reference::{ReferenceAtmosphere, ReferenceProfile};
pub use rotation::{LatLon, RotatedPole, wrap_longitude};
pub use vertical::{CoordinateKind, Sleve, VerticalCoordinate};

use crate::field::{Field, Real, Span, wide};
use crate::parallel::Subdomain;
use crate::thermo::exact::{EARTH_RADIUS, EARTH_ROTATION, GRAVITY, R_DRY};

/// The total domain, boundary lines included. Angles are rotated coordinates in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GridSpec {
    pub pole: RotatedPole,
    /// The south-western mass point.
    pub start_lon: f64,
    pub start_lat: f64,
    pub dlon: f64,
    pub dlat: f64,
    pub ni: usize,
    pub nj: usize,
    /// The number of layers.
    pub nk: usize,
}

impl GridSpec {
    /// The rotated longitude of column `i` of the total domain; a face has a half-integer `i`.
    pub fn lon(&self, i: f64) -> f64 {
        self.start_lon + i * self.dlon
    }

    /// The rotated latitude of row `j` of the total domain.
    pub fn lat(&self, j: f64) -> f64 {
        self.start_lat + j * self.dlat
    }

    /// The fractional column and row of a geographical latitude and longitude. They may lie outside the domain.
    pub fn position(&self, LatLon { lat, lon }: LatLon) -> [f64; 2] {
        let (LatLon { lat, lon }, middle) = (self.pole.to_rotated(lat, lon), 0.5 * (self.ni as f64 - 1.0));
        [middle + wrap_longitude(lon - self.lon(middle)) / self.dlon, (lat - self.start_lat) / self.dlat]
    }
}

/// Choices of the dynamical core that shape the grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geometry {
    /// A sphere; otherwise a plane with the spacing of the rotated equator and one Coriolis parameter.
    pub spherical: bool,
    pub rotating: bool,
    /// Whether the `LogPressure` reference state of a layer is the mean of its half levels (guide eq. 3.11), as
    /// the first fast-wave solver has it, and not the value at its centre.
    pub layer_mean_reference: bool,
}

/// What a grid is built from. Every rank holds the orography of the total domain, indexed `[j, i]`.
#[derive(Clone, Debug)]
pub struct Terrain {
    pub orography: Array2<f64>,
    pub vertical: VerticalCoordinate,
    pub reference: ReferenceAtmosphere,
}

/// The metadata of half levels whose heights (HHL) were read from a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GivenHeights {
    /// `ivctype`, and GRIB2's name for them.
    pub kind: Option<u8>,
    pub uuid: Option<[u8; 16]>,
}

#[derive(Debug, thiserror::Error)]
pub enum GridError {
    #[error("the vertical coordinate has {found} half levels, but ke_tot = {layers} needs {}", layers + 1)]
    LevelCount { found: usize, layers: usize },
    #[error(
        "layer {k} has no thickness at i = {i}, j = {j}, over ground {ground:.0} m high; \
         check the order of the levels, raise vcflat or smooth the orography"
    )]
    CrossingLevels { i: usize, j: usize, k: usize, ground: f64 },
    #[error("the reference atmosphere ends below the model top at {0:.0} m; use irefatm = 2 or a lower top")]
    ReferenceEnds(f64),
}

/// The spherical metric of one row.
#[derive(Clone, Copy, Debug)]
pub struct RowMetric {
    /// 1 / dx (1/m) at the mass and `u` points.
    pub rdx: Real,
    /// 1 / dx (1/m) at the `v` points.
    pub rdx_v: Real,
    /// 1 / dy (1/m).
    pub rdy: Real,
    /// A cell's area relative to one on the rotated equator.
    pub area: Real,
    /// The lengths of a cell's south and north faces divided by its area (1/m).
    pub south: Real,
    pub north: Real,
    /// tan(latitude) / radius (1/m) at the mass and at the `v` points.
    pub curvature: Real,
    pub curvature_v: Real,
}

/// One rank's part of the grid. Its fields are valid in the halo too.
pub struct Grid {
    pub spec: GridSpec,
    pub part: Subdomain,
    /// Local columns, halo included.
    pub ni: usize,
    /// The number of layers.
    pub nk: usize,
    pub vertical: VerticalCoordinate,
    pub reference: ReferenceAtmosphere,
    /// If there are any, `vertical` gives only the heights over the sea and the number of flat levels.
    pub given_heights: Option<GivenHeights>,
    /// COSMO's standard layers, unless [`Grid::with_ground`] gives others.
    pub ground: GroundLayers,
    /// The number of half levels, from the top, that are flat everywhere: `nk + 1` over a plain.
    pub flat_half_levels: usize,
    pub rows: Vec<RowMetric>,
    /// The smallest dx of the total domain, and dy (m).
    pub spacing: [f64; 2],
    /// Geographical latitude and longitude (degrees) of the mass points.
    pub latitude: Field<f64>,
    pub longitude: Field<f64>,
    /// Coriolis parameter (1/s) at the mass points.
    pub coriolis: Field,
    /// The horizontal components of `2 Omega` (1/s) along x and y, at the mass points.
    pub horizontal_coriolis: [Field; 2],
    /// Height (m) above sea level of the `nk + 1` half levels.
    pub hhl: Field,
    /// 1 / layer thickness (1/m).
    pub rdz: Field,
    /// Reference pressure (Pa), temperature (K), density (kg/m3) and temperature gradient (K/m) of the layers.
    pub p0: Field,
    pub t0: Field,
    pub rho0: Field,
    pub t0_gradient: Field,
    layer_mean_reference: bool,
}

impl Grid {
    pub fn new(spec: GridSpec, part: Subdomain, geometry: Geometry, terrain: Terrain) -> Result<Self, GridError> {
        let hhl = half_level_heights(&spec, &part, &terrain)?;
        Self::with_heights(spec, part, geometry, terrain, hhl, None)
    }

    /// A grid whose half levels have the heights `hhl`.
    pub fn with_heights(
        spec: GridSpec,
        part: Subdomain,
        geometry: Geometry,
        terrain: Terrain,
        hhl: Field,
        given_heights: Option<GivenHeights>,
    ) -> Result<Self, GridError> {
        check_heights(&part, &terrain, &hhl)?;
        let (nk, Terrain { orography, vertical, reference }) = (spec.nk, terrain);
        let is_plain = orography.iter().all(|&height| height == orography[[0, 0]]);

        let layer_mean_reference = geometry.layer_mean_reference && is_log_pressure(&reference);
        let layers = |value: &dyn Fn(f64, f64) -> f64| {
            Field::from_fn(part.shape(nk), |j, k, i| value(wide(hhl[[j, k, i]]), wide(hhl[[j, k + 1, i]])) as Real)
        };
        let pressure = |top, bottom| layer_pressure(&reference, layer_mean_reference, top, bottom);
        let density = |top: f64, bottom: f64| match layer_mean_reference {
            true => (reference.pressure(bottom) - reference.pressure(top)) / (GRAVITY * (top - bottom)),
            false => pressure(top, bottom) / (R_DRY * reference.temperature(0.5 * (top + bottom))),
        };

        let place = |j: f64, i: f64| spec.pole.to_geographic(spec.lat(j), spec.lon(i));
        let local_place = |j: usize, i: usize| place((part.y.offset + j) as f64, (part.x.offset + i) as f64);
        // The component of `2 Omega` along x, y or z equals the Coriolis parameter at the point towards which that axis
        // points.
        let coriolis = |axis: usize| {
            Field::from_fn(part.shape(1), |j, _, i| {
                let (lat, lon) = match geometry.spherical {
                    true => (spec.lat(part.y.global(j) as f64), spec.lon(part.x.global(i) as f64)),
                    false => (spec.lat(0.5 * (spec.nj - 1) as f64), spec.lon(0.5 * (spec.ni - 1) as f64)),
                };
                let (lat, lon) = [(0.0, lon + 90.0), (lat + 90.0, lon), (lat, lon)][axis];
                let latitude = spec.pole.to_geographic(lat, lon).lat;
                if geometry.rotating { (2.0 * EARTH_ROTATION * latitude.to_radians().sin()) as Real } else { 0.0 }
            })
        };
        let row = |j: usize| row_metric(&spec, geometry.spherical, j as f64);
        let rdx_max = (0..spec.nj).map(|j| row(j).rdx).fold(0.0, Real::max);

        Ok(Self {
            flat_half_levels: if is_plain { nk + 1 } else { vertical.flat_half_levels().clamp(1, nk) },
            rows: part.y.all().map(|j| row(part.y.global(j))).collect(),
            spacing: [1.0 / wide(rdx_max), 1.0 / wide(row(0).rdy)],
            latitude: Field::from_fn(part.shape(1), |j, _, i| local_place(j, i).lat),
            longitude: Field::from_fn(part.shape(1), |j, _, i| local_place(j, i).lon),
            coriolis: coriolis(2),
            horizontal_coriolis: [0, 1].map(coriolis),
            rdz: layers(&|top, bottom| 1.0 / (top - bottom)),
            p0: layers(&pressure),
            t0: layers(&|top, bottom| pressure(top, bottom) / (R_DRY * density(top, bottom))),
            rho0: layers(&density),
            t0_gradient: layers(&|top, bottom| reference.temperature_gradient(0.5 * (top + bottom))),
            ni: part.x.len,
            spec,
            part,
            nk,
            vertical,
            reference,
            given_heights,
            ground: GroundLayers::default(),
            hhl,
            layer_mean_reference,
        })
    }

    pub fn with_ground(self, ground: &GroundLayers) -> Self {
        Self { ground: ground.clone(), ..self }
    }

    /// Lets the earth turn the other way, as it does in a run backward in time.
    pub fn reverse_rotation(&mut self) {
        let fields = self.horizontal_coriolis.iter_mut().chain([&mut self.coriolis]);
        fields.flat_map(Field::values_mut).for_each(|value| *value = -*value);
    }

    /// A row with the levels and the reference atmosphere of row `j`. Over a plain one row serves for all, and so stays
    /// in the cache.
    #[inline(always)]
    pub fn terrain_row(&self, j: usize) -> usize {
        if self.flat_half_levels > self.nk { self.part.y.halo } else { j }
    }

    /// A field of zeros on the layers.
    pub fn layer_field(&self) -> Field {
        Field::zeros(self.part.shape(self.nk))
    }

    /// A field of zeros on the half levels.
    pub fn half_level_field(&self) -> Field {
        Field::zeros(self.part.shape(self.nk + 1))
    }

    /// A two-dimensional field of zeros.
    pub fn surface_field<T: Copy + Default>(&self) -> Field<T> {
        Field::zeros(self.part.shape(1))
    }

    /// Scratch memory for one slab of layers or of half levels.
    pub fn scratch_slab(&self) -> Vec<Real> {
        vec![0.0; (self.nk + 1) * self.ni]
    }

    /// A slab that is 1 in the columns `i` for which `holds(i)`, and 0 in the others.
    pub fn column_mask(&self, holds: impl Fn(usize) -> bool) -> Vec<Real> {
        (0..(self.nk + 1) * self.ni).map(|n| if holds(n % self.ni) { 1.0 } else { 0.0 }).collect()
    }

    /// The interior columns of level `k`.
    #[inline(always)]
    pub fn level(&self, k: usize) -> Span {
        Span::level(self.ni, k, self.part.x.interior())
    }

    /// The interior columns of `levels`, and the halo columns between them.
    #[inline(always)]
    pub fn levels(&self, levels: std::ops::Range<usize>) -> Span {
        Span::new(self.ni, levels, self.part.x.interior())
    }

    /// Every point of a slab of layers, for work that needs no neighbours.
    #[inline(always)]
    pub fn whole_slab(&self) -> Span {
        Span::new(self.ni, 0..self.nk, 0..self.ni)
    }

    /// The shifts to the layers above and below layer `k`. The shift is 0 beyond the top and the lowest layer.
    #[inline(always)]
    pub fn vertical_neighbours(&self, k: usize) -> [isize; 2] {
        [-isize::from(k > 0), isize::from(k + 1 < self.nk)]
    }

    /// The reference pressure (Pa) of half level `k` over the sea.
    pub fn pressure_over_sea(&self, k: usize) -> f64 {
        self.reference.pressure(self.vertical.sea_level_height(k, &self.reference))
    }

    /// The height (m) of the centre of a layer.
    pub fn layer_height(&self, [j, k, i]: [usize; 3]) -> f64 {
        0.5 * (wide(self.hhl[[j, k, i]]) + wide(self.hhl[[j, k + 1, i]]))
    }

    /// What to add to a file's `PP` to get our pressure perturbation (Pa).
    ///
    /// With the `LogPressure` reference atmosphere, files count `PP` from the mean of the two half levels.
    pub fn file_pressure_offset(&self, [j, k, i]: [usize; 3]) -> f64 {
        let (top, bottom) = (wide(self.hhl[[j, k, i]]), wide(self.hhl[[j, k + 1, i]]));
        file_reference_pressure(&self.reference, top, bottom)
            - layer_pressure(&self.reference, self.layer_mean_reference, top, bottom)
    }
}

/// The pressure (Pa) from which files count `PP`, in the layer between these heights (m).
pub fn file_reference_pressure(reference: &ReferenceAtmosphere, top: f64, bottom: f64) -> f64 {
    layer_pressure(reference, is_log_pressure(reference), top, bottom)
}

fn is_log_pressure(reference: &ReferenceAtmosphere) -> bool {
    matches!(reference.profile, ReferenceProfile::LogPressure { .. })
}

fn layer_pressure(reference: &ReferenceAtmosphere, layer_mean: bool, top: f64, bottom: f64) -> f64 {
    match layer_mean {
        true => 0.5 * (reference.pressure(top) + reference.pressure(bottom)),
        false => reference.pressure(0.5 * (top + bottom)),
    }
}

fn half_level_heights(spec: &GridSpec, part: &Subdomain, terrain: &Terrain) -> Result<Field, GridError> {
    let Terrain { orography, vertical, reference } = terrain;
    if vertical.values.len() != spec.nk + 1 {
        return Err(GridError::LevelCount { found: vertical.values.len(), layers: spec.nk });
    }
    let smooth = vertical.smooth_orography(orography);
    Ok(Field::from_fn(part.shape(spec.nk + 1), |j, k, i| {
        let point = [part.y.global(j), part.x.global(i)];
        vertical.height(k, orography[point], smooth[point], reference) as Real
    }))
}

fn check_heights(
    part: &Subdomain,
    Terrain { vertical, reference, .. }: &Terrain,
    hhl: &Field,
) -> Result<(), GridError> {
    let top = vertical.sea_level_height(0, reference);
    if reference.temperature(top).partial_cmp(&0.0).is_none_or(|order| order.is_le()) {
        return Err(GridError::ReferenceEnds(top));
    }
    let nk = hhl.levels() - 1;
    for (j, k, i) in ndarray::indices(part.shape(nk)) {
        if hhl[[j, k, i]].partial_cmp(&hhl[[j, k + 1, i]]).is_none_or(|order| order.is_le()) {
            let ground = wide(hhl[[j, nk, i]]);
            return Err(GridError::CrossingLevels {
                i: part.x.global(i) + 1,
                j: part.y.global(j) + 1,
                k: k + 1,
                ground,
            });
        }
    }
    Ok(())
}

fn row_metric(spec: &GridSpec, spherical: bool, j: f64) -> RowMetric {
    let [south, centre, north] = [j - 0.5, j, j + 0.5].map(|j| if spherical { spec.lat(j).to_radians() } else { 0.0 });
    let (dx_equator, dy) = (EARTH_RADIUS * spec.dlon.to_radians(), EARTH_RADIUS * spec.dlat.to_radians());
    RowMetric {
        rdx: (1.0 / (dx_equator * centre.cos())) as Real,
        rdx_v: (1.0 / (dx_equator * north.cos())) as Real,
        rdy: (1.0 / dy) as Real,
        area: centre.cos() as Real,
        south: (south.cos() / (dy * centre.cos())) as Real,
        north: (north.cos() / (dy * centre.cos())) as Real,
        curvature: (centre.tan() / EARTH_RADIUS) as Real,
        curvature_v: (north.tan() / EARTH_RADIUS) as Real,
    }
}
