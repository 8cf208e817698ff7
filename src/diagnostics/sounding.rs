//! The stability of a sounding: CAPE, CIN, the lifting condensation level (LCL), the level of free convection (LFC),
//! and the lifted, Showalter and SWISS indices.

use super::column::GriddedAir;
use super::parcel::Parcel;
use crate::field::{Real, wide};
use crate::state::Species;
use crate::thermo::exact::R_DRY;
use crate::thermo::exner;

/// The depths (Pa) of the mixed layer, and of the layer in which the most unstable parcel is sought.
const MIXED_DEPTH: f64 = 5e3;
const SEARCH_DEPTH: f64 = 3e4;
/// No parcel is followed above this pressure (Pa).
const MIN_PRESSURE: f64 = 3e3;

/// The centre of a layer.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub air: Parcel,
    /// Above the ground (m).
    pub height: f64,
    pub wind: [f64; 2],
}

/// From the ground up.
pub struct Sounding(pub Vec<Sample>);

/// The result of lifting a parcel. Heights are above the ground.
#[derive(Clone, Copy, Debug, Default)]
pub struct ParcelAscent {
    /// CAPE (J/kg): the positive buoyant energy above the level of free convection.
    pub cape: f64,
    /// CIN (J/kg): the negative buoyant energy below that level.
    pub cin: Option<f64>,
    pub lcl_height: Option<f64>,
    pub lfc_height: Option<f64>,
}

/// One level of a parcel's ascent.
#[derive(Clone, Copy)]
struct ParcelLevel {
    log_p: f64,
    height: f64,
    /// The parcel's virtual temperature minus the environment's (K).
    excess: f64,
}

impl Sounding {
    pub fn of(air: GriddedAir, column: [usize; 3]) -> Self {
        let sample = |point| Sample {
            air: Parcel {
                p: air.pressure(point),
                t: air.temperature(point),
                vapour: air.mass_fraction(Species::Vapour, point).max(0.0),
            },
            height: air.grid.layer_height(point) - air.surface_height(point),
            wind: air.wind(point),
        };
        Self(air.layers(column).rev().map(sample).collect())
    }

    /// Linear in the logarithm of pressure; `None` beyond the layers.
    pub fn at_pressure(&self, p: f64) -> Option<Sample> {
        let pair = self.0.windows(2).find(|pair| pair[0].air.p >= p && p > pair[1].air.p)?;
        Some(between(pair, (p / pair[0].air.p).ln() / (pair[1].air.p / pair[0].air.p).ln()))
    }

    /// Below the lowest layer it has that layer's values; `None` above the highest.
    pub fn at_height(&self, height: f64) -> Option<Sample> {
        let pair = self.0.windows(2).find(|pair| height < pair[1].height)?;
        Some(between(pair, ((height - pair[0].height) / (pair[1].height - pair[0].height)).max(0.0)))
    }

    /// The mean potential temperature and humidity of the lowest 50 hPa, at the lowest layer.
    pub fn mixed_parcel(&self) -> Parcel {
        let lowest = self.0[0].air;
        let top = self.at_pressure(lowest.p - MIXED_DEPTH);
        let inside = self.0.iter().take_while(|sample| sample.air.p > lowest.p - MIXED_DEPTH).chain(&top);
        let (mut below, mut theta_sum, mut vapour_sum) = (lowest, 0.0, 0.0);
        for &Sample { air, .. } in inside {
            let weight = 0.5 * (below.p - air.p);
            theta_sum += weight * (below.potential_temperature() + air.potential_temperature());
            vapour_sum += weight * (below.vapour + air.vapour);
            below = air;
        }
        let depth = lowest.p - below.p;
        match depth > 0.0 {
            true => {
                Parcel { t: theta_sum / depth * wide(exner(lowest.p as Real)), vapour: vapour_sum / depth, ..lowest }
            }
            false => lowest,
        }
    }

    /// The air of the highest equivalent potential temperature in the lowest 300 hPa.
    pub fn most_unstable_parcel(&self) -> Parcel {
        let low = self.0.iter().map(|sample| sample.air).take_while(|air| air.p >= self.0[0].air.p - SEARCH_DEPTH);
        let rated = low.map(|air| (air.equivalent_potential_temperature(), air));
        rated.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(self.0[0].air, |best| best.1)
    }

    /// Follows a parcel from one of the layers up to the height `limit`.
    pub fn lift_parcel(&self, start: Parcel, limit: f64) -> ParcelAscent {
        let mut saturated = start.at_condensation();
        let (base, top) = (self.at_pressure(saturated.p), self.at_height(limit));
        let layers = self.0.iter().filter(|sample| (MIN_PRESSURE..=start.p).contains(&sample.air.p));
        let mut path: Vec<_> = layers.chain(&base).filter(|sample| sample.height < limit).chain(&top).collect();
        path.sort_by(|a, b| b.air.p.total_cmp(&a.air.p));

        let mut found = ParcelAscent { lcl_height: base.map(|base| base.height), ..ParcelAscent::default() };
        let (base_height, mut cin, mut last) = (found.lcl_height.unwrap_or(f64::MAX), 0.0, None);
        for &Sample { air, height, .. } in path {
            let parcel = if height < base_height {
                start.lifted_dry(air.p)
            } else {
                saturated = saturated.lifted_saturated(air.p);
                saturated
            };
            let excess = parcel.virtual_temperature() - air.virtual_temperature();
            let upper = ParcelLevel { log_p: air.p.ln(), height, excess };
            let Some(lower) = last.replace(upper) else { continue };
            let [gain, loss] = [1.0, -1.0].map(|sign| buoyant_energy(lower, upper, sign));
            if found.lfc_height.is_none() {
                if lower.height >= base_height && lower.excess > 0.0 {
                    found.lfc_height = Some(lower.height);
                } else {
                    cin += loss;
                    found.lfc_height = (lower.height >= base_height && excess > 0.0)
                        .then(|| lower.height + (height - lower.height) * lower.excess / (lower.excess - excess));
                }
            }
            found.cape += found.lfc_height.map_or(0.0, |_| gain);
        }
        ParcelAscent { cin: found.lfc_height.map(|_| cin), ..found }
    }

    /// By how much (K) the air at 500 hPa is warmer than a parcel that is lifted there.
    fn lifted_index(&self, parcel: Parcel) -> Option<f64> {
        Some(self.at_pressure(5e4)?.air.t - parcel.lifted(5e4).t)
    }

    /// Galway (1956), for the lowest layer.
    pub fn surface_lifted_index(&self) -> Option<f64> {
        self.lifted_index(self.0[0].air)
    }

    /// Showalter (1953), for the air at 850 hPa.
    pub fn showalter_index(&self) -> Option<f64> {
        self.lifted_index(self.at_pressure(8.5e4)?.air)
    }

    /// The index of Huntrieser et al. (1997) for soundings at night; `ground` is in m above the sea.
    pub fn swiss_night_index(&self, ground: f64) -> Option<f64> {
        Some(
            self.showalter_index()?
                + 0.4 * self.shear([3e3 - ground, 6e3 - ground])?
                + 0.1 * self.dew_point_depression(6e4)?,
        )
    }

    /// Their index for soundings at noon.
    pub fn swiss_day_index(&self, ground: f64) -> Option<f64> {
        Some(
            self.surface_lifted_index()? - 0.3 * self.shear([0.0, 3e3 - ground])?
                + 0.3 * self.dew_point_depression(6.5e4)?,
        )
    }

    /// The gain in speed (m/s) from one height to another.
    fn shear(&self, heights: [f64; 2]) -> Option<f64> {
        let [lower, upper] = heights.map(|height| self.at_height(height).map(|at| at.wind[0].hypot(at.wind[1])));
        Some(upper? - lower?)
    }

    /// The dew-point depression (K).
    fn dew_point_depression(&self, p: f64) -> Option<f64> {
        self.at_pressure(p).map(|at| at.air.t - at.air.dew_point())
    }
}

fn between(pair: &[Sample], fraction: f64) -> Sample {
    let mix = |value: fn(&Sample) -> f64| value(&pair[0]) + fraction * (value(&pair[1]) - value(&pair[0]));
    let p = pair[0].air.p * (pair[1].air.p / pair[0].air.p).powf(fraction);
    Sample {
        air: Parcel { p, t: mix(|at| at.air.t), vapour: mix(|at| at.air.vapour) },
        height: mix(|at| at.height),
        wind: [mix(|at| at.wind[0]), mix(|at| at.wind[1])],
    }
}

/// The positive or negative area (J/kg) between two levels, according to `sign`.
fn buoyant_energy(lower: ParcelLevel, upper: ParcelLevel, sign: f64) -> f64 {
    let [a, b] = [lower.excess, upper.excess].map(|excess| sign * excess);
    let mean = match (a > 0.0, b > 0.0) {
        (true, true) => 0.5 * (a + b),
        (false, false) => 0.0,
        _ => 0.5 * a.max(b).powi(2) / (a - b).abs(),
    };
    R_DRY * mean * (lower.log_p - upper.log_p)
}
