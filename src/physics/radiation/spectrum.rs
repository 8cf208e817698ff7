//! The correlated-k distributions: g-points, each of which represents the parts of the spectrum with similar
//! absorption.
//!
//! `data/radiation/README.md` explains the tables, and `fit.py` beside it made them.

use std::sync::LazyLock;

use crate::field::Real;

/// The gas optical depth is a weighted sum of this many absorber amounts. Each is a layer's mass times powers of H2O,
/// O3, CO2, pressure and temperature, all relative to their reference values.
pub const ABSORBERS: usize = 16;
/// The reference mole fractions.
pub const REFERENCE_H2O: Real = 1e-3;
pub const REFERENCE_O3: Real = 1e-6;
pub const REFERENCE_CO2: Real = 4e-4;
/// In Pa and K.
pub const REFERENCE_PRESSURE: Real = 5e4;
pub const REFERENCE_TEMPERATURE: Real = 250.0;
/// The cloud optics are weighted sums of the liquid and the ice water path, each times `(10 um / r_eff)^n` for n = 0,
/// 1, 2.
pub const CLOUD_AMOUNTS: usize = 6;
/// Sulphate, dust, organic matter, soot and sea salt.
pub const AEROSOLS: usize = 5;

pub struct KDistribution<GPoint> {
    pub powers: [[Real; 5]; ABSORBERS],
    pub g_points: Vec<GPoint>,
}

/// Delta-scaled optical properties, as optical depths or as the coefficients that give them.
#[derive(Clone, Copy)]
pub struct OpticalProperties<T> {
    pub absorption: T,
    pub scattering: T,
    /// Scattering times the asymmetry factor.
    pub scattering_asymmetry: T,
}
pub struct LongwaveGPoint {
    /// The Planck fraction: a polynomial in `(T - 250 K) / 100 K`.
    pub fraction: [Real; 5],
    pub gas: [Real; ABSORBERS],
    pub cloud: OpticalProperties<[Real; CLOUD_AMOUNTS]>,
    /// Absorption alone.
    pub aerosol: [Real; AEROSOLS],
}

pub struct ShortwaveGPoint {
    /// Its fraction of the solar irradiance, and the part of that below 700 nm.
    pub fraction: Real,
    pub visible: Real,
    pub gas: [Real; ABSORBERS],
    /// The Rayleigh scattering coefficient (m2/kg).
    pub rayleigh: Real,
    pub cloud: OpticalProperties<[Real; CLOUD_AMOUNTS]>,
    pub aerosol: OpticalProperties<[Real; AEROSOLS]>,
}

pub static THERMAL: LazyLock<KDistribution<LongwaveGPoint>> = LazyLock::new(|| {
    Table(include_str!("../../../data/radiation/longwave.txt")).spectrum(|table, n| LongwaveGPoint {
        fraction: table.row("source", n),
        gas: table.row("gas", n),
        cloud: table.optical_properties("cloud", n),
        aerosol: table.row("aerosol", n),
    })
});

pub static SOLAR: LazyLock<KDistribution<ShortwaveGPoint>> = LazyLock::new(|| {
    Table(include_str!("../../../data/radiation/shortwave.txt")).spectrum(|table, n| ShortwaveGPoint {
        fraction: table.numbers("source", n)[0],
        visible: table.numbers("visible", n)[0],
        gas: table.row("gas", n),
        rayleigh: table.numbers("rayleigh", n)[0],
        cloud: table.optical_properties("cloud", n),
        aerosol: table.optical_properties("aerosol", n),
    })
});

struct Table(&'static str);

impl Table {
    fn spectrum<GPoint>(&self, g_point: impl Fn(&Self, usize) -> GPoint) -> KDistribution<GPoint> {
        let g_points = (0..self.rows("source").count()).map(|n| g_point(self, n)).collect();
        KDistribution { powers: std::array::from_fn(|n| self.row("powers", n)), g_points }
    }

    fn rows(&self, name: &'static str) -> impl Iterator<Item = &'static str> {
        self.0.lines().filter_map(move |line| line.strip_prefix(name))
    }

    fn numbers(&self, name: &'static str, n: usize) -> Vec<Real> {
        let row = self.rows(name).nth(n).unwrap_or_else(|| panic!("the table lacks row {n} of {name}"));
        row.split_whitespace().map(|number| number.parse().expect("a row holds numbers")).collect()
    }

    fn row<const N: usize>(&self, name: &'static str, n: usize) -> [Real; N] {
        self.numbers(name, n).try_into().unwrap_or_else(|_| panic!("a row of {name} needs {N} numbers"))
    }

    fn optical_properties<const N: usize>(&self, name: &'static str, n: usize) -> OpticalProperties<[Real; N]> {
        let rows: [[Real; N]; 3] =
            self.numbers(name, n).as_chunks().0.try_into().unwrap_or_else(|_| panic!("{name} needs 3 x {N} numbers"));
        let [absorption, scattering, scattering_asymmetry] = rows;
        OpticalProperties { absorption, scattering, scattering_asymmetry }
    }
}
