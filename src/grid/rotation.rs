//! The rotated latitude-longitude system. All angles are in degrees.

use serde::{Deserialize, Serialize};

/// A point's latitude and longitude (degrees). They are geographical unless they are said to be rotated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LatLon {
    pub lat: f64,
    pub lon: f64,
}

/// Where the north pole of the rotated system lies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RotatedPole {
    pub lat: f64,
    pub lon: f64,
    /// A further rotation of the system about its own axis; `polgam`.
    pub angle_of_rotation: f64,
}

impl RotatedPole {
    /// The geographical latitude and longitude of a point in rotated coordinates.
    pub fn to_geographic(self, lat: f64, lon: f64) -> LatLon {
        let LatLon { lat, lon } = self.tilt(lat, lon + self.angle_of_rotation);
        LatLon { lat, lon: wrap_longitude(lon + self.lon) }
    }

    /// The rotated latitude and longitude of a geographical point.
    pub fn to_rotated(self, lat: f64, lon: f64) -> LatLon {
        let LatLon { lat, lon } = self.tilt(lat, lon - self.lon);
        LatLon { lat, lon: wrap_longitude(lon - self.angle_of_rotation) }
    }

    /// The angle (rad) from north, clockwise, to the rotated meridian at a geographical point.
    pub fn bearing(self, lat: f64, lon: f64) -> f64 {
        let [(sin_pole, cos_pole), (sin_lat, cos_lat), (sin_lon, cos_lon)] =
            [self.lat, lat, self.lon - lon].map(|angle| angle.to_radians().sin_cos());
        (cos_pole * sin_lon).atan2(sin_pole * cos_lat - cos_pole * sin_lat * cos_lon)
    }

    /// Swaps the two poles, with longitudes counted from the meridian through both. It is its own inverse.
    fn tilt(self, lat: f64, lon: f64) -> LatLon {
        let (sin_pole, cos_pole) = self.lat.to_radians().sin_cos();
        let ((sin_lat, cos_lat), (sin_lon, cos_lon)) = (lat.to_radians().sin_cos(), lon.to_radians().sin_cos());
        let x = cos_pole * sin_lat - sin_pole * cos_lat * cos_lon;
        let y = -cos_lat * sin_lon;
        let z = sin_pole * sin_lat + cos_pole * cos_lat * cos_lon;
        LatLon { lat: z.atan2(x.hypot(y)).to_degrees(), lon: y.atan2(x).to_degrees() }
    }
}

/// The same longitude between -180 and 180.
pub fn wrap_longitude(lon: f64) -> f64 {
    (lon + 180.0).rem_euclid(360.0) - 180.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn close(found: LatLon, (lat, lon): (f64, f64), tolerance: f64) -> bool {
        (found.lat - lat).abs() < tolerance && (found.lon - lon).abs() < tolerance
    }

    #[test]
    fn the_corners_of_the_euro_cordex_domain_are_where_its_specification_puts_them() {
        let pole = RotatedPole { lat: 39.25, lon: -162.0, angle_of_rotation: 0.0 };
        assert!(close(pole.to_geographic(0.0, 0.0), (50.75, 18.0), 1e-9));
        assert!(close(pole.to_geographic(-23.375, -28.375), (21.99, -10.06), 0.01));
    }

    #[test]
    fn the_two_directions_are_inverse_and_the_plain_pole_changes_nothing() {
        let pole = RotatedPole { lat: 32.5, lon: -170.0, angle_of_rotation: 12.0 };
        let LatLon { lat, lon } = pole.to_rotated(-33.0, 151.0);
        assert!(close(pole.to_geographic(lat, lon), (-33.0, 151.0), 1e-9));
        let plain = RotatedPole { lat: 90.0, lon: -180.0, angle_of_rotation: 0.0 };
        assert!(close(plain.to_geographic(47.0, 8.0), (47.0, 8.0), 1e-9));
    }
}
