//! What the memory can deliver, and what the parts of a step ask of it.

use std::time::Instant;

use multiversion::multiversion;

use crate::config::Config;
use crate::field::{Field, Real};
use crate::model::Model;
use crate::parallel::{Ranks, for_each_slab};

/// Three arrays of 2^24 values outgrow most caches, and take no more memory than the smaller cases do.
const SHAPE: [usize; 3] = [1 << 10, 1, 1 << 14];
/// Together they outlast the nap of a thread that has been idle.
const REPEATS: usize = 40;

/// The bytes a second of McCalpin's STREAM triad, on all threads and ranks at once: the best of some passes.
pub fn triad_bandwidth(ranks: &Ranks) -> f64 {
    let [mut a, b, c] = [(); 3].map(|()| Field::filled(SHAPE, 1.0));
    let seconds = (0..REPEATS).map(|_| {
        let clock = Instant::now();
        for_each_slab(0..SHAPE[0], &mut a, |j, a| triad(a, b.slab(j), c.slab(j)));
        let mut slowest = [clock.elapsed().as_secs_f64()];
        ranks.maximum(&mut slowest);
        slowest[0]
    });
    (3 * size_of_val(b.values()) * ranks.count()) as f64 / seconds.fold(f64::MAX, f64::min)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn triad(a: &mut [Real], b: &[Real], c: &[Real]) {
    a.iter_mut().zip(b.iter().zip(c)).for_each(|(a, (b, c))| *a = b + 3.0 * c);
}

/// The bytes for each cell and step if the `part` reads each of its three-dimensional inputs, and writes each result,
/// once. The advection and the fast waves do so in each stride. Parts that touch few cells have none.
pub fn bytes_moved(part: &str, config: &Config, model: &Model) -> Option<usize> {
    const FLOW: usize = 5;
    let (tracers, strides) = (model.state.air.tracers.iter().count(), config.dynamics.scheme.strides());
    let terrain = |fields: usize| if model.grid.flat_half_levels <= model.grid.nk { fields } else { 0 };
    let fields = match part {
        // The flow and the water; the medium; the forcing, read and written.
        "Slow forcing" => 4 + tracers + 3 + 2 * 4 + terrain(6),
        // The state and the forcing; the tendencies and the crossing speed.
        "Advection" => strides * (3 * FLOW + 1 + terrain(5)),
        // The start and the tendencies, the medium and the factors; the result.
        "Fast waves" => strides * (3 * FLOW + 3 + 3 + terrain(6)),
        "Tracer transport" => 2 * tracers + 4 + terrain(1),
        "Horizontal diffusion" if config.dynamics.diffusion.fourth_order.is_some() => 2 * 3 + terrain(1),
        // Clear air is only read.
        "Microphysics" => 2 + tracers + terrain(2),
        // Wind, heat, pressure and cloudy water; the energy, read and written; two diffusivities and six tendencies.
        "Turbulence" => 7 + 2 + 2 + 6 + terrain(3),
        // Between their calls, each adds what it holds to the tendencies.
        "Convection" => 3 * 6,
        "Subgrid orography" => 3 * 3,
        "Radiation" => 2 + 2,
        "Stability check" => FLOW,
        _ => return None,
    };
    Some(fields * size_of::<Real>())
}
