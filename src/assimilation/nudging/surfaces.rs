//! The surfaces of lateral spreading: model levels, surfaces of constant height, or isentropic surfaces; section 3.7.2.

use crate::assimilation::model_column::{ModelColumn, fractional_index};
use crate::assimilation::observations::Orography;
use crate::config::observations::SurfaceKind;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::State;
use crate::thermo::exner;

/// Near the orography, surfaces of constant height are at most this far (m) apart.
const MAX_SPACING: f64 = 150.0;
/// That finer spacing reaches this far (m) above the highest ground.
const FINE_SPACING_DEPTH: f64 = 500.0;
/// The least ∂θ/∂z (K/m) that is assumed, so that isentropes in neutral air become surfaces of constant height.
const MIN_THETA_GRADIENT: f64 = 2e-3;
/// Above this pressure level (Pa), the vertical correlation scale in θ is four times as large.
const TROPOPAUSE: f64 = 22_500.0;

pub struct SpreadingSurfaces {
    pub kind: SurfaceKind,
    pub count: usize,
    /// Their heights (m) or potential temperatures (K), from the top down. Empty for model levels.
    values: Vec<f64>,
    /// Each cell's position among the surfaces, as a fractional index. `None` for model levels.
    pub cell_positions: Option<Field>,
}

/// The vertical coordinate of the spreading in one column: θ (K) for isentropic surfaces, and else the height (m).
pub struct SpreadingCoordinate<'a> {
    pub column: ModelColumn<'a>,
    pub surfaces: &'a SpreadingSurfaces,
    /// θ on the model levels, made monotonic. Empty unless the surfaces are isentropic.
    thetas: Vec<f64>,
}

/// The spreading surfaces of each class of data.
pub struct SurfacesByData {
    pub upper_air: SpreadingSurfaces,
    pub surface_level: SpreadingSurfaces,
    /// The lowest model level alone.
    pub pressure: SpreadingSurfaces,
}

impl SpreadingSurfaces {
    pub fn new(kind: SurfaceKind, grid: &Grid, state: &State, orography: &Orography) -> Self {
        let values = match kind {
            SurfaceKind::ModelLevels => return Self::levels(grid.nk),
            SurfaceKind::Heights => heights(orography),
            SurfaceKind::Isentropes => {
                let below = |&theta: &f64| Some(theta - (0.05 * (theta - 310.0)).max(1.5)).filter(|&next| next > 220.0);
                std::iter::successors(Some(1000.0), below).collect()
            }
        };
        let mut surfaces = Self { kind, count: values.len(), values, cell_positions: Some(grid.layer_field()) };
        surfaces.locate_cells(grid, state);
        surfaces
    }

    pub fn levels(count: usize) -> Self {
        Self { kind: SurfaceKind::ModelLevels, count, values: Vec::new(), cell_positions: None }
    }

    /// Isentropic surfaces move with the state; the others are fixed.
    pub fn follow_isentropes(&mut self, grid: &Grid, state: &State) {
        if self.kind == SurfaceKind::Isentropes {
            self.locate_cells(grid, state);
        }
    }

    fn locate_cells(&mut self, grid: &Grid, state: &State) {
        let mut cell_positions = self.cell_positions.take();
        for_each_slab(grid.part.y.all(), cell_positions.as_mut(), |j, slab| {
            let Some(slab) = slab else { return };
            for i in grid.part.x.all() {
                let vertical = self.coordinate_in(ModelColumn { grid, state, j, i });
                let position = |k| {
                    fractional_index(self.count, |n| self.values[n], vertical.of_model_level(k))
                        .clamp(0.0, (self.count - 1) as f64)
                };
                (0..grid.nk).for_each(|k| slab[k * grid.ni + i] = position(k) as Real);
            }
        });
        self.cell_positions = cell_positions;
    }

    /// Fills `row` with [`SpreadingCoordinate::correction_variable`] on one surface, along this rank's row `j`.
    pub fn correction_variables(&self, grid: &Grid, state: &State, j: usize, surface: usize, row: &mut [Real]) {
        if self.kind == SurfaceKind::ModelLevels {
            let [t0, t, p0, p] = [&grid.t0, &state.air.flow.t, &grid.p0, &state.air.flow.p]
                .map(|field| &field.row(j, surface)[..row.len()]);
            row.iter_mut()
                .enumerate()
                .for_each(|(i, correction_variable)| *correction_variable = (t0[i] + t[i]) / exner(p0[i] + p[i]));
        } else {
            row.iter_mut().enumerate().for_each(|(i, correction_variable)| {
                *correction_variable =
                    self.coordinate_in(ModelColumn { grid, state, j, i }).correction_variable(surface) as Real
            });
        }
    }

    pub fn coordinate_in<'a>(&'a self, column: ModelColumn<'a>) -> SpreadingCoordinate<'a> {
        let mut thetas: Vec<f64> = Vec::new();
        for k in (0..column.grid.nk).take_while(|_| self.kind == SurfaceKind::Isentropes) {
            let max_theta = thetas
                .last()
                .map_or(f64::INFINITY, |above| above - MIN_THETA_GRADIENT * (column.z(k - 1) - column.z(k)));
            thetas.push(column.theta(k).min(max_theta));
        }
        SpreadingCoordinate { column, surfaces: self, thetas }
    }
}

/// The heights (m) of the model levels over the sea, with more between them in the range of the orography.
fn heights(orography: &Orography) -> Vec<f64> {
    let [low, high] =
        [f64::min, f64::max].map(|extreme| orography.ground.iter().map(|&z| wide(z)).reduce(extreme).unwrap_or(0.0));
    let centres: Vec<_> = orography.half_levels.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
    let between = |pair: &[f64]| {
        let (upper, lower) = (pair[0], pair[1]);
        let count =
            if high > low && lower < high + FINE_SPACING_DEPTH { ((upper - lower) / MAX_SPACING).ceil() } else { 1.0 };
        (0..count as usize).map(move |n| upper - (upper - lower) * n as f64 / count)
    };
    centres.windows(2).flat_map(between).chain(centres.last().copied()).collect()
}

impl SpreadingCoordinate<'_> {
    /// The coordinate of model level `k`.
    pub fn of_model_level(&self, k: usize) -> f64 {
        self.thetas.get(k).copied().unwrap_or_else(|| self.column.z(k))
    }

    /// The coordinate of a spreading surface.
    pub fn of_surface(&self, surface: usize) -> f64 {
        self.surfaces.values.get(surface).copied().unwrap_or_else(|| self.column.z(surface))
    }

    /// The difference of the coordinate that counts as 1 in the vertical weights at a fractional model level: the scale
    /// height `R T_v / g` (m), which makes distances differences in ln p (eq. 3.57), or 1 K or 4 K of θ.
    pub fn unit(&self, model_level: f64) -> f64 {
        let k = (model_level.round() as usize).min(self.column.lowest());
        match self.surfaces.kind {
            SurfaceKind::Isentropes if self.column.p(k) < TROPOPAUSE => 4.0,
            SurfaceKind::Isentropes => 1.0,
            _ => self.column.scale_height(k),
        }
    }

    /// Interpolates `value(k)` from the model levels to a spreading surface. It is constant beyond the column's ends.
    pub fn on_surface(&self, surface: usize, value: impl Fn(usize) -> f64) -> f64 {
        let Some(&coordinate) = self.surfaces.values.get(surface) else { return value(surface) };
        let model_level = fractional_index(self.column.grid.nk, |k| self.of_model_level(k), coordinate);
        self.column.interpolate(model_level.clamp(0.0, self.column.lowest() as f64), value)
    }

    /// The variable of the non-isotropic correction (eq. 3.63) on a surface: ln p on isentropes, and else θ (K).
    pub fn correction_variable(&self, surface: usize) -> f64 {
        self.on_surface(surface, |k| if self.thetas.is_empty() { self.column.theta(k) } else { self.column.p(k).ln() })
    }
}
