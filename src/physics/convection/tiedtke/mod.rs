//! Tiedtke's (1989) mass-flux scheme, and its shallow form. `docs/science/convection.md` has the equations.

mod closure;
mod column;
mod downdraught;
mod feedback;
mod trigger;
mod updraught;

use column::ConvectionColumn;

use super::blocks::BlockScheme;
use super::environment::Environment;
use crate::config::convection::TiedtkeSettings;
use crate::field::Real;
use crate::state::ConvectionRow;

pub struct Tiedtke(pub TiedtkeSettings);

impl BlockScheme for Tiedtke {
    type Scratch = ConvectionColumn;
    const USES_HEATING: bool = false;

    fn scratch(layers: usize) -> ConvectionColumn {
        ConvectionColumn::new(layers)
    }

    fn is_shallow(&self) -> bool {
        self.0.shallow_only
    }

    fn convect(&self, column: &mut ConvectionColumn, environment: &Environment, period: Real, row: &mut ConvectionRow) {
        if let Some(found) = column.convect(&environment.layers, &self.0, period) {
            column::store(row, environment, column, &found, &self.0);
        }
    }
}
