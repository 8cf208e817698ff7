//! Runs a scheme that works on blocks of columns over the domain.

use super::environment::{Environment, ForcingRow};
use super::forcing::{LargeScaleForcing, smooth_row};
use super::{ConvectionInput, ConvectionScheme};
use crate::field::{Block, Real, prefetch};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::{Convection, ConvectionRow, Step};

pub trait BlockScheme: Sync {
    /// The memory that it needs for one block.
    type Scratch: Send;
    /// Whether its closure uses the non-convective tendency of temperature.
    const USES_HEATING: bool;

    fn scratch(layers: usize) -> Self::Scratch;

    /// As [`ConvectionScheme::is_shallow`].
    fn is_shallow(&self) -> bool {
        false
    }

    /// Finds the convection for the next `period` seconds, and stores it in `row`, which is zero so far.
    fn convect(&self, scratch: &mut Self::Scratch, environment: &Environment, period: Real, row: &mut ConvectionRow);
}

pub struct Blockwise<S: BlockScheme> {
    scheme: S,
    /// `lconf_avg`.
    smooths_forcing: bool,
    forcing: LargeScaleForcing,
    scratch: PerThread<RowScratch<S::Scratch>>,
}

struct RowScratch<T> {
    own: T,
    environment: Environment,
    /// Slabs of the smoothed forcing.
    smoothed: [Vec<Real>; 4],
    virtual_increment: Vec<Real>,
}

impl<S: BlockScheme> Blockwise<S> {
    pub fn new(grid: &Grid, scheme: S, smooths_forcing: bool) -> Self {
        let scratch = PerThread::new(|| RowScratch {
            own: S::scratch(grid.nk),
            environment: Environment::new(grid.nk),
            smoothed: std::array::from_fn(|_| grid.scratch_slab()),
            virtual_increment: grid.scratch_slab(),
        });
        Self { scheme, smooths_forcing, forcing: LargeScaleForcing::new(grid), scratch }
    }
}

impl<S: BlockScheme> ConvectionScheme for Blockwise<S> {
    fn is_shallow(&self) -> bool {
        self.scheme.is_shallow()
    }

    fn update(&mut self, step: Step, input: ConvectionInput, results: &mut Convection) {
        let (Self { scheme, smooths_forcing, forcing, scratch }, grid) = (self, step.grid);
        let ConvectionInput { state, period, .. } = input;
        forcing.update(step, input, S::USES_HEATING);
        let fields = [&state.air.flow.w, &forcing.advection, &forcing.turbulence, &forcing.heating];
        let smoothed_count = if *smooths_forcing { 3 + usize::from(S::USES_HEATING) } else { 0 };
        for_each_slab_with(grid.part.y.interior(), results.results_mut(), scratch, |j, mut slabs, scratch| {
            let RowScratch { own, environment, smoothed, virtual_increment } = scratch;
            slabs.iter_mut().for_each(|slab| slab.fill(0.0));
            let mut row = ConvectionRow::from(slabs);
            state.air.tracers.virtual_increment(j, virtual_increment);
            (0..smoothed_count).for_each(|n| smooth_row(&mut smoothed[n], fields[n], grid, j));
            let [w, advection, turbulence, heating] =
                [0, 1, 2, 3].map(|n| if n < smoothed_count { &smoothed[n][..] } else { fields[n].slab(j) });
            let flow = &state.air.flow;
            prefetch([&grid.t0, &grid.p0, &grid.hhl, &flow.t, &flow.p, &flow.u, &flow.v].map(|field| field.slab(j)));
            let forcing = ForcingRow { w, advection, turbulence, heating, virtual_increment };
            for block in Block::covering(grid.ni, grid.part.x.interior()) {
                environment.read(block, grid, state, forcing, j);
                scheme.convect(own, environment, period, &mut row);
            }
        });
    }
}
