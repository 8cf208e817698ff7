//! Horizontal interpolation, bilinear or nearest-neighbour: to stations, to the line of a cross-section, or to a
//! regular latitude-longitude grid (regridding). Also the cropping to a region.

use std::ops::Range;
use std::str::FromStr;

use ndarray::Array2;
use rayon::prelude::*;

use crate::formats::Area;
use crate::grid::LatLon;
use crate::machine::check_memory_for_levels;

/// Fields that take the nearest neighbour: categories, level numbers, and fields with a special value for "undefined".
const NOT_CONTINUOUS: &str = "SOILTYP BAS_CON TOP_CON HBAS_CON HTOP_CON HBAS_SC HTOP_SC HTOP_DC HZEROCL SNOWLMT CEILING \
    DEPTH_LK CIN_ML CIN_MU CIN_3KM LCL_ML LFC_ML";
/// How far (in cells) rounding may put a point outside of the grid.
const EDGE_TOLERANCE: f64 = 1e-3;
const MAX_POINTS: f64 = 1e8;
/// The levels of a new grid that are held at once: two of positions, one that is made and one that is written.
const LEVELS_HELD: usize = 4;

/// A box in geographical degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    /// From west to east.
    longitudes: [f64; 2],
    /// From south to north.
    latitudes: [f64; 2],
}

impl FromStr for Region {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Option<Vec<f64>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[west @ -360.0..=360.0, east @ -360.0..=360.0, south @ -90.0..=90.0, north @ -90.0..=90.0])
                if south < north && (east - west).rem_euclid(360.0) + (east - west).max(0.0) > 0.0 =>
            {
                let width = if east > west { (east - west).min(360.0) } else { (east - west).rem_euclid(360.0) };
                Ok(Self { longitudes: [west, west + width], latitudes: [south, north] })
            }
            _ => Err("it must be WEST,EAST,SOUTH,NORTH in degrees, as 5.5,11,45.5,48".into()),
        }
    }
}

impl Region {
    /// The smallest ranges of columns and rows of `area` that hold all of its points in the region.
    pub fn window(self, area: &Area) -> Result<[Range<usize>; 2], String> {
        let Self { longitudes: [west, east], latitudes: [south, north] } = self;
        let is_inside = |&(j, i): &(usize, usize)| {
            let LatLon { lat, lon } = area.site([i as f64, j as f64]);
            (south - 1e-6..=north + 1e-6).contains(&lat) && (lon - west + 1e-6).rem_euclid(360.0) <= east - west + 2e-6
        };
        let points = ndarray::indices((area.size[1], area.size[0])).into_iter().filter(is_inside);
        let union = |a: [Range<usize>; 2], b: [Range<usize>; 2]| {
            [0, 1].map(|n| a[n].start.min(b[n].start)..a[n].end.max(b[n].end))
        };
        let window = points.map(|(j, i)| [i..i + 1, j..j + 1]).reduce(union);
        // A grid of one column or row would have no spacing.
        let is_whole = |window: &[Range<usize>; 2]| (0..2).all(|n| window[n].len() >= area.size[n].min(2));
        window.filter(is_whole).ok_or_else(|| format!("--box has less than two columns and rows of {}", extent(area)))
    }
}

/// The grid's extent, for messages.
pub fn extent(area: &Area) -> String {
    let [[west, east], [south, north]] = area.bounds();
    format!(
        "the grid, which lies between the latitudes {south:.2} and {north:.2} and the longitudes {west:.2} and {east:.2}"
    )
}

/// Where values are wanted.
#[derive(Clone, Debug)]
pub enum InterpolationTarget {
    /// A geographical grid with these steps (degrees) in longitude and latitude.
    Grid([f64; 2]),
    /// Single points, whose values form one row.
    Points(Vec<LatLon>),
}

/// The geographical grid that starts in the corner of `region`, or else lies on multiples of its `steps` over `area`.
fn geographical_grid(steps: [f64; 2], region: Option<Region>, area: &Area) -> Result<Area, String> {
    let bounds = region.map_or_else(|| area.bounds(), |region| [region.longitudes, region.latitudes]);
    let first = [0, 1]
        .map(|n| if region.is_some() { bounds[n][0] } else { (bounds[n][0] / steps[n] - 1e-6).ceil() * steps[n] });
    let mut counts = [0, 1].map(|n| ((bounds[n][1] - first[n]) / steps[n] + 1e-6).floor() + 1.0);
    // A whole circle does not repeat its first meridian.
    counts[0] = counts[0].min((360.0 / steps[0] - 1e-6).ceil());
    if counts[0] < 1.0 || counts[1] < 1.0 || counts[0] * counts[1] > MAX_POINTS {
        return Err(format!("--regrid would give {} x {} points over {}", counts[0], counts[1], extent(area)));
    }
    let last = [0, 1].map(|n| first[n] + (counts[n] - 1.0) * steps[n]);
    let size = counts.map(|count| count as usize);
    check_memory_for_levels(size, LEVELS_HELD).map_err(|lack| format!("--regrid is too fine: {lack}"))?;
    Ok(Area { pole: None, size, first, last })
}

/// Interpolates levels of one grid to the places of a target. Those outside the grid get missing values.
pub struct HorizontalInterpolation {
    /// The target's grid, if it is one.
    pub area: Option<Area>,
    shape: [usize; 2],
    /// The column and the row of each place; NaN for one outside.
    positions: Vec<[f64; 2]>,
}

impl HorizontalInterpolation {
    pub fn new(from: &Area, target: &InterpolationTarget, region: Option<Region>) -> Result<Self, String> {
        let position = |place: LatLon| {
            let (found, last) = (from.position(place), from.size.map(|points| (points - 1) as f64));
            let is_inside = (0..2).all(|n| (-EDGE_TOLERANCE..=last[n] + EDGE_TOLERANCE).contains(&found[n]));
            if is_inside { [0, 1].map(|n| found[n].clamp(0.0, last[n])) } else { [f64::NAN; 2] }
        };
        let interpolation = match target {
            InterpolationTarget::Points(places) => {
                Self { area: None, shape: [1, places.len()], positions: places.iter().copied().map(position).collect() }
            }
            InterpolationTarget::Grid(steps) => {
                let area = geographical_grid(*steps, region, from)?;
                let (lons, lats) = (area.coordinates(0), area.coordinates(1));
                let positions =
                    lats.par_iter().flat_map_iter(|&lat| lons.iter().map(move |&lon| position(LatLon { lat, lon })));
                Self { area: Some(area), shape: [lats.len(), lons.len()], positions: positions.collect() }
            }
        };
        match (0..interpolation.positions.len()).any(|n| interpolation.is_inside(n)) {
            true => Ok(interpolation),
            false => Err(format!("every place that is asked for is outside of {}", extent(from))),
        }
    }

    pub fn is_inside(&self, place: usize) -> bool {
        !self.positions[place][0].is_nan()
    }

    /// Bilinear in the grid's own coordinates, or from the nearest point.
    pub fn interpolate(&self, level: &Array2<f64>, is_nearest: bool) -> Array2<f64> {
        let value = |&[i, j]: &[f64; 2]| match (i.is_nan(), is_nearest) {
            (true, _) => f64::NAN,
            (_, true) => level[[(j + 0.5) as usize, (i + 0.5) as usize]],
            _ => bilinear(level, [i, j]),
        };
        Array2::from_shape_vec(self.shape, self.positions.iter().map(value).collect()).expect("each place has a value")
    }
}

/// Whether the field of this name may be interpolated linearly.
pub fn is_continuous(name: &str) -> bool {
    NOT_CONTINUOUS.split_whitespace().all(|other| other != name)
}

/// The value at a column and a row within `level`. It is missing if a point that it needs is.
#[inline]
pub fn bilinear(level: &Array2<f64>, [i, j]: [f64; 2]) -> f64 {
    let (west, south) = (i as u32 as usize, j as u32 as usize);
    let (x, y) = (i - west as f64, j - south as f64);
    let (east, north) = (west + usize::from(x > 1e-9), south + usize::from(y > 1e-9));
    let along = |row: usize| level[[row, west]] + x * (level[[row, east]] - level[[row, west]]);
    along(south) + y * (along(north) - along(south))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::RotatedPole;

    #[test]
    fn a_field_of_latitudes_is_regridded_to_the_latitudes_across_the_date_line() {
        let pole = Some(RotatedPole { lat: 40.0, lon: 0.0, angle_of_rotation: 0.0 });
        let area = Area { pole, size: [41, 31], first: [-2.0, -1.5], last: [2.0, 1.5] };
        let level = Array2::from_shape_fn([31, 41], |(j, i)| area.site([i as f64, j as f64]).lat);
        let interpolation =
            HorizontalInterpolation::new(&area, &InterpolationTarget::Grid([0.25; 2]), "179,-176,49,51".parse().ok())
                .unwrap();
        let found = interpolation.interpolate(&level, false);
        assert_eq!(found.dim(), (9, 21));
        for ((j, i), value) in found.indexed_iter().filter(|((_, i), _)| *i <= 12 || *i == 20) {
            assert!(
                if i == 20 { value.is_nan() } else { (value - 49.0 - 0.25 * j as f64).abs() < 1e-4 },
                "{j} {i} {value}"
            );
        }
    }
}
