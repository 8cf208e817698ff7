//! The low-pass orography filter, the blending with the driving model's orography at the lateral boundary, and the
//! limit on slopes. Also the parameters of topographic shading for radiation: sky-view factor, slope angle, aspect and
//! horizon.

use std::f64::consts::TAU;

use ndarray::Array2;

use crate::config::prep::OrographySettings;
use crate::formats::Projection;
use crate::grid::GridSpec;
use crate::math::interpolation::InterpolationStencil;
use crate::math::{raymond_filter, smooth_1_2_1};
use crate::prep::{map_of, site_of, spacing_of};

/// The model's boundary lines, which have the source's orography if it is blended in.
const BOUNDARY_LINES: usize = 3;
/// The search radius (m) for the horizon.
const HORIZON_RADIUS: f64 = 40_000.0;
const MAX_SMOOTHING_PASSES: usize = 1000;

/// The largest step (m) from each point to one of its four neighbours.
fn steps(heights: &Array2<f64>) -> Array2<f64> {
    Array2::from_shape_fn(heights.dim(), |(j, i)| {
        let neighbours = [[j.max(1) - 1, i], [j + 1, i], [j, i.max(1) - 1], [j, i + 1]];
        neighbours
            .iter()
            .filter_map(|&at| heights.get(at))
            .fold(0.0, |most: f64, other| most.max((other - heights[[j, i]]).abs()))
    })
}

/// Filters, blends and limits the `heights` (m). The filters leave the points of `is_sea` level. `source` is the
/// driving model's orography.
pub fn smoothed(
    mut heights: Array2<f64>,
    is_sea: &Array2<bool>,
    source: &Array2<f64>,
    spec: &GridSpec,
    settings: &OrographySettings,
) -> Array2<f64> {
    for filter in settings.filters.iter().flat_map(|filter| std::iter::repeat_n(filter, filter.passes)) {
        let (filtered, steps) = (raymond_filter(&heights, filter.epsilon, filter.order), steps(&heights));
        for (at, height) in heights.indexed_iter_mut() {
            if !is_sea[at] && filter.from_step.is_none_or(|least| steps[at] > least) {
                // The filter's ripples must not push a coast below sea level.
                *height = filtered[at].max(height.min(0.0));
            }
        }
    }
    if let Some(width) = settings.blend {
        for ((j, i), height) in heights.indexed_iter_mut() {
            let inside = i.min(j).min(spec.ni - 1 - i).min(spec.nj - 1 - j).saturating_sub(BOUNDARY_LINES - 1);
            *height +=
                (source[[j, i]] - *height) * (0.25 * TAU * (inside as f64 / width as f64).min(1.0)).cos().powi(2);
        }
    }
    if let Some(steepest) = settings.steepest_slope {
        let highest_step = steepest * spacing_of(spec) * (spec.dlon / spec.dlat).min(1.0);
        for _ in 0..MAX_SMOOTHING_PASSES {
            let is_steep = steps(&heights).mapv(|step| f64::from(step > highest_step));
            if is_steep.sum() == 0.0 {
                break;
            }
            heights = &heights + (smooth_1_2_1(&heights) - &heights) * smooth_1_2_1(&is_steep);
        }
    }
    heights
}

/// The fields `SKYVIEW`, `SLO_ANG`, `SLO_ASP` and `HORIZON`; or their values at one point.
pub struct RadiationTopography<T = Array2<f64>> {
    /// The mean over the sectors of cos² of the horizon's elevation.
    pub sky_view: T,
    /// In rad.
    pub slope_angle: T,
    /// The direction that the slope faces (rad), clockwise from north.
    pub slope_aspect: T,
    /// The horizon's elevation (degrees) in each sector.
    pub horizon: Vec<T>,
}

pub fn radiation_topography(heights: &Array2<f64>, spec: &GridSpec, sectors: usize) -> RadiationTopography {
    let (shape, dy) = (heights.dim(), spacing_of(spec));
    let points = map_of(shape, |(j, i)| {
        let (here, dx) = ([i as f64, j as f64], dy * spec.dlon / spec.dlat * spec.lat(j as f64).to_radians().cos());
        let rotation = Projection::LatLon(Some(spec.pole)).rotation_angle(site_of(spec, here));
        // The ground's rise (m) at a distance (m) and a bearing, clockwise from north.
        let rise = |distance: f64, bearing: f64| {
            let (x, y) = (bearing + rotation).sin_cos();
            let position = [here[0] + distance * x / dx, here[1] + distance * y / dy];
            InterpolationStencil::linear(position, shape).apply(|at| heights[at]) - heights[[j, i]]
        };
        let [north, east] = [0.0, 0.25 * TAU].map(|bearing| (rise(dy, bearing) - rise(-dy, bearing)) / (2.0 * dy));
        let distances = std::iter::successors(Some(dy), |&near| Some(near + dy.max(0.1 * near)))
            .take_while(|&far| far <= HORIZON_RADIUS.max(dy));
        let elevation =
            |bearing| distances.clone().map(|distance| rise(distance, bearing) / distance).fold(0.0, f64::max).atan();
        let horizon: Vec<_> = (0..sectors).map(|n| elevation(TAU * n as f64 / sectors as f64)).collect();
        let sky_view = horizon.iter().map(|angle| angle.cos().powi(2)).sum::<f64>() / sectors as f64;
        RadiationTopography {
            sky_view,
            slope_angle: north.hypot(east).atan(),
            slope_aspect: (-east).atan2(-north).rem_euclid(TAU),
            horizon: horizon.into_iter().map(f64::to_degrees).collect(),
        }
    });
    RadiationTopography {
        sky_view: points.map(|point| point.sky_view),
        slope_angle: points.map(|point| point.slope_angle),
        slope_aspect: points.map(|point| point.slope_aspect),
        horizon: (0..sectors).map(|n| points.map(|point| point.horizon[n])).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::RotatedPole;

    const SPEC: GridSpec = GridSpec {
        pole: RotatedPole { lat: 45.0, lon: -170.0, angle_of_rotation: 0.0 },
        start_lon: -0.1,
        start_lat: -0.1,
        dlon: 0.01,
        dlat: 0.01,
        ni: 21,
        nj: 21,
        nk: 3,
    };

    #[test]
    fn a_plane_that_rises_to_the_east_faces_west() {
        let heights = Array2::from_shape_fn((21, 21), |(_, i)| 0.2 * spacing_of(&SPEC) * i as f64);
        let RadiationTopography { slope_angle: slope, slope_aspect: aspect, horizon, .. } =
            radiation_topography(&heights, &SPEC, 4);
        assert!((slope[[10, 10]] - 0.2f64.atan()).abs() < 1e-6 && (aspect[[10, 10]].to_degrees() - 270.0).abs() < 1e-3);
        let expected = [0.0, 0.2f64.atan().to_degrees(), 0.0, 0.0];
        assert!(horizon.iter().zip(expected).all(|(found, expected)| (found[[10, 10]] - expected).abs() < 1e-3));
    }

    #[test]
    fn a_cliff_is_smoothed_to_the_steepest_slope_and_the_plain_is_left() {
        let cliff = Array2::from_shape_fn((21, 21), |(_, i)| if i > 10 { 2000.0 } else { 0.0 });
        let settings =
            OrographySettings { terrain_file: None, filters: Vec::new(), steepest_slope: Some(0.4), blend: None };
        let smooth = smoothed(cliff.clone(), &cliff.mapv(|_| false), &cliff, &SPEC, &settings);
        assert!(steps(&smooth).iter().all(|&step| step <= 0.4 * 1112.0) && smooth.column(0) == cliff.column(0));
    }
}
