//! From the strokes of one variable to its sums in each cell, over all sets of observing systems; eqs. 3.11 to 3.15.

use multiversion::multiversion;

use super::brush::{Brush, Tint};
use super::canvas::{Canvas, Line, Sums};
use super::hydrostatic::Fading;
use super::sheets::Sheets;
use super::strokes::{SCALES, Stroke};
use crate::assimilation::observations::{Shape, Terrain};
use crate::assimilation::quality::Moment;
use crate::config::observations::{HUMIDITY, NudgingSettings, PRESSURE, Spread, Surfaces, TEMPERATURE, WIND};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{add_scaled, max};
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::State;
use crate::thermo::exact::EARTH_RADIUS;
use crate::thermo::exner;

/// The least horizontal scale spans so many nodes.
const NODES_IN_SCALE: f64 = 4.0;

pub struct Spreading {
    /// Aloft, at the surface, and for pressure.
    pub sheets: [Sheets; 3],
    /// For each variable, aloft and at the surface.
    canvases: [[Canvas; 2]; 4],
    /// The set of observing systems that was painted last, and the totals of those of its variable before it.
    painted: Option<Set>,
    earlier: Option<[Field; 4]>,
}

#[derive(Clone, Copy)]
struct Set {
    variable: usize,
    bias: Real,
    joint_bias: Real,
    follows_others: bool,
}

/// For one row.
#[derive(Default)]
pub struct Scratch {
    cells: Vec<Sums>,
    line: Line,
    totals: [Vec<Real>; 4],
}

impl Spreading {
    pub fn new(grid: &Grid, state: &State, settings: &NudgingSettings, terrain: &Terrain) -> Self {
        let canvas = |variable: usize, spread: &Spread, factor: f64| {
            let least = factor * (spread.scale[variable] + spread.varying_scale[variable] * SCALES[0]);
            let step = EARTH_RADIUS * grid.spec.dlon.max(grid.spec.dlat).to_radians();
            // A tone is not smooth.
            let has_tone = variable == PRESSURE || spread.likeness[variable].is_some();
            let stride = if has_tone { 1 } else { (least / (NODES_IN_SCALE * step)).max(1.0) as usize };
            Canvas::new(&grid.spec, stride, [grid.part.x, grid.part.y].map(|axis| axis.offset..axis.offset + axis.len))
        };
        let [aloft, at_surface] =
            [&settings.aloft, &settings.at_surface].map(|spread| Sheets::new(spread.surfaces, grid, state, terrain));
        let factor = |variable| {
            if variable == HUMIDITY && settings.rates[4][HUMIDITY] > 0.0 { settings.gps_scale.min(1.0) } else { 1.0 }
        };
        Self {
            sheets: [aloft, at_surface, Sheets::levels(1)],
            canvases: [0, 1, 2, 3]
                .map(|n| [canvas(n, &settings.aloft, factor(n)), canvas(n, &settings.at_surface, 1.0)]),
            painted: None,
            earlier: None,
        }
    }

    /// Prepares the [`Self::totals`] of a variable; `false` if nothing acts on it.
    pub fn spread(
        &mut self,
        variable: usize,
        strokes: &[Stroke],
        Moment { grid, state, settings, .. }: Moment,
        scratch: &mut PerThread<Scratch>,
    ) -> bool {
        let settings = &settings.nudging;
        let (systems, is_pressure) = (&settings.systems, variable == PRESSURE);
        let (biases, joint_bias) =
            if is_pressure { (&[systems.pressure_bias][..], 0.0) } else { (&systems.biases[..], systems.joint_bias) };
        let mut chosen = vec![[Vec::new(), Vec::new()]; biases.len()];
        for stroke in strokes.iter().filter(|stroke| stroke.variable == variable) {
            let set = if biases.len() > 1 { systems.set_of(stroke.one.kind, stroke.one.code) } else { 0 };
            chosen[set][usize::from(stroke.one.shape == Shape::Surface)].push(stroke);
        }
        let acting = chosen.iter().zip(biases).filter(|(strokes, _)| strokes.iter().any(|list| !list.is_empty()));
        self.painted = None;
        for (strokes, &bias) in acting {
            let follows_others = self.painted.is_some();
            if follows_others {
                self.set_aside(grid, state, scratch);
            }
            for (n, spread) in [&settings.aloft, &settings.at_surface].into_iter().enumerate() {
                let likeness = spread.likeness[variable].map_or(Tint::Nothing, |square| Tint::Likeness(square as Real));
                let tint = if is_pressure { Tint::Terrain(Fading::new(&settings.balance)) } else { likeness };
                let tones = |j: usize, sheet: usize, row: &mut [Real]| {
                    let (j, row) = ((j - grid.part.y.offset).min(grid.part.y.len - 1), &mut row[..grid.ni]);
                    let [p0, p] = [&grid.p0, &state.air.flow.p].map(|field| field.row(j, grid.nk - 1));
                    match is_pressure {
                        true => row.iter_mut().zip(p0.iter().zip(p)).for_each(|(tone, (p0, p))| *tone = p0 + p),
                        false => self.sheets[n].tones(grid, state, j, sheet, row),
                    }
                };
                self.canvases[variable][n].paint(&strokes[n], Brush { is_wind: variable == WIND, bias, tint }, tones);
            }
            self.painted = Some(Set { variable, bias, joint_bias, follows_others });
        }
        self.painted.is_some()
    }

    /// The four sums, over all sets, in row `j` for the variable that was spread last. Pressure has one layer.
    pub fn totals<'a>(&self, grid: &Grid, state: &State, j: usize, scratch: &'a mut Scratch) -> [&'a [Real]; 4] {
        let follows_others = self.painted.is_some_and(|set| set.follows_others);
        let totals = self.of_painted(grid, state, j, scratch);
        for (totals, earlier) in totals.iter_mut().zip(self.earlier.iter().flatten().filter(|_| follows_others)) {
            add_scaled(totals, 1.0, earlier.slab(j));
        }
        totals.each_ref().map(Vec::as_slice)
    }

    /// Adds the painted set to the earlier ones, so that its canvases are free.
    fn set_aside(&mut self, grid: &Grid, state: &State, scratch: &mut PerThread<Scratch>) {
        let mut earlier = self.earlier.take().unwrap_or_else(|| [(); 4].map(|()| grid.layer_field()));
        if self.painted.is_some_and(|set| !set.follows_others) {
            earlier.iter_mut().for_each(|field| field.fill(0.0));
        }
        for_each_slab_with(grid.part.y.all(), earlier.each_mut(), scratch, |j, slabs, scratch| {
            let totals = self.of_painted(grid, state, j, scratch);
            slabs.into_iter().zip(totals).for_each(|(slab, totals)| add_scaled(slab, 1.0, totals));
        });
        self.earlier = Some(earlier);
    }

    fn of_painted<'a>(&self, grid: &Grid, state: &State, j: usize, scratch: &'a mut Scratch) -> &'a mut [Vec<Real>; 4] {
        let (set, Scratch { cells, line, totals }) = (self.painted.expect("a variable has been spread"), scratch);
        let (sheets, len) = match set.variable {
            PRESSURE => ([&self.sheets[2]; 2], grid.ni),
            _ => ([&self.sheets[0], &self.sheets[1]], grid.ni * grid.nk),
        };
        cells.clear();
        cells.resize(len, [0.0; 4]);
        // Along isentropes the increments are of potential temperature, so those sheets go first and are converted.
        for is_potential in [true, false] {
            let painted = self.canvases[set.variable].iter().zip(sheets).filter(|(canvas, _)| !canvas.is_blank());
            let chosen = painted.filter(|(_, sheets)| {
                is_potential == (set.variable == TEMPERATURE && sheets.surfaces == Surfaces::Isentropes)
            });
            let mut has_any = false;
            for (canvas, sheets) in chosen {
                canvas.add_to(cells, grid, j, sheets.places.as_ref().map(|places| places.slab(j)), line);
                has_any = true;
            }
            if is_potential && has_any {
                let pressures = grid.p0.slab(j).iter().zip(state.air.flow.p.slab(j));
                cells.iter_mut().zip(pressures).for_each(|(cell, (p0, p))| cell[2] *= exner(p0 + p));
            }
        }
        totals.iter_mut().for_each(|totals| totals.resize(len, 0.0));
        let [weights, shares, x, y] = &mut *totals;
        count_as_one(weights, shares, x, y, cells, set);
        totals
    }
}

/// A set counts as one observation, of its net weight and increment.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn count_as_one(weights: &mut [Real], shares: &mut [Real], x: &mut [Real], y: &mut [Real], cells: &[Sums], set: Set) {
    for ((((weight, share), x), y), cell) in weights.iter_mut().zip(shares).zip(x).zip(y).zip(cells) {
        let inverse = 1.0 / max(cell[0] + set.bias, 1e-15);
        *weight = cell[1] * inverse;
        let factor = (*weight + set.joint_bias) * inverse;
        (*share, *x, *y) = (factor * cell[1], factor * cell[2], factor * cell[3]);
    }
}
