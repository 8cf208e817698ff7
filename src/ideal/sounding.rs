//! Idealised soundings (Weisman-Klemp, polytropic, constant Brunt-Vaisala frequency, or tabulated), integrated
//! hydrostatically into a fine table; and wind profiles.

use crate::config::ideal::{BoundaryLayer, Sounding, WeismanKlemp, WindProfile};
use crate::field::{Real, wide};
use crate::thermo::exact::{CP_DRY, GRAVITY, P_STANDARD, R_DRY};
use crate::thermo::{RV_OVER_RD_MINUS_1, saturation_pressure, specific_humidity};

/// The spacing (m) of the table.
const TABLE_STEP: f64 = 2.0;
/// The most (m) that it spans.
const TABLE_DEPTH: f64 = 1e6;

#[derive(Clone, Copy, Debug)]
pub struct ProfileSample {
    pub pressure: f64,
    pub temperature: f64,
    pub vapour: f64,
}

pub struct HydrostaticProfile {
    lowest: f64,
    table: Vec<ProfileSample>,
}

impl HydrostaticProfile {
    /// Tabulates `sounding` from below `bottom` to above `top` (m).
    pub fn new(sounding: &Sounding, bottom: f64, top: f64) -> Result<Self, String> {
        let (base, base_pressure) = match sounding {
            Sounding::WeismanKlemp(profile) => (profile.base, profile.base_pressure),
            Sounding::Polytropic { base_pressure, layers } => (layers[0].base, *base_pressure),
            Sounding::ConstantStability { base_pressure, layers, .. } => (layers[0].base, *base_pressure),
            Sounding::Listed { base, base_pressure, .. } => (*base, *base_pressure),
        };
        if top.max(base) - bottom.min(base) > TABLE_DEPTH {
            return Err(format!(
                "ARTIFCTL: the lowest ground at {bottom:.0} m, the sounding's base at {base:.0} m and the model top at \
                 {top:.0} m must lie within {TABLE_DEPTH} m of each other"
            ));
        }
        // The midpoint rule for d ln p / dz = -g / (R Tv), away from the base in steps of `dz`.
        let integrate = |dz: f64, end: f64| {
            let advanced = |p: f64, air: ProfileSample, dz: f64| {
                p * (-GRAVITY * dz / (R_DRY * air.temperature * (1.0 + wide(RV_OVER_RD_MINUS_1) * air.vapour))).exp()
            };
            let mut table = vec![air_at(sounding, base, base_pressure)];
            for step in 0..((end - base) / dz + 2.0) as usize {
                let (z, last) = (base + step as f64 * dz, table[step]);
                let middle = air_at(sounding, z + 0.5 * dz, advanced(last.pressure, last, 0.5 * dz));
                table.push(air_at(sounding, z + dz, advanced(last.pressure, middle, dz)));
            }
            table
        };
        let below = integrate(-TABLE_STEP, bottom);
        let lowest = base - (below.len() - 1) as f64 * TABLE_STEP;
        let table = below.into_iter().skip(1).rev().chain(integrate(TABLE_STEP, top.max(base))).collect();
        Ok(Self { lowest, table })
    }

    pub fn at(&self, z: f64) -> ProfileSample {
        let position = (z - self.lowest) / TABLE_STEP;
        let index = (position as usize).min(self.table.len() - 2);
        let between = |of: fn(ProfileSample) -> f64| {
            let (low, high) = (of(self.table[index]), of(self.table[index + 1]));
            low + (position - index as f64) * (high - low)
        };
        ProfileSample {
            pressure: between(|air| air.pressure),
            temperature: between(|air| air.temperature),
            vapour: between(|air| air.vapour),
        }
    }
}

pub fn exner(pressure: f64) -> f64 {
    (pressure / P_STANDARD).powf(R_DRY / CP_DRY)
}

fn air_at(sounding: &Sounding, z: f64, pressure: f64) -> ProfileSample {
    let (temperature, humidity, most_vapour) = match sounding {
        Sounding::WeismanKlemp(profile) => {
            let (theta, humidity) = weisman_klemp(profile, z);
            (theta * exner(pressure), humidity, profile.max_vapour)
        }
        Sounding::Polytropic { layers, .. } => {
            let layer = layers.iter().rfind(|layer| layer.base <= z).unwrap_or(&layers[0]);
            let rise = z - layer.base;
            (layer.temperature - layer.lapse_rate * rise, layer.humidity - layer.drying_rate * rise, 1.0)
        }
        Sounding::ConstantStability { base_theta, layers, .. } => {
            let own = layers.iter().rposition(|layer| layer.base <= z).unwrap_or(0);
            let tops = layers[1..=own].iter().map(|layer| layer.base).chain([z]);
            let log_theta_gain: f64 =
                layers.iter().zip(tops).map(|(layer, top)| layer.frequency.powi(2) * (top - layer.base)).sum();
            let humidity = layers[own].humidity - layers[own].drying_rate * (z - layers[own].base);
            (base_theta * (log_theta_gain / GRAVITY).exp() * exner(pressure), humidity, 1.0)
        }
        Sounding::Listed { is_potential, points, .. } => {
            let [t, humidity] =
                interpolate(points, z, |point| point.height, |point| [point.temperature, point.relative_humidity]);
            (if *is_potential { t * exner(pressure) } else { t }, humidity, 1.0)
        }
    };
    let vapour_pressure = humidity.max(0.0) as Real * saturation_pressure(temperature as Real);
    ProfileSample {
        pressure,
        temperature,
        vapour: wide(specific_humidity(vapour_pressure, pressure as Real)).min(most_vapour),
    }
}

/// Potential temperature and relative humidity; Weisman and Klemp (1982), eqs. 1 and 2.
fn weisman_klemp(profile: &WeismanKlemp, z: f64) -> (f64, f64) {
    let [driest, wettest] = profile.humidity_range;
    if z > profile.tropopause {
        let log_theta_gain = GRAVITY * (z - profile.tropopause) / (CP_DRY * profile.tropopause_temperature);
        return (profile.tropopause_theta * log_theta_gain.exp(), driest);
    }
    let fraction = ((z - profile.base) / (profile.tropopause - profile.base)).max(0.0);
    (
        profile.base_theta + (profile.tropopause_theta - profile.base_theta) * fraction.powf(profile.theta_exponent),
        wettest - (wettest - driest) * fraction.powf(profile.humidity_exponent),
    )
}

/// `[u, v]` (m/s) at the height `z` (m), over ground of the height `ground`.
pub fn wind_over(profile: &WindProfile, boundary_layer: Option<BoundaryLayer>, ground: f64, z: f64) -> [f64; 2] {
    match boundary_layer.filter(|layer| z < ground + layer.depth) {
        Some(BoundaryLayer { depth, exponent }) => {
            wind_at(profile, ground + depth).map(|aloft| aloft * ((z - ground) / depth).powf(exponent))
        }
        None => wind_at(profile, z),
    }
}

fn wind_at(profile: &WindProfile, z: f64) -> [f64; 2] {
    match profile {
        WindProfile::Tanh { speed, depth } => [speed * (z / depth).tanh(), 0.0],
        WindProfile::Layers(layers) => {
            let layer = layers.iter().rfind(|layer| layer.base <= z).unwrap_or(&layers[0]);
            [layer.speed + layer.shear * (z - layer.base), 0.0]
        }
        WindProfile::Constant { speed } => [*speed, 0.0],
        WindProfile::Hodograph(points) => interpolate(points, z, |point| point.height, |point| point.wind),
    }
}

/// Two `values` of `points` with increasing `height`, interpolated linearly to `z` and constant beyond the ends.
fn interpolate<P>(points: &[P], z: f64, height: fn(&P) -> f64, values: fn(&P) -> [f64; 2]) -> [f64; 2] {
    let above = points.partition_point(|point| height(point) <= z);
    let (low, high) = (&points[above.max(1) - 1], &points[above.min(points.len() - 1)]);
    let weight = if height(high) > height(low) { (z - height(low)) / (height(high) - height(low)) } else { 0.0 };
    let (low, high) = (values(low), values(high));
    [0, 1].map(|n| low[n] + weight * (high[n] - low[n]))
}
