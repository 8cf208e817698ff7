//! The sums of weights and of weighted increments on the sheets; eqs. 3.11 and 3.12.
//!
//! They are smooth, so on a fine grid they are summed only at a lattice of its points, the *nodes*.

use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;

use super::brush::{Bearing, Brush, Load, Tile, Tint};
use super::strokes::Stroke;
use crate::field::{LANES, Lanes, Real, lanes};
use crate::grid::{Grid, GridSpec};
use crate::math::{lerp, max};
use crate::thermo::exact::EARTH_RADIUS;

/// So many rows are painted together, so that a stroke is fetched from memory less often.
const BAND: usize = 8;

/// Of the weights w; of w (w + bias); and of that times the two parts of the increment.
pub type Sums = [Real; 4];

pub struct Canvas {
    spec: GridSpec,
    pub stride: usize,
    /// The nodes along x and y, counted in the total domain.
    pub nodes: [Range<usize>; 2],
    /// The sheets that have been painted.
    sheets: Range<usize>,
    /// For each row of nodes, block by block and within each sheet by sheet.
    rows: Vec<Vec<Tile>>,
}

/// What the rows need of a stroke, close together in memory.
struct Placed<'a> {
    point: [usize; 2],
    first: usize,
    load: Load<'a>,
    /// Of its rotated latitude.
    sine: Real,
    cosine: Real,
    /// In m, and the canvas's own rows within that.
    reach: Real,
    rows: Range<usize>,
}

impl Canvas {
    /// It covers the `points` of the total domain along x and y.
    pub fn new(spec: &GridSpec, stride: usize, points: [Range<usize>; 2]) -> Self {
        let nodes = points.map(|points| points.start / stride..(points.end - 1) / stride + 2);
        Self { spec: *spec, stride, sheets: 0..0, rows: vec![Vec::new(); nodes[1].len()], nodes }
    }

    pub fn is_blank(&self) -> bool {
        self.sheets.is_empty()
    }

    /// Replaces the sums by those of `strokes`. With a tint, `tones(j, sheet, row)` fills a row with the tones of
    /// the nodes in row `j` of the total domain.
    pub fn paint(&mut self, strokes: &[&Stroke], brush: Brush, tones: impl Fn(usize, usize, &mut [Real]) + Sync) {
        let first = strokes.iter().map(|stroke| stroke.first).min().unwrap_or(0);
        self.sheets = first..strokes.iter().map(|stroke| stroke.first + stroke.rungs.len()).max().unwrap_or(0);
        let placed: Vec<_> =
            strokes.iter().map(|stroke| self.place(stroke)).filter(|one| !one.rows.is_empty()).collect();
        let (mut rows, depth, blocks) =
            (std::mem::take(&mut self.rows), self.sheets.len(), self.nodes[0].len().div_ceil(LANES));
        rows.par_chunks_mut(BAND).enumerate().for_each(|(band, rows)| {
            let own = band * BAND..band * BAND + rows.len();
            let strokes: Vec<_> =
                placed.iter().filter(|one| one.rows.start < own.end && own.start < one.rows.end).collect();
            for sums in rows.iter_mut() {
                sums.clear();
                sums.resize(blocks * depth, Tile::default());
            }
            let is_tinted = !matches!(brush.tint, Tint::Nothing) && !strokes.is_empty();
            let (mut all, mut line) =
                (vec![Lanes::ZERO; if is_tinted { rows.len() * blocks * depth } else { 0 }], vec![1.0; blocks * LANES]);
            for (row, sheet) in
                (0..rows.len()).filter(|_| is_tinted).flat_map(|row| (0..depth).map(move |sheet| (row, sheet)))
            {
                tones((self.nodes[1].start + own.start + row) * self.stride, first + sheet, &mut line);
                (0..blocks).for_each(|block| {
                    all[(row * blocks + block) * depth + sheet] = lanes(|lane| line[block * LANES + lane])
                });
            }
            paint_band(self, rows, own.start, &all, &strokes, brush);
        });
        self.rows = rows;
    }

    fn place<'a>(&self, stroke: &'a Stroke) -> Placed<'a> {
        let (&Stroke { first, gain, cut_off, .. }, point) = (stroke, stroke.one.point);
        let (sine, cosine) = (self.spec.lat(point[1] as f64).to_radians() as Real).sin_cos();
        let reach = cut_off * stroke.rungs.iter().fold(0.0, |most, rung| max(most, rung.scale));
        let rows = self.within(1, point[1], reach / (EARTH_RADIUS * self.spec.dlat.to_radians()) as Real);
        Placed { point, first, load: Load { rungs: &stroke.rungs, gain, cut_off }, sine, cosine, reach, rows }
    }

    /// The canvas's own indices of the nodes along an axis that may lie within so many points of a `point`.
    #[inline(always)]
    fn within(&self, axis: usize, point: usize, points: Real) -> Range<usize> {
        let (nodes, reach) = (&self.nodes[axis], (points as i32).min(1 << 30) as usize + 1);
        let ends = [point.saturating_sub(reach).div_ceil(self.stride), (point + reach) / self.stride + 1];
        let [start, end] = ends.map(|node| node.clamp(nodes.start, nodes.end) - nodes.start);
        start..end
    }

    /// At the canvas's own node `[i, j]`.
    pub fn sums(&self, [i, j]: [usize; 2], sheet: usize) -> Sums {
        match self.sheets.contains(&sheet) {
            true => self.rows[j][i / LANES * self.sheets.len() + sheet - self.sheets.start].0.map(|sum| sum[i % LANES]),
            false => [0.0; 4],
        }
    }

    /// Adds the sums to the `cells` of this rank's row `j`, which lie at the `places` or else on the sheets.
    pub fn add_to(&self, cells: &mut [Sums], grid: &Grid, j: usize, places: Option<&[Real]>, line: &mut Line) {
        let (stride, first) = (self.stride, grid.part.x.offset);
        line.columns.clear();
        line.columns.extend(
            (first..first + grid.ni).map(|i| (i / stride - self.nodes[0].start, (i % stride) as Real / stride as Real)),
        );
        fill_line(self, line, grid.part.y.offset + j);
        add_line(cells, line, places, self.sheets.clone(), stride > 1);
    }
}

/// Scratch: the sums of a canvas along one row of points, at its columns of nodes.
#[derive(Default)]
pub struct Line {
    /// Sheet by sheet, with a blank one on either side.
    sums: Vec<Sums>,
    /// For each point, the node to its west and the share of the next.
    columns: Vec<(usize, Real)>,
}

/// For row `j` of the total domain.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn fill_line(canvas: &Canvas, line: &mut Line, j: usize) {
    let (stride, depth, width) = (canvas.stride, canvas.sheets.len(), canvas.nodes[0].len().next_multiple_of(LANES));
    let (row, share) = (j / stride - canvas.nodes[1].start, (j % stride) as Real / stride as Real);
    line.sums.resize((depth + 2) * width, [0.0; 4]);
    [0, depth + 1].into_iter().for_each(|sheet| line.sums[sheet * width..][..width].fill([0.0; 4]));
    let blocks = canvas.rows[row].chunks_exact(depth).zip(canvas.rows[row + 1].chunks_exact(depth));
    for (block, (south, north)) in blocks.enumerate() {
        for (sheet, (Tile(south), Tile(north))) in south.iter().zip(north).enumerate() {
            let mut sums = *south;
            for n in (0..4).filter(|_| share > 0.0) {
                sums[n] += share * (north[n] - south[n]);
            }
            for (lane, node) in line.sums[(sheet + 1) * width + block * LANES..][..LANES].iter_mut().enumerate() {
                *node = [sums[0][lane], sums[1][lane], sums[2][lane], sums[3][lane]];
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_line(cells: &mut [Sums], line: &Line, places: Option<&[Real]>, sheets: Range<usize>, is_coarse: bool) {
    let (ni, width) = (line.columns.len(), line.sums.len() / (sheets.len() + 2));
    let Some(places) = places else {
        for (cells, nodes) in cells[sheets.start * ni..]
            .chunks_exact_mut(ni)
            .zip(line.sums.chunks_exact(width).skip(1).take(sheets.len()))
        {
            for (cell, &(west, east)) in cells.iter_mut().zip(&line.columns) {
                add(cell, between(nodes, west, east, is_coarse));
            }
        }
        return;
    };
    for (cells, places) in cells.chunks_exact_mut(ni).zip(places.chunks_exact(ni)) {
        for ((cell, &place), &(west, east)) in cells.iter_mut().zip(places).zip(&line.columns) {
            let whole = place as i32;
            let sheet = (whole as usize + 1).wrapping_sub(sheets.start);
            if sheet <= sheets.len() {
                let upper = between(&line.sums, sheet * width + west, east, is_coarse);
                let lower = between(&line.sums, (sheet + 1) * width + west, east, is_coarse);
                add(cell, mix(upper, lower, place - whole as Real));
            }
        }
    }
}

#[inline(always)]
fn between(nodes: &[Sums], west: usize, east: Real, is_coarse: bool) -> Sums {
    if is_coarse { mix(nodes[west], nodes[west + 1], east) } else { nodes[west] }
}

#[inline(always)]
fn add(cell: &mut Sums, [a, b, c, d]: Sums) {
    *cell = [cell[0] + a, cell[1] + b, cell[2] + c, cell[3] + d];
}

#[inline(always)]
fn mix(a: Sums, b: Sums, share: Real) -> Sums {
    [lerp(a[0], b[0], share), lerp(a[1], b[1], share), lerp(a[2], b[2], share), lerp(a[3], b[3], share)]
}

/// `rows` start at the canvas's own row `start`, and the `tones` lie as their sums do.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn paint_band(
    canvas: &Canvas,
    rows: &mut [Vec<Tile>],
    start: usize,
    tones: &[Lanes],
    strokes: &[&Placed],
    brush: Brush,
) {
    let (radius, [dlon, dlat]) =
        (EARTH_RADIUS as Real, [canvas.spec.dlon, canvas.spec.dlat].map(|step| step.to_radians() as Real));
    let (steps, depth) = (lanes(|lane| (lane * canvas.stride) as Real), canvas.sheets.len());
    let apart = |node: usize, point: usize| ((node * canvas.stride) as i32 - point as i32) as Real;
    for &stroke in strokes {
        let &Placed { point: [i, j], sine, cosine, reach, .. } = stroke;
        for row in stroke.rows.start.max(start)..stroke.rows.end.min(start + rows.len()) {
            let (y, sums) = (radius * dlat * apart(canvas.nodes[1].start + row, j), &mut rows[row - start]);
            let half_width = (max(reach * reach - y * y, 0.0) / max(0.98 - y * sine / (radius * cosine), 0.01)).sqrt();
            let columns = canvas.within(0, i, half_width / (radius * cosine * dlon));
            for block in columns.start / LANES..if columns.is_empty() { 0 } else { columns.end.div_ceil(LANES) } {
                let bearing =
                    Bearing::new(dlon * (steps + apart(canvas.nodes[0].start + block * LANES, i)), y, sine, cosine);
                let first = block * depth + stroke.first - canvas.sheets.start;
                let tones = tones.get((row - start) * sums.len() + first..).unwrap_or_default();
                brush.paint(&mut sums[first..], tones, stroke.load, &bearing);
            }
        }
    }
}
