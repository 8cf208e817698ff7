//! The horizontal grid of a record in any map projection that a driving model uses: latitude-longitude, rotated pole,
//! Lambert conformal or polar stereographic.

use std::f64::consts::FRAC_PI_4;

use ndarray::Array2;

use super::Area;
use crate::grid::{LatLon, RotatedPole, wrap_longitude};
use crate::thermo::exact::EARTH_RADIUS;

/// Evenly spaced points, counted from the south-west. Pairs are ordered `[x, y]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mesh {
    pub projection: Projection,
    pub size: [usize; 2],
    /// In the projection's coordinates.
    pub first: [f64; 2],
    pub spacing: [f64; 2],
}

/// The values of a record on its [`Mesh`].
pub struct MeshValues {
    /// Indexed `[j, i]`.
    pub values: Array2<f64>,
    /// Vector components are along the mesh's axes, and not to the east and the north.
    pub has_grid_winds: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Projection {
    /// Longitude and latitude (degrees), perhaps rotated.
    LatLon(Option<RotatedPole>),
    /// Lambert conformal conic, in metres; Snyder (1987), chapter 15. `constant` is the cone constant n, and with 1 or
    /// -1 it is polar stereographic. The distance from the apex is `scale / tan(π/4 + lat/2)^n`.
    LambertConformal { constant: f64, scale: f64, meridian: f64 },
}

/// `tan(π/4 + lat/2)`, of a latitude in degrees.
fn conformal_tangent(lat: f64) -> f64 {
    (FRAC_PI_4 + 0.5 * lat.to_radians()).tan()
}

impl Projection {
    /// Lambert conformal on a sphere of `radius` (m), with two standard parallels and a central `meridian`.
    pub fn lambert(radius: f64, [first, second]: [f64; 2], meridian: f64) -> Self {
        let cosine = |lat: f64| lat.to_radians().cos();
        let constant = match (first - second).abs() < 1e-6 {
            true => first.to_radians().sin(),
            false => {
                (cosine(first) / cosine(second)).ln() / (conformal_tangent(second) / conformal_tangent(first)).ln()
            }
        };
        Self::LambertConformal {
            constant,
            scale: radius * cosine(first) * conformal_tangent(first).powf(constant) / constant,
            meridian,
        }
    }

    /// Polar stereographic about the pole of the hemisphere of `parallel`, where it is true to scale.
    pub fn stereographic(radius: f64, parallel: f64, meridian: f64) -> Self {
        let constant = parallel.signum();
        Self::LambertConformal {
            constant,
            scale: constant * radius * (1.0 + parallel.abs().to_radians().sin()),
            meridian,
        }
    }

    pub fn coordinates(self, LatLon { lat, lon }: LatLon) -> [f64; 2] {
        match self {
            Self::LatLon(pole) => {
                let LatLon { lat, lon } = pole.map_or(LatLon { lat, lon }, |pole| pole.to_rotated(lat, lon));
                [lon, lat]
            }
            Self::LambertConformal { constant, scale, meridian } => {
                let (sine, cosine) = (constant * wrap_longitude(lon - meridian).to_radians()).sin_cos();
                let distance = scale / conformal_tangent(lat).powf(constant);
                [distance * sine, -distance * cosine]
            }
        }
    }

    pub fn site(self, [x, y]: [f64; 2]) -> LatLon {
        match self {
            Self::LatLon(pole) => pole.map_or(LatLon { lat: y, lon: x }, |pole| pole.to_geographic(y, x)),
            Self::LambertConformal { constant, scale, meridian } => {
                let (sign, distance) = (constant.signum(), x.hypot(y));
                let lat = 2.0 * (scale.abs() / distance).powf(1.0 / constant).atan().to_degrees() - 90.0;
                LatLon { lat, lon: wrap_longitude(meridian + (sign * x).atan2(-sign * y).to_degrees() / constant) }
            }
        }
    }

    /// The angle (rad) from east to the x axis, anticlockwise. At a pole, east is that of the site's meridian.
    pub fn rotation_angle(self, LatLon { lat, lon }: LatLon) -> f64 {
        match self {
            Self::LatLon(None) => 0.0,
            Self::LatLon(Some(pole)) => -pole.bearing(lat, lon),
            Self::LambertConformal { constant, meridian, .. } => {
                -constant * wrap_longitude(lon - meridian).to_radians()
            }
        }
    }
}

impl From<Area> for Mesh {
    fn from(area: Area) -> Self {
        // A row may end where it began.
        let width = Some((area.last[0] - area.first[0]).rem_euclid(360.0)).filter(|&width| width > 0.0);
        let spacing = [width.unwrap_or(360.0) / (area.size[0].max(2) - 1) as f64, area.spacing(1)];
        Self { projection: Projection::LatLon(area.pole), size: area.size, first: area.first, spacing }
    }
}

impl Mesh {
    pub fn site(&self, position: [f64; 2]) -> LatLon {
        self.projection.site([0, 1].map(|axis| self.first[axis] + position[axis] * self.spacing[axis]))
    }

    /// The fractional column and row of a site, which may lie outside.
    pub fn position(&self, site: LatLon) -> [f64; 2] {
        let [x, y] = self.projection.coordinates(site);
        let half = 0.5 * (self.size[0] - 1) as f64 * self.spacing[0];
        let along = match self.projection {
            Projection::LatLon(_) => half + wrap_longitude(x - self.first[0] - half),
            Projection::LambertConformal { .. } => x - self.first[0],
        };
        [along / self.spacing[0], (y - self.first[1]) / self.spacing[1]]
    }

    /// The number of columns around the earth, if the grid is global in longitude.
    pub fn period(&self) -> Option<usize> {
        let count = 360.0 / self.spacing[0];
        let closes = (count - count.round()).abs() < 0.1 && count.round() as usize <= self.size[0];
        (matches!(self.projection, Projection::LatLon(_)) && closes).then_some(count.round() as usize)
    }

    /// About the distance (m) between rows.
    pub fn resolution(&self) -> f64 {
        match self.projection {
            Projection::LatLon(_) => EARTH_RADIUS * self.spacing[1].to_radians(),
            Projection::LambertConformal { .. } => self.spacing[1],
        }
    }
}
