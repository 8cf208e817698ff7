//! The Tiedtke-Bechtold mass-flux scheme. `docs/science/bechtold.md` has the equations.

mod closure;
mod column;
mod downdraught;
mod feedback;
mod precipitation;
mod trigger;
mod tuning;
mod updraught;

use column::ConvectionColumn;
use tuning::Tuning;

use super::blocks::BlockScheme;
use super::environment::Environment;
use crate::config::convection::BechtoldSettings;
use crate::field::Real;
use crate::grid::Grid;
use crate::state::ConvectionRow;

pub struct Bechtold(Tuning);

impl Bechtold {
    pub fn new(grid: &Grid, settings: BechtoldSettings) -> Self {
        Self(Tuning::new(settings, grid.spacing[0].max(grid.spacing[1]) as Real))
    }
}

impl BlockScheme for Bechtold {
    type Scratch = ConvectionColumn;
    const USES_HEATING: bool = true;

    fn scratch(layers: usize) -> ConvectionColumn {
        ConvectionColumn::new(layers)
    }

    fn convect(&self, column: &mut ConvectionColumn, environment: &Environment, period: Real, row: &mut ConvectionRow) {
        if let Some(found) = column.convect(environment, &self.0, period) {
            column::store(row, environment, column, &found);
        }
    }
}
