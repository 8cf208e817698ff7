//! `YUBUDGET`: a line for each time, with the budgets of the box of `l_integrals`.

use crate::diagnostics::budget::BoxBudget;

const COLUMNS: &str = "mass mass_change mass_inflow mass_surface mass_precip mass_residual \
    water water_change water_inflow water_surface water_precip water_residual \
    energy energy_change energy_inflow energy_surface energy_precip energy_radiation energy_residual";

pub fn header([west, east, south, north, top, bottom]: [f64; 6]) -> String {
    let columns: String = COLUMNS.split_whitespace().map(|name| format!("{name:>17}")).collect();
    format!(
        "# Budgets of the box i = {west} to {east}, j = {south} to {north}, k = {top} to {bottom}, in kg/m2 and J/m2.\n\
         # Each content is followed by its change, by the gains that explain it, and by the rest.\n\
         #   step       hours{columns}\n"
    )
}

pub fn line(step: u64, dt: f64, budget: &BoxBudget) -> String {
    let (residual, mut values) = (budget.residual(), Vec::new());
    for (n, residual) in residual.into_iter().enumerate() {
        values
            .extend([budget.content, budget.change, budget.inflow, budget.surface, budget.precipitation].map(|x| x[n]));
        values.extend((n == 2).then_some(budget.radiation).into_iter().chain([residual]));
    }
    let start = format!("{step:8}{:12.5}", step as f64 * dt / 3600.0);
    values.iter().fold(start, |line, value| line + &format!("{value:17.8e}")) + "\n"
}
