//! The solar position and zenith angle, by the low-precision formulae of the Astronomical Almanac (0.01 degrees).
//!
//! Directions are unit vectors that turn with the Earth: x through 0 N 0 E, y through 0 N 90 E, z to the north pole.

use crate::calendar::{Calendar, Date, SECONDS_PER_DAY};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{max, square};

/// W/m2 at the mean distance (Kopp and Lean 2011).
const SOLAR_CONSTANT: f64 = 1361.0;
/// Days.
const TROPICAL_YEAR: f64 = 365.2422;
/// The scale height of the air over the Earth's radius.
const SCALE_HEIGHT_OVER_RADIUS: Real = 0.001_277;
/// The number of times in a radiation interval, including its ends, at which the zenith angle is sampled.
const SAMPLES: usize = 13;

pub type Direction = [Real; 3];

#[derive(Clone, Copy, Debug)]
pub struct Sun {
    pub direction: Direction,
    /// W/m2 across the beam.
    pub irradiance: Real,
}

impl Sun {
    /// At `seconds` after `start`.
    pub fn at(start: Date, seconds: f64) -> Self {
        let (date, day) = (start.plus_seconds(seconds.floor() as i64), SECONDS_PER_DAY as f64);
        let time_of_day = (date.second_of_day() as f64 + seconds.fract()) / day;
        let day_of_year = f64::from(date.day_of_year() - 1) + time_of_day;
        // Days since noon on 1 January 2000. A model calendar's year is stretched over that year's orbit.
        let days = match date.calendar() {
            Calendar::Gregorian => {
                let epoch = Date::new([2000, 1, 1, 12, 0, 0], Calendar::Gregorian).expect("this date exists");
                date.seconds_since(epoch) as f64 / day
            }
            Calendar::Days360 => day_of_year * TROPICAL_YEAR / 360.0 - 0.5,
            Calendar::Days365 => day_of_year * TROPICAL_YEAR / 365.0 - 0.5,
        };
        let (mean_longitude, anomaly) = (280.460 + 0.985_647_4 * days, (357.528 + 0.985_600_3 * days).to_radians());
        let longitude = (mean_longitude + 1.915 * anomaly.sin() + 0.020 * (2.0 * anomaly).sin()).to_radians();
        let obliquity = (23.439 - 4e-7 * days).to_radians();
        let distance = 1.000_14 - 0.016_71 * anomaly.cos() - 0.000_14 * (2.0 * anomaly).cos();
        let right_ascension = (obliquity.cos() * longitude.sin()).atan2(longitude.cos()).to_degrees();
        let declination = (obliquity.sin() * longitude.sin()).asin().to_degrees();
        Self {
            direction: zenith(declination, 180.0 - 360.0 * time_of_day - (mean_longitude - right_ascension)),
            irradiance: (SOLAR_CONSTANT / (distance * distance)) as Real,
        }
    }

    /// The solar elevation angle (degrees) at a place.
    pub fn elevation(self, latitude: f64, longitude: f64) -> f64 {
        wide(dot(self.direction, zenith(latitude, longitude))).clamp(-1.0, 1.0).asin().to_degrees()
    }
}

/// Straight up at a latitude and longitude (degrees).
fn zenith(latitude: f64, longitude: f64) -> Direction {
    let ((sin_lat, cos_lat), (sin_lon, cos_lon)) = (latitude.to_radians().sin_cos(), longitude.to_radians().sin_cos());
    [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat].map(|part| part as Real)
}

#[inline(always)]
pub fn dot(a: Direction, b: Direction) -> Real {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Up, east and north at each point, or whatever `pick` makes of them.
pub fn local_axes<T: Copy + Default>(grid: &Grid, pick: impl Fn([Direction; 3]) -> T) -> Field<T> {
    Field::from_fn(grid.part.shape(1), |j, k, i| {
        let (latitude, longitude) = (grid.latitude[[j, k, i]], grid.longitude[[j, k, i]]);
        pick([zenith(latitude, longitude), zenith(0.0, longitude + 90.0), zenith(latitude + 90.0, longitude)])
    })
}

/// The sun's directions during one radiation interval.
pub struct SunPath([Direction; SAMPLES]);

impl SunPath {
    pub fn new(start: Date, from: f64, seconds: f64) -> Self {
        Self(std::array::from_fn(|n| Sun::at(start, from + seconds * n as f64 / (SAMPLES - 1) as f64).direction))
    }

    /// The cosine of the zenith angle, as a mean over the sunlit time (Hogan and Hirahara 2016).
    ///
    /// It is zero only if the sun stays well below the horizon.
    pub fn mean_cos_zenith(&self, up: Direction) -> Real {
        const TWILIGHT: Real = -0.02;
        const GRAZING: Real = 1e-3;
        let cosines = self.0.iter().map(|&sun| dot(sun, up)).filter(|&mu0| mu0 > TWILIGHT);
        let (sum, count) = cosines.fold((0.0, 0.0), |(sum, count), mu0| (sum + max(mu0, GRAZING), count + 1.0));
        sum / max(count, 1.0)
    }
}

/// The relative optical air mass of a spherical atmosphere, where `mu0` is the cosine of the zenith angle.
#[inline(always)]
pub fn airmass(mu0: Real) -> Real {
    (2.0 + SCALE_HEIGHT_OVER_RADIUS)
        / (mu0 + (square(mu0) + SCALE_HEIGHT_OVER_RADIUS * (2.0 + SCALE_HEIGHT_OVER_RADIUS)).sqrt())
}
