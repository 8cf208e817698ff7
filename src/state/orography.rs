//! Subgrid-scale orography (SSO): its parameters, and its drag.

use super::Member;
use super::declaration::{GROUP, LAYERS, SCALAR, SURFACE, unchanged};
use super::members::fields;
use crate::field::Field;

fields! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct SubgridOrography {
        parameters: SsoParameters = GROUP.in_restart_as("shape"),
        /// From the scheme's last call, at the mass points: the tendencies of `[u, v]` (m/s2), and the kinetic energy
        /// that they take (W/kg).
        acceleration: [Field; 2] = LAYERS.elements_named(&["DU_SSO", "DV_SSO"]),
        dissipation: Field = LAYERS,
        totals: SsoTotals = GROUP,
        /// The integrals of the totals over time since the start.
        sums: SsoTotals<f64> = GROUP.no_output(),
        summed_seconds: f64 = SCALAR,
    }
}

fields! {
    /// Integrals over the column.
    #[derive(Clone, Debug, PartialEq)]
    pub struct SsoTotals<T>: Field<T> => fields, fields_mut {
        /// The force on the ground (N/m2).
        stress_x = SURFACE.named("USTR_SSO").in_restart_as("0"),
        stress_y = SURFACE.named("VSTR_SSO").in_restart_as("1"),
        /// In W/m2.
        dissipation = SURFACE.named("VDIS_SSO").in_restart_as("2"),
    }
}

fields! {
    /// The statistics of the unresolved orography in each cell, halo included.
    #[derive(Clone, Debug, PartialEq)]
    pub struct SsoParameters: Field => fields_mut {
        /// Of its height (m).
        standard_deviation = SURFACE.named("SSO_STDH").input(unchanged).in_restart_as("deviation"),
        /// 0 for ridges, 1 for round hills.
        anisotropy = SURFACE.named("SSO_GAMMA").input(unchanged).in_restart_as("isotropy"),
        /// The angle (rad) from the x axis to the direction of the steepest slope.
        orientation = SURFACE.named("SSO_THETA").input(unchanged).in_restart_as("direction"),
        /// The rms slope in that direction.
        slope = SURFACE.named("SSO_SIGMA").input(unchanged),
    }
}

impl SsoParameters {
    /// In files, in the order of their declaration.
    pub fn names() -> Vec<&'static str> {
        Self::declared_names(|_| true)
    }

    /// The four, in that order, from samples of the unresolved height and slope; Lott and Miller (1997), appendix.
    pub fn statistics(samples: &[(f64, [f64; 2])]) -> [f64; 4] {
        let mean = |value: fn(f64, f64, f64) -> f64| {
            samples.iter().map(|&(height, [x, y])| value(height, x, y)).sum::<f64>() / samples.len() as f64
        };
        let (k, l, m) =
            (mean(|_, x, y| 0.5 * (x * x + y * y)), mean(|_, x, y| 0.5 * (x * x - y * y)), mean(|_, x, y| x * y));
        let (steepest, gentlest) = (k + l.hypot(m), (k - l.hypot(m)).max(0.0));
        [mean(|h, _, _| h * h).sqrt(), (gentlest / steepest.max(1e-20)).sqrt(), 0.5 * m.atan2(l), steepest.sqrt()]
    }
}
