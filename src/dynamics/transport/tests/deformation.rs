//! LeVeque's (1996) swirling deformation flow in a vertical plane, which deforms a tracer and then reverses. It prints
//! the table of `docs/science/validation.md`.

use std::f64::consts::PI;
use std::time::Instant;

use super::*;

const SPACING: f64 = 100.0;
/// The largest Courant number.
const COURANT: f64 = 0.75;
/// The cells that the fastest air would cross, in widths of the domain.
const DURATION: f64 = 1.5;
const SPECIES: [Species; 2] = [Species::Vapour, Species::Cloud];

struct Outcome {
    /// The rms error of the smooth hill, over its own rms.
    error: f64,
    /// Of the cylinder: the change of its mass when it is most deformed, and its extremes at any time.
    mass_change: f64,
    range: [f64; 2],
    /// Of the fastest step, for a cell.
    nanoseconds: f64,
}

/// On `cells` x `cells` points along the horizontal `axis` and upward, and `across` along the other.
fn swirl(scheme: TransportScheme, cells: usize, axis: usize, across: usize) -> Outcome {
    let size = if axis == 0 { [cells, across] } else { [across, cells] };
    let (grid, ranks) = (periodic_grid(size, SPACING, &even_levels(cells, SPACING), |_, _| 0.0), Ranks::single());
    let n = cells as f64;
    // The place in the unit square of a cell's corner: on its low side, and at its top.
    let corner = |j: usize, k: usize, i: usize| [([i, j][axis] as f64 - 3.0) / n, 1.0 - k as f64 / n];
    let stream = |[x, z]: [f64; 2]| COURANT * SPACING * n / PI * ((PI * x).sin() * (PI * z).sin()).powi(2);
    let field = |levels, value: &dyn Fn([f64; 2]) -> f64| {
        Field::from_fn(grid.part.shape(levels), |j, k, i| value(corner(j, k, i)) as Real)
    };
    let mut steady = [grid.layer_field(), grid.layer_field(), grid.half_level_field()];
    steady[axis] = field(cells, &|[x, z]| stream([x + 1.0 / n, z]) - stream([x + 1.0 / n, z - 1.0 / n]));
    steady[2] = field(cells + 1, &|[x, z]| if z < 0.5 / n { 0.0 } else { stream([x, z]) - stream([x + 1.0 / n, z]) });
    let distance = |[x, z]: [f64; 2]| (x + 0.5 / n - 0.5).hypot(z - 0.5 / n - 0.3);
    let start =
        [field(cells, &|at| (-(distance(at) / 0.1).powi(2)).exp()), field(cells, &|at| f64::from(distance(at) < 0.2))];

    let (halo, mut tracers) = (Halo::new(&ranks, grid.part), Tracers::zeros(&grid, &SPECIES));
    tracers.iter_mut().zip(&start).for_each(|((_, tracer), start)| tracer.clone_from(start));
    let (mut transport, none) = (Transport::new(&grid, scheme, 2, 1.0), Tracers::zeros(&grid, &[]));
    let (steps, specific_volume, mut wind) =
        ((DURATION * n / COURANT) as usize, &field(cells, &|_| 1.0), steady.clone());
    let mut outcome = Outcome { error: 0.0, mass_change: 0.0, range: [0.0, 1.0], nanoseconds: f64::MAX };
    for step in 0..steps {
        let strength = (PI * (step as f64 + 0.5) / steps as f64).cos() as Real;
        for (wind, steady) in wind.iter_mut().zip(&steady) {
            wind.values_mut().iter_mut().zip(steady.values()).for_each(|(wind, steady)| *wind = strength * steady);
        }
        let clock = Instant::now();
        transport.advance(
            &grid,
            &halo,
            TransportFlow { wind: wind.each_ref(), specific_volume },
            &mut tracers,
            &none,
            step,
        );
        outcome.nanoseconds = outcome.nanoseconds.min(1e9 * clock.elapsed().as_secs_f64() / (n * n * across as f64));
        let cylinder = || interior(&grid, tracers.get(SPECIES[1]).unwrap());
        outcome.range = cylinder().fold(outcome.range, |[least, most], q| [least.min(q), most.max(q)]);
        if step == steps / 2 {
            outcome.mass_change = cylinder().sum::<f64>() / interior(&grid, &start[1]).sum::<f64>() - 1.0;
        }
    }
    let pairs = interior(&grid, tracers.get(SPECIES[0]).unwrap()).zip(interior(&grid, &start[0]));
    let [error, norm] =
        pairs.fold([0.0; 2], |[error, norm], (q, exact)| [error + (q - exact).powi(2), norm + exact * exact]);
    Outcome { error: (error / norm).sqrt(), ..outcome }
}

/// The row of the table, if the scheme keeps its promises.
fn judge(name: &str, scheme: TransportScheme, axis: usize) -> String {
    let [coarse, fine] = [64, 128].map(|cells| swirl(scheme, cells, axis, 1));
    let (order, [least, most]) = ((coarse.error / fine.error).log2(), coarse.range);
    let row = format!(
        "| `{name}` | {:.4} | {order:.1} | {:+.0e} | {least:.0} to {most:.3} |",
        fine.error, coarse.mass_change
    );
    let (least_order, is_monotone, most_change) = match scheme {
        TransportScheme::Flux(Reconstruction::Bott2 | Reconstruction::Bott4, _) => (2.0, false, 1e-5),
        // A limiter flattens the peak, and MPDATA's second pass is itself diffusive.
        TransportScheme::Flux(profile, _) => (1.5, profile != Reconstruction::Mpdata, 1e-5),
        TransportScheme::SemiLagrangian { filling: NegativeFilling::Clipping, .. } => (2.0, false, f64::MAX),
        _ => (2.0, false, 1e-3),
    };
    assert!(order > least_order && coarse.mass_change.abs() < most_change && least == 0.0, "{row}");
    assert!(!is_monotone || most < 1.0 + 1e-5, "{row}");
    row
}

#[test]
fn each_scheme_converges_stays_positive_and_keeps_its_mass_along_y() {
    for (name, scheme) in schemes() {
        judge(name, scheme, 1);
    }
}

#[test]
#[ignore = "a long case of `make validate`"]
fn the_validation_along_x_gives_the_table() {
    for (name, scheme) in schemes() {
        println!("{} {:.0} |", judge(name, scheme, 0), swirl(scheme, 64, 0, 32).nanoseconds);
    }
}
