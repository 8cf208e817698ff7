//! The memory bandwidth of the machine (STREAM triad), and the minimum memory traffic of each part of a time step.

use std::time::Instant;

use multiversion::multiversion;

use crate::config::Config;
use crate::field::{Field, Real};
use crate::model::Model;
use crate::parallel::{Ranks, for_each_slab};

/// Three arrays of 2^24 values outgrow most caches, and take no more memory than the smaller cases do.
const SHAPE: [usize; 3] = [1 << 10, 1, 1 << 14];
/// Enough passes to outlast the sleep of a thread that has been idle.
const REPEATS: usize = 40;

/// The bandwidth (bytes/s) of McCalpin's STREAM triad on all threads and ranks at once; the best of the passes.
pub fn triad_bandwidth(ranks: &Ranks) -> f64 {
    let [mut a, b, c] = [(); 3].map(|()| Field::filled(SHAPE, 1.0));
    let seconds = (0..REPEATS).map(|_| {
        let clock = Instant::now();
        for_each_slab(0..SHAPE[0], &mut a, |j, a| triad(a, b.slab(j), c.slab(j)));
        let mut slowest = [clock.elapsed().as_secs_f64()];
        ranks.all_reduce_max(&mut slowest);
        slowest[0]
    });
    (3 * size_of_val(b.values()) * ranks.count()) as f64 / seconds.fold(f64::MAX, f64::min)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn triad(a: &mut [Real], b: &[Real], c: &[Real]) {
    a.iter_mut().zip(b.iter().zip(c)).for_each(|(a, (b, c))| *a = b + 3.0 * c);
}

/// The bytes per cell and time step if `part` reads each 3-D input once and writes each result once. The advection and
/// the fast waves do so in each Runge-Kutta stage. `None` for a part that touches few cells.
pub fn bytes_moved(part: &str, config: &Config, model: &Model) -> Option<usize> {
    const FLOW: usize = 5;
    let (tracers, stages) = (model.state.air.tracers.iter().count(), config.dynamics.scheme.stages());
    let terrain = |fields: usize| if model.grid.flat_half_levels <= model.grid.nk { fields } else { 0 };
    let fields = match part {
        // The flow and the water; the acoustic coefficients; the forcing, read and written.
        "Slow forcing" => 4 + tracers + 3 + 2 * 4 + terrain(6),
        // The state and the forcing; the tendencies and the contravariant vertical velocity.
        "Advection" => stages * (3 * FLOW + 1 + terrain(5)),
        // The initial values and the tendencies; the acoustic coefficients and the tridiagonal factors; the result.
        "Fast waves" => stages * (3 * FLOW + 3 + 3 + terrain(6)),
        "Tracer transport" => 2 * tracers + 4 + terrain(1),
        "Horizontal diffusion" if config.dynamics.diffusion.fourth_order.is_some() => 2 * 3 + terrain(1),
        // Clear air is only read.
        "Microphysics" => 2 + tracers + terrain(2),
        // Wind, T, p, vapour and cloud water; the TKE, read and written; two diffusivities and six tendencies.
        "Turbulence" => 7 + 2 + 2 + 6 + terrain(3),
        // Between its calls, each scheme only adds its stored tendencies.
        "Convection" => 3 * 6,
        "Subgrid orography" => 3 * 3,
        "Radiation" => 2 + 2,
        "Stability check" => FLOW,
        _ => return None,
    };
    Some(fields * size_of::<Real>())
}
