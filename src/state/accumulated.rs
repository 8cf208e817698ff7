//! Accumulated diagnostics: what a run keeps only because its output asks for it. Nothing here acts on the forecast.

use super::declaration::{GROUP, SCALAR, SURFACE};
use super::members::fields;
use super::{Allocation, Entry, Member, OutputField, Path};
use crate::field::Field;

fields! {
    #[derive(Default)]
    pub struct AccumulatedDiagnostics {
        sunshine: Option<SunshineDuration> = GROUP,
        /// The water (kg/m2) that the wind has taken out of the column since the start.
        water_divergence: Option<Field<f64>> = SURFACE.named("TDIV_HUM"),
        /// The extremes of the current period.
        extremes: NamedFields = GROUP,
        budget: Option<BudgetSums> = GROUP,
    }
    transient {
        /// Changes per second in the last step. These three are valid only at the times at which they are written.
        tendencies: NamedFields,
        /// Radar reflectivity (mm6/m3).
        reflectivity: Option<Field>,
        /// The dissipation of TKE on the half levels (m2/s3).
        dissipation: Option<Field>,
    }
}

fields! {
    /// Seconds since the start.
    pub struct SunshineDuration: Field<f64> => fields_mut {
        actual = SURFACE.named("DURSUN").in_restart_as("0"),
        /// With the sun above the horizon.
        possible = SURFACE.named("DURSUN_M").in_restart_as("1"),
    }
}

fields! {
    /// For each column of the box of `l_integrals`: the sums of mass, water (both kg/m2) and energy (J/m2).
    pub struct BudgetSums {
        /// The first and last index of the box along each axis.
        bounds: [f64; 6] = SCALAR,
        initial: [Field<f64>; 3] = SURFACE,
        /// The gains since then.
        inflow: [Field<f64>; 3] = SURFACE,
        surface: [Field<f64>; 3] = SURFACE,
        precipitation: [Field<f64>; 3] = SURFACE,
        /// Of energy alone.
        radiation: Field<f64> = SURFACE,
    }
}

/// Fields that the output namelists choose, by their names in the catalogue.
#[derive(Default)]
pub struct NamedFields(pub Vec<(&'static str, Field<f64>)>);

impl NamedFields {
    pub fn get(&self, name: &str) -> Option<&Field<f64>> {
        self.0.iter().find_map(|(other, field)| (*other == name).then_some(field))
    }
}

impl Member for NamedFields {
    fn allocate(_: &Path, _: &Allocation) -> Self {
        Self::default()
    }

    fn visit_declared(_: &Path, _: &mut dyn FnMut(&Path)) {}

    fn visit<'a>(&'a mut self, path: &Path, visit: &mut dyn FnMut(&Path, Entry<'a>)) {
        self.0.iter_mut().for_each(|(name, field)| field.visit(&path.member(name, &SURFACE), visit));
    }

    fn find_output(&self, _: &Path, _: &str) -> Option<OutputField<'_>> {
        None
    }
}
