//! Parcel theory: dry-adiabatic and pseudo-adiabatic ascent, the lifting condensation level, and equivalent potential
//! temperature.

use super::column::LEAST_VAPOUR;
use crate::field::{Real, wide};
use crate::thermo::exact::{CP_DRY, P_STANDARD, R_DRY};
use crate::thermo::{
    EPSILON, L_VAPORISATION, RV_OVER_RD_MINUS_1, dew_point, exner, saturation_humidity, vapour_pressure,
};

/// The longest step along the pseudo-adiabat, in the logarithm of pressure.
const LONGEST_STEP: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Parcel {
    /// In Pa, K and kg/kg.
    pub p: f64,
    pub t: f64,
    pub vapour: f64,
}

impl Parcel {
    pub fn virtual_temperature(self) -> f64 {
        self.t * (1.0 + wide(RV_OVER_RD_MINUS_1) * self.vapour)
    }

    pub fn potential_temperature(self) -> f64 {
        self.t / wide(exner(self.p as Real))
    }

    pub fn dew_point(self) -> f64 {
        wide(dew_point(vapour_pressure(self.vapour.max(LEAST_VAPOUR) as Real, self.p as Real)))
    }

    /// The parcel at its lifting condensation level; Bolton (1980), eq. 15.
    pub fn at_condensation(self) -> Self {
        let dew = self.dew_point().min(self.t);
        let t = (56.0 + 1.0 / (1.0 / (dew - 56.0) + (self.t / dew).ln() / 800.0)).min(self.t);
        Self { p: self.p * (t / self.t).powf(CP_DRY / R_DRY), t, ..self }
    }

    /// In K; Bolton (1980), eq. 43.
    pub fn equivalent_potential_temperature(self) -> f64 {
        let mixing_ratio_g_per_kg = 1e3 * self.vapour / (1.0 - self.vapour);
        let latent = (3.376 / self.at_condensation().t - 0.002_54)
            * mixing_ratio_g_per_kg
            * (1.0 + 0.81e-3 * mixing_ratio_g_per_kg);
        self.t * (P_STANDARD / self.p).powf(0.2854 * (1.0 - 0.28e-3 * mixing_ratio_g_per_kg)) * latent.exp()
    }

    /// The parcel at the pressure `p`, which is not above its own.
    pub fn lifted(self, p: f64) -> Self {
        let saturated = self.at_condensation();
        if p >= saturated.p { self.lifted_dry(p) } else { saturated.lifted_saturated(p) }
    }

    pub fn lifted_dry(self, p: f64) -> Self {
        Self { p, t: self.t * (p / self.p).powf(R_DRY / CP_DRY), ..self }
    }

    /// Along the pseudo-adiabat over water, by the midpoint rule.
    pub fn lifted_saturated(self, p: f64) -> Self {
        let rise = (p / self.p).ln();
        let steps = (rise.abs() / LONGEST_STEP).ceil().max(1.0);
        let (step, half_ratio) = (rise / steps, (0.5 * rise / steps).exp());
        let (t, _) = (0..steps as usize).fold((self.t, self.p), |(t, p), _| {
            let middle = t + 0.5 * step * saturated_lapse(t, p);
            (t + step * saturated_lapse(middle, p * half_ratio), p * half_ratio * half_ratio)
        });
        Self { p, t, vapour: wide(saturation_humidity(t as Real, p as Real)) }
    }
}

/// The change of temperature (K) with the logarithm of pressure; Bakhshaii and Stull (2013).
fn saturated_lapse(t: f64, p: f64) -> f64 {
    let humidity = wide(saturation_humidity(t as Real, p as Real)).min(0.5);
    let (latent, heat) = (wide(L_VAPORISATION) * humidity / (1.0 - humidity), wide(L_VAPORISATION * EPSILON));
    (R_DRY * t + latent) / (CP_DRY + latent * heat / (R_DRY * t * t))
}
