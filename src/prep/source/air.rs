//! The driving model's atmosphere as vertical profiles whose levels all lie above the ground, whatever the levels of
//! its files.

use ndarray::{Array2, Array3, Axis};

use crate::field::{Real, wide};
use crate::state::Species;
use crate::thermo::exact::ZERO_CELSIUS;
use crate::thermo::{saturation_pressure, saturation_pressure_ice, specific_humidity};

/// Indexed `[j, i, k]` in the window, from the top down.
pub type Profiles = Array3<f32>;

pub struct SourceAir {
    /// The heights (m) of the ground and of the levels.
    pub ground: Array2<f64>,
    pub z: Profiles,
    /// ln(p / 1000 hPa).
    pub log_p: Profiles,
    pub t: Profiles,
    /// The specific humidity (kg/kg); after [`Self::convert_to_relative_humidity`], its ratio to that at saturation.
    pub humidity: Profiles,
    /// u and v, along the domain's axes.
    pub wind: [WindComponent; 2],
    pub condensates: Vec<(Species, Profiles)>,
    /// Only from a run of this model or of COSMO.
    pub half_levels: Option<HalfLevels>,
}

pub struct WindComponent {
    pub profiles: Profiles,
    /// The offset `[x, y]` of its points from the mass points, in grid points.
    pub stagger: [f64; 2],
}

pub struct HalfLevels {
    /// The heights (m), and the vertical velocity (m/s).
    pub z: Profiles,
    pub w: Profiles,
}

/// The saturation that a relative humidity refers to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Saturation {
    Water,
    /// Mixed phase: over ice below `frozen` (°C), and up to 0 °C with the liquid fraction `(1 - T / frozen)^power`.
    Mixed {
        frozen: f64,
        power: i32,
    },
}

impl Saturation {
    pub const OF_IFS: Self = Self::Mixed { frozen: -23.0, power: 2 };
    pub const OF_GFS: Self = Self::Mixed { frozen: -20.0, power: 1 };

    /// The specific humidity (kg/kg) of air with the relative `humidity`, 0 to 1.
    pub fn vapour(self, humidity: f64, t: f64, p: f64) -> f64 {
        let mut pressure = saturation_pressure(t as Real);
        if let Self::Mixed { frozen, power } = self {
            let liquid_fraction = (1.0 - (t - ZERO_CELSIUS) / frozen).clamp(0.0, 1.0).powi(power) as Real;
            pressure = liquid_fraction * pressure + (1.0 - liquid_fraction) * saturation_pressure_ice(t as Real);
        }
        wide(specific_humidity(humidity as Real * pressure, p as Real))
    }
}

pub fn pressure_of(log_p: f32) -> f64 {
    1e5 * f64::from(log_p).exp()
}

pub fn log_of(pressure: f64) -> f32 {
    (pressure / 1e5).ln() as f32
}

impl SourceAir {
    /// The least height (m) of its highest level.
    pub fn top(&self) -> f64 {
        self.z.index_axis(Axis(2), 0).fold(f32::INFINITY, |least, &z| least.min(z)).into()
    }

    /// Converts the specific humidity to its ratio to that at saturation.
    pub fn convert_to_relative_humidity(&mut self, saturation: Saturation) {
        for ((humidity, &t), &log_p) in self.humidity.iter_mut().zip(&self.t).zip(&self.log_p) {
            *humidity /= saturation.vapour(1.0, t.into(), pressure_of(log_p)) as f32;
        }
    }
}

/// The fractional index at which the falling or rising `coordinates` reach `wanted`, within their ends.
pub fn index_of(coordinates: &[f32], wanted: f32) -> f32 {
    let (last, sign) = (coordinates.len() - 1, (coordinates[coordinates.len() - 1] - coordinates[0]).signum());
    let above = coordinates[1..last].partition_point(|&value| sign * value <= sign * wanted);
    above as f32 + ((wanted - coordinates[above]) / (coordinates[above + 1] - coordinates[above])).clamp(0.0, 1.0)
}

/// The value at a fractional `index`.
pub fn value_at(values: &[f32], index: f32) -> f32 {
    let above = (index as usize).min(values.len() - 2);
    values[above] + (index - above as f32) * (values[above + 1] - values[above])
}

pub fn column(profiles: &Profiles, [j, i]: [usize; 2]) -> &[f32] {
    let (_, ni, len) = profiles.dim();
    &profiles.as_slice().expect("its layout is standard")[(j * ni + i) * len..][..len]
}

pub fn column_mut(profiles: &mut Profiles, [j, i]: [usize; 2]) -> &mut [f32] {
    let (_, ni, len) = profiles.dim();
    &mut profiles.as_slice_mut().expect("its layout is standard")[(j * ni + i) * len..][..len]
}
