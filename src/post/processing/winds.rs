//! Vector fields: destaggering to the mass points, rotation from the rotated grid's axes to east and north, and wind
//! speed and direction.

use std::sync::{Arc, OnceLock};

use ndarray::{Array2, Axis, Zip};

use super::derived::parameter;
use crate::diagnostics::interpolation::to_mass_points;
use crate::formats::{Area, vectors};
use crate::grid::LatLon;
use crate::post::series::{LazyRecord, Snapshot, on_level};

/// The names of a wind's x component, speed and direction.
pub struct PolarNames {
    u: &'static str,
    pub speed: &'static str,
    pub direction: &'static str,
}

pub const POLAR_NAMES: [PolarNames; 2] = [
    PolarNames { u: "U", speed: "SP", direction: "DD" },
    PolarNames { u: "U_10M", speed: "SP_10M", direction: "DD_10M" },
];

pub fn destaggered(snapshot: &Snapshot, record: &LazyRecord) -> LazyRecord {
    let faces = snapshot.staggering(record);
    if faces == [false; 2] {
        return record.clone();
    }
    let moved = record.map(move |mut level| {
        (0..2).filter(|&axis| faces[axis]).for_each(|axis| to_mass_points(&mut level, Axis(1 - axis)));
        level
    });
    moved.with_description(|description| description.area = snapshot.area)
}

/// The sine and the cosine of the angle from north, clockwise, to the grid's y axis at a column and a row.
pub fn grid_bearing(area: &Area, point: [f64; 2]) -> [f64; 2] {
    let LatLon { lat, lon } = area.site(point);
    area.north_pole().bearing(lat, lon).sin_cos().into()
}

/// The bearings of all points of a grid, once they have been needed.
pub type Bearings = Arc<OnceLock<Array2<[f64; 2]>>>;

/// Rotates a vector component to the east or the north, with its partner from `records`. All must lie at the mass
/// points.
pub fn rotated(record: &LazyRecord, records: &[LazyRecord], bearings: &Bearings, keeps_lone: bool) -> LazyRecord {
    let Some(area) = record.area.filter(|area| area.pole.is_some() && !record.is_earth_relative) else {
        return record.clone();
    };
    let Some((pair, axis)) = vectors::component(record) else { return record.clone() };
    let Some(other) = on_level(records, pair[1 - axis], record.level) else {
        let reason = format!("it cannot be turned to north without {}", pair[1 - axis]);
        return if keeps_lone { record.clone() } else { record.failing(&reason) };
    };
    let (own, other, bearings, sign) = (record.clone(), other.clone(), bearings.clone(), [1.0, -1.0][axis]);
    let source = move || {
        let (mut values, other) = (own.values()?, other.values()?);
        let all = || Array2::from_shape_fn(values.dim(), |(j, i)| grid_bearing(&area, [i as f64, j as f64]));
        let bearings = bearings.get_or_init(all);
        Zip::from(&mut values)
            .and(&other)
            .and(bearings)
            .for_each(|own, other, [sin, cos]| *own = cos * *own + sign * sin * other);
        Ok(values)
    };
    record.with_source(source).with_description(|description| description.is_earth_relative = true)
}

/// The speed and the direction of each wind among `records`, whose components point east and north.
pub fn speeds_and_directions(records: &[LazyRecord]) -> Vec<LazyRecord> {
    let polar = |u: &LazyRecord| {
        let PolarNames { speed, direction, .. } = POLAR_NAMES.into_iter().find(|names| u.is(names.u))?;
        let ([_, v_name], _) = vectors::component(u)?;
        let v = on_level(records, v_name, u.level)?;
        // The direction that the wind comes from. As in WMO reports, north is 360 and calm is 0.
        let from = |u: f64, v: f64| if u == 0.0 && v == 0.0 { 0.0 } else { 180.0 + (u + 0.0).atan2(v).to_degrees() };
        Some([
            u.combine(v, f64::hypot).with_description(|own| own.parameter = parameter(speed, "Wind speed", "m/s")),
            u.combine(v, from).with_description(|own| own.parameter = parameter(direction, "Wind direction", "degree")),
        ])
    };
    records.iter().filter_map(polar).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::RotatedPole;

    #[test]
    fn the_bearing_is_that_of_a_step_along_the_y_axis() {
        let pole = Some(RotatedPole { lat: 39.25, lon: -162.0, angle_of_rotation: 10.0 });
        let area = Area { pole, size: [11, 11], first: [-28.0, -23.0], last: [18.0, 21.0] };
        for [i, j] in [[0.0, 0.0], [10.0, 10.0], [2.0, 9.0]] {
            let (LatLon { lat, lon }, next) = (area.site([i, j]), area.site([i, j + 1e-6]));
            let expected = ((next.lon - lon) * lat.to_radians().cos()).atan2(next.lat - lat);
            let [sin, cos] = grid_bearing(&area, [i, j]);
            assert!((sin.atan2(cos) - expected).abs() < 1e-5, "{i} {j}");
        }
    }
}
