//! Tiedtke's (1989) mass-flux scheme, and its shallow form. `docs/science/convection.md` has the equations.

mod closure;
mod column;
mod downdraught;
mod environment;
mod feedback;
#[cfg(test)]
mod tests;
mod trigger;
mod updraught;

use column::ConvectionColumn;
use environment::LargeScaleForcing;

use super::forcing::{MoistureConvergence, smooth_row};
use super::{ConvectionInput, ConvectionScheme};
use crate::config::convection::TiedtkeSettings;
use crate::field::{Lanes, Real};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::{Convection, ConvectionRow, LAND_THRESHOLD, State, Step};

pub struct Tiedtke {
    settings: TiedtkeSettings,
    supply: MoistureConvergence,
    scratch: PerThread<TiedtkeScratch>,
}

struct TiedtkeScratch {
    column: ConvectionColumn,
    /// Slabs of the smoothed advection, turbulent moistening and w.
    smoothed: [Vec<Real>; 3],
    virtual_increment: Vec<Real>,
}

impl Tiedtke {
    pub fn new(grid: &Grid, settings: TiedtkeSettings) -> Self {
        let scratch = PerThread::new(|| TiedtkeScratch {
            column: ConvectionColumn::new(grid.nk),
            smoothed: std::array::from_fn(|_| grid.scratch_slab()),
            virtual_increment: grid.scratch_slab(),
        });
        Self { settings, supply: MoistureConvergence::new(grid), scratch }
    }
}

impl ConvectionScheme for Tiedtke {
    fn is_shallow(&self) -> bool {
        self.settings.shallow_only
    }

    fn update(&mut self, step: Step, input: ConvectionInput, results: &mut Convection) {
        let ConvectionInput { state, turbulent_tendencies, period } = input;
        self.supply.update(step, state, turbulent_tendencies);
        let (grid, State { air, surface, .. }, settings) = (step.grid, state, &self.settings);
        let forcings = [&self.supply.advection, &self.supply.turbulence, &air.flow.w];
        for_each_slab_with(
            grid.part.y.interior(),
            results.results_mut(),
            &mut self.scratch,
            |j, mut slabs, scratch| {
                slabs.iter_mut().for_each(|slab| slab.fill(0.0));
                let (mut row, TiedtkeScratch { column, smoothed, virtual_increment }) =
                    (ConvectionRow::from(slabs), scratch);
                air.tracers.virtual_increment(j, virtual_increment);
                if settings.smooth_forcing {
                    smoothed.iter_mut().zip(forcings).for_each(|(smooth, field)| smooth_row(smooth, field, grid, j));
                }
                let [advection, turbulence, w] =
                    [0, 1, 2].map(|n| if settings.smooth_forcing { &smoothed[n][..] } else { forcings[n].slab(j) });
                let forcing = LargeScaleForcing { advection, turbulence, w, virtual_increment };
                for block in column::blocks(grid) {
                    environment::read(&mut column.layers, block, grid, air, forcing, j);
                    let is_land = !Lanes::from(LAND_THRESHOLD).exceeds(block.load(surface.land_fraction.slab(j), 0));
                    if let Some(found) = column.convect(settings, is_land, period) {
                        column::store(&mut row, block, column, &found, block.load(grid.hhl.slab(j), grid.nk), settings);
                    }
                }
            },
        );
    }
}
