//! The point sources and the decay of passive tracers. Their boundary lines keep the background for all time.

use crate::config::Config;
use crate::config::passive::PointSource;
use crate::diagnostics::column::GriddedAir;
use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::{Atmosphere, Species, Step};

pub struct PassiveTracers {
    tracers: Vec<Tracer>,
    /// The time (s) between steps, and that which each spans.
    dt: f64,
    span: f64,
}

struct Tracer {
    species: Species,
    /// In 1/s.
    decay_rate: f64,
    /// Those of this rank, each with its cell `[j, k, i]`.
    sources: Vec<(PointSource, [usize; 3])>,
}

impl PassiveTracers {
    /// Also fills the tracers of `air` with their backgrounds.
    pub fn start(grid: &Grid, config: &Config, air: &mut Atmosphere) -> Result<Self, String> {
        let mut tracers = Vec::new();
        for (species, settings) in (1..).map(Species::Passive).zip(&config.passive.tracers) {
            air.tracers.get_mut(species).expect("the run carries it").fill(settings.background as Real);
            let sources =
                settings.sources.iter().filter_map(|source| locate(grid, *source)).collect::<Result<_, _>>()?;
            tracers.push(Tracer { species, decay_rate: settings.decay_rate, sources });
        }
        if !tracers.is_empty() && config.physics.convection.is_some() {
            log::warn!("the convection scheme does not move passive tracers");
        }
        Ok(Self { tracers, dt: config.run.dt, span: config.run.span() })
    }

    /// Changes the interior of `air` by what decays and is emitted in the `step`.
    pub fn apply(&self, Step { grid, number, .. }: Step, air: &mut Atmosphere) {
        // The first leapfrog step starts at time 0, and its increment is halved afterwards.
        let start = ((number + 1) as f64 * self.dt - self.span).max(0.0);
        let end = start + self.span;
        for &Tracer { species, decay_rate, ref sources } in &self.tracers {
            if let Some(tracer) = air.tracers.get_mut(species).filter(|_| decay_rate > 0.0) {
                let loss = -(-decay_rate * self.span).exp_m1() as Real;
                for_each_slab(grid.part.y.interior(), tracer, |_, slab| {
                    (0..grid.nk).for_each(|k| grid.level(k).write(slab).iter_mut().for_each(|q| *q -= loss * *q));
                });
            }
            for &(source, at) in sources {
                let (from, until) = (source.period[0].max(start), source.period[1].min(end));
                if until <= from {
                    continue;
                }
                // The seconds of emission, each weighted by what is left of it at the end of the step.
                let seconds = match decay_rate {
                    0.0 => until - from,
                    rate => -(-rate * (until - from)).exp_m1() / rate * (-rate * (end - until)).exp(),
                };
                let (row, column) = (grid.rows[at[0]], GriddedAir { grid, air });
                let mass = column.density(at) * column.thickness(at) / (wide(row.rdx) * wide(row.rdy));
                air.tracers.get_mut(species).expect("the run carries it")[at] += (source.rate * seconds / mass) as Real;
            }
        }
    }
}

/// The cell of `source`, if this rank computes it.
fn locate(grid: &Grid, source: PointSource) -> Option<Result<(PointSource, [usize; 3]), String>> {
    let i = grid.part.x.interior().find(|&i| grid.part.x.global(i) == source.point[0])?;
    let j = grid.part.y.interior().find(|&j| grid.part.y.global(j) == source.point[1])?;
    let above_ground = |k| wide(grid.hhl[[j, k, i]]) - wide(grid.hhl[[j, grid.nk, i]]);
    let layer = (0..grid.nk).rev().find(|&k| above_ground(k) > source.height);
    Some(layer.map(|k| (source, [j, k, i])).ok_or_else(|| {
        format!(
            "FOEHN: source_height = {} m lies above the lid, {:.0} m over the ground",
            source.height,
            above_ground(0)
        )
    }))
}
