//! The check for numerical instability (a blow-up), which says where it is and what is likely to have caused it.

use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::largest_magnitude;
use crate::parallel::{PerThread, Ranks, for_each_slab_with};
use crate::state::Flow;

/// A magnitude that no atmosphere reaches.
struct Limit {
    name: &'static str,
    unit: &'static str,
    limit: Real,
}

/// For each of [`Flow::fields`].
const LIMITS: [Limit; 5] = [
    Limit { name: "u", unit: "m/s", limit: 400.0 },
    Limit { name: "v", unit: "m/s", limit: 400.0 },
    Limit { name: "w", unit: "m/s", limit: 250.0 },
    Limit { name: "T'", unit: "K", limit: 250.0 },
    Limit { name: "p'", unit: "Pa", limit: 6e4 },
];

pub struct InstabilityCheck {
    /// Whether each thread has seen a value beyond its limit.
    exceeded: PerThread<bool>,
}

impl InstabilityCheck {
    pub fn new() -> Self {
        Self { exceeded: PerThread::new(|| false) }
    }

    /// On every rank, describes the value that is furthest beyond its limit, if there is one.
    pub fn check(&mut self, grid: &Grid, ranks: &Ranks, flow: &Flow) -> Result<(), String> {
        for_each_slab_with(grid.part.y.interior(), None::<&mut Field>, &mut self.exceeded, |j, _, is_exceeded| {
            let mut fields = flow.fields().into_iter().zip(LIMITS);
            *is_exceeded |= fields.any(|(field, Limit { limit, .. })| {
                // The whole slab is the quick test. It includes the boundary lines, so a hit is confirmed on the
                // interior.
                let rows = field.slab(j).chunks_exact(grid.ni).map(|row| &row[grid.part.x.interior()]);
                largest_magnitude(field.slab(j)) > limit && rows.map(largest_magnitude).any(|largest| largest > limit)
            });
        });
        let mut is_exceeded = [f64::from(self.exceeded.iter_mut().any(|is_exceeded| *is_exceeded))];
        ranks.all_reduce_max(&mut is_exceeded);
        if is_exceeded[0] == 0.0 {
            return Ok(());
        }
        let (excess, description) = worst_point(grid, flow);
        let mut worst = [excess];
        ranks.all_reduce_max(&mut worst);
        ranks.agree(if excess == worst[0] { Err(description) } else { Ok(()) })
    }
}

/// The largest ratio |value| / limit on this rank, and a description of that point.
fn worst_point(grid: &Grid, flow: &Flow) -> (f64, String) {
    let (mut max_excess, mut worst_variable, mut worst_point) = (0.0, 0, [0; 3]);
    for (variable, field) in flow.fields().into_iter().enumerate() {
        for (j, k, i) in ndarray::indices(field.shape()) {
            let value = wide(field[[j, k, i]]);
            let excess = if value.is_nan() { f64::INFINITY } else { value.abs() / wide(LIMITS[variable].limit) };
            if excess > max_excess && grid.part.y.interior().contains(&j) && grid.part.x.interior().contains(&i) {
                (max_excess, worst_variable, worst_point) = (excess, variable, [j, k, i]);
            }
        }
    }
    let [j, k, i] = worst_point;
    let (Limit { name, unit, .. }, value) = (&LIMITS[worst_variable], flow.fields()[worst_variable][[j, k, i]]);
    let place = format!(
        "i = {}, j = {}, k = {} ({:.2} N, {:.2} E, {:.0} m)",
        grid.part.x.offset + i + 1,
        grid.part.y.offset + j + 1,
        k + 1,
        grid.latitude[[j, 0, i]],
        grid.longitude[[j, 0, i]],
        grid.layer_height([j, k.min(grid.nk - 1), i]),
    );
    (max_excess, format!("{name} is {value:.3e} {unit} at {place}. {}", likely_cause(grid, [j, k, i])))
}

fn likely_cause(grid: &Grid, [j, k, i]: [usize; 3]) -> String {
    /// Terrain-following levels are rarely stable beyond this slope.
    const MAX_STABLE_SLOPE: Real = 0.6;
    let [nj, _, ni] = grid.hhl.shape();
    let rise = |south: usize, north: usize, west: usize, east: usize| {
        (grid.hhl[[north, k, east]] - grid.hhl[[south, k, west]]).abs()
    };
    let along_x = rise(j, j, i.max(1) - 1, i).max(rise(j, j, i, (i + 1).min(ni - 1))) * grid.rows[j].rdx;
    let along_y = rise(j.max(1) - 1, j, i, i).max(rise(j, (j + 1).min(nj - 1), i, i)) * grid.rows[j].rdy;
    match along_x.max(along_y) {
        slope if slope > MAX_STABLE_SLOPE => {
            format!("The level there has a slope of {:.0} %: smooth the orography", 100.0 * slope)
        }
        _ => "The time step is probably too long for the wind there: shorten dt".into(),
    }
}
