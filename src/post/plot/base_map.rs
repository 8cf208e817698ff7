//! The base map of a grid: shaded relief, land and sea, coastlines, lakes, borders and the graticule, in the grid's own
//! projection.

use ndarray::Array2;

use super::outlines::{OutlineKind, outlines};
use crate::formats::Area;
use crate::grid::{LatLon, wrap_longitude};
use crate::post::draw::{
    Axes, Canvas, Colour, INK, Pen, PixelPosition, TextStyle, WHITE, mix, round_step, round_values,
};
use crate::post::processing::bilinear;
use crate::post::stations::angle_text;

const SEA: Colour = [226, 236, 243];
const LAND: Colour = [250, 247, 236];
/// The hatching where values are missing.
const MISSING: [Colour; 2] = [[205; 3], WHITE];
/// The least width or height (pixels) of an island that is drawn, and of a lake.
const SMALLEST_ISLAND: f64 = 3.0;
const SMALLEST_LAKE: f64 = 7.0;
/// The greatest fraction by which hill shading lightens or darkens a colour.
const RELIEF: f64 = 0.25;
const GRATICULE: Pen = Pen { colour: INK, width: 0.8, opacity: 0.28 };

pub struct BaseMap {
    pub area: Area,
    /// The hill shading for light from the north-west: from -1 in shadow to 1.
    hill_shading: Option<Array2<f64>>,
    land: Option<Array2<f64>>,
    outlines: Vec<(OutlineKind, Vec<[f64; 2]>)>,
}

/// Bilinear interpolation at a fractional column and row, which rounding may have put just outside the grid.
pub fn interpolate_clamped(level: &Array2<f64>, [i, j]: [f64; 2]) -> f64 {
    bilinear(level, [i.clamp(0.0, (level.ncols() - 1) as f64), j.clamp(0.0, (level.nrows() - 1) as f64)])
}

impl BaseMap {
    /// `ground` and `land` are `HSURF` and `FR_LAND`, if known. Uniform ones mean an idealised case, which gets no
    /// outlines.
    pub fn new(area: Area, ground: Option<Array2<f64>>, land: Option<Array2<f64>>) -> Self {
        let is_uniform = |level: &Array2<f64>| level.iter().all(|&value| value == level[[0, 0]]);
        let is_ideal = ground.as_ref().is_some_and(is_uniform) && land.as_ref().is_none_or(is_uniform);
        let hill_shading = ground.filter(|ground| !is_uniform(ground)).map(|ground| {
            let slopes = Array2::from_shape_fn(ground.dim(), |(j, i)| {
                let (i, j) = (i as f64, j as f64);
                interpolate_clamped(&ground, [i + 0.7, j - 0.7]) - interpolate_clamped(&ground, [i - 0.7, j + 0.7])
            });
            let slopes = slopes.mapv_into(|slope| if slope.is_finite() { slope } else { 0.0 });
            let rms_slope = (slopes.fold(0.0, |sum, slope| sum + slope * slope) / slopes.len() as f64).sqrt();
            slopes.mapv_into(|slope| (slope / (3.0 * rms_slope + 1.0)).tanh())
        });
        Self { area, hill_shading, land, outlines: if is_ideal { Vec::new() } else { outlines(&area) } }
    }

    /// Its width over its height.
    pub fn aspect(&self) -> f64 {
        let Area { size, first, last, .. } = self.area;
        let [width, height] = [0, 1].map(|axis| self.area.spacing(axis) * (size[axis] - 1) as f64);
        width * (0.5 * (first[1] + last[1])).to_radians().cos() / height
    }

    /// A pixel's colour, given that of its contour interval. Where that is white, land, sea and relief show through.
    pub fn with_background(&self, axes: &Axes, pixel: PixelPosition, colour: Option<Colour>) -> Colour {
        let point = axes.value(pixel);
        let colour = match (colour, &self.land) {
            (None, _) => return MISSING[usize::from((pixel[0] + pixel[1]) % 7.0 > 0.5)],
            (Some(WHITE), Some(land)) => mix(SEA, LAND, (4.0 * interpolate_clamped(land, point) - 1.5).clamp(0.0, 1.0)),
            (Some(WHITE), None) => WHITE,
            (Some(colour), _) => return colour,
        };
        let hill_shading =
            self.hill_shading.as_ref().map_or(0.0, |hill_shading| RELIEF * interpolate_clamped(hill_shading, point));
        mix(colour, if hill_shading > 0.0 { WHITE } else { INK }, hill_shading.abs())
    }

    /// `axes` count columns and rows.
    pub fn draw_outlines(&self, canvas: &mut Canvas, axes: &Axes) {
        // On a continental scale the lines are thinner, because they wind so closely.
        let pixels_per_degree = axes.rect.size()[1] / (self.area.last[1] - self.area.first[1]);
        let weight = (0.5 + pixels_per_degree / 60.0).min(1.0);
        for (kind, line) in &self.outlines {
            let pen = match kind {
                OutlineKind::Coast => Pen::new([45, 48, 56], 1.1),
                OutlineKind::Lake => Pen::new([40, 70, 110], 0.8),
                OutlineKind::Border => Pen { colour: [80, 50, 60], width: 1.0, opacity: 0.8 },
            };
            let (is_ring, pixels) = (line.first() == line.last(), self.in_pixels(line.iter().copied(), axes));
            let least = if *kind == OutlineKind::Lake { SMALLEST_LAKE } else { SMALLEST_ISLAND };
            if !is_ring || pixels.iter().any(|point| (0..2).any(|n| (point[n] - pixels[0][n]).abs() > least)) {
                canvas.stroke(&pixels, Pen { width: pen.width * weight, ..pen });
            }
        }
    }

    /// A line is broken where it wraps around the globe.
    fn in_pixels(&self, line: impl Iterator<Item = [f64; 2]>, axes: &Axes) -> Vec<PixelPosition> {
        let (mut pixels, mut last) = (Vec::new(), f64::NAN);
        for point in line {
            if (point[0] - last).abs() * self.area.spacing(0) > 180.0 {
                pixels.push([f64::NAN; 2]);
            }
            pixels.push(axes.pixel(point));
            last = point[0];
        }
        pixels
    }

    /// Meridians are named under the frame, and parallels to its left.
    pub fn draw_graticule(&self, canvas: &mut Canvas, axes: &Axes, style: TextStyle) {
        const PIECES: u32 = 120;
        let (bounds, rect) = (self.area.bounds(), axes.rect);
        for axis in 0..2 {
            let ([low, high], [from, to]) = (bounds[axis], bounds[1 - axis]);
            let mut labelled: Vec<f64> = Vec::new();
            for angle in round_values([low, high], round_step((high - low) * 58.0 / rect.size()[axis]).min(30.0)) {
                let place = |n: u32| {
                    let other = from + (to - from) * (1.02 * f64::from(n) / f64::from(PIECES) - 0.01);
                    self.area.position(if axis == 0 {
                        LatLon { lat: other, lon: angle }
                    } else {
                        LatLon { lat: angle, lon: other }
                    })
                };
                let line = self.in_pixels((0..=PIECES).map(place), axes);
                canvas.within(rect, |canvas| canvas.stroke(&line, GRATICULE));
                let edge = [rect.bottom, rect.left][axis];
                let crossing = |pair: &[PixelPosition]| {
                    let fraction = (edge - pair[0][1 - axis]) / (pair[1][1 - axis] - pair[0][1 - axis]);
                    (0.0..=1.0).contains(&fraction).then(|| pair[0][axis] + fraction * (pair[1][axis] - pair[0][axis]))
                };
                let is_free = |place: &f64| {
                    [rect.left..rect.right, rect.top..rect.bottom][axis].contains(place)
                        && labelled.iter().all(|other| (place - other).abs() > [55.0, 20.0][axis])
                };
                if let Some(place) = line.windows(2).filter_map(crossing).find(is_free) {
                    let text = [angle_text(wrap_longitude(angle), ['E', 'W']), angle_text(angle, ['N', 'S'])];
                    axes.tick(canvas, axis, axes.value([place; 2])[axis], &text[axis], style);
                    labelled.push(place);
                }
            }
        }
    }
}
