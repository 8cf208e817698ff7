mod deformation;

use std::f64::consts::TAU;

use super::*;
use crate::config::transport::{NegativeFilling, Reconstruction, Splitting};
use crate::field::wide;
use crate::ideal::cases::SUPERCELL;
use crate::parallel::Ranks;
use crate::state::Species;
use crate::testing::{even_levels, periodic_grid};

const BOTT: [TransportScheme; 2] = [
    TransportScheme::Flux(Reconstruction::Bott2, Splitting::Alternating),
    TransportScheme::Flux(Reconstruction::Bott2, Splitting::Strang),
];
const NAMES: &str = "BOTT2 BOTT2_STRANG BOTT2_STRANG_B BOTT2_XYZYX BOTT4 BOTT4_STRANG BOTT4_STRANG_B BOTT4_XYZYX \
    VANLEER VANLEER_STRANG PPM PPM_STRANG MPDATA SL3_SC SL3_MF SL3_SFD";

/// All, as a namelist asks for them.
fn schemes() -> Vec<(&'static str, TransportScheme)> {
    let sets = NAMES.split(' ').map(|name| (name, format!("DYNCTL.y_scalar_advect={name}")));
    let sets = sets.chain([("koren_transport", "FOEHN.koren_transport=T".into())]);
    sets.map(|(name, set)| (name, SUPERCELL.config(&[set]).unwrap().dynamics.transport)).collect()
}

/// Carries two tracers through `steps` steps of one second, in air of unit density.
fn carry(grid: &Grid, scheme: TransportScheme, wind: &[Field; 3], start: [Field; 2], steps: usize) -> [Field; 2] {
    let (ranks, species) = (Ranks::single(), [Species::Vapour, Species::Cloud]);
    let (halo, mut tracers) = (Halo::new(&ranks, grid.part), Tracers::zeros(grid, &species));
    tracers.iter_mut().zip(start).for_each(|((_, tracer), start)| *tracer = start);
    let (mut transport, none) = (Transport::new(grid, scheme, 2, 1.0), Tracers::zeros(grid, &[]));
    let transport_flow =
        TransportFlow { wind: wind.each_ref(), specific_volume: &Field::filled(grid.part.shape(grid.nk), 1.0) };
    (0..steps).for_each(|step| transport.advance(grid, &halo, transport_flow, &mut tracers, &none, step));
    species.map(|species| tracers.get(species).unwrap().clone())
}

fn interior<'a>(grid: &'a Grid, field: &'a Field) -> impl Iterator<Item = f64> + 'a {
    let row = move |j, k| field.row(j, k)[grid.part.x.interior()].iter().map(|&value| wide(value));
    grid.part.y.interior().flat_map(move |j| (0..grid.nk).flat_map(move |k| row(j, k)))
}

/// The error of a uniform tracer, in units of machine epsilon. The wind is a mix of waves, with the weight `roughness`,
/// and a uniform flow. Also checks that spikes stay positive.
fn uniformity_error(roughness: f64, is_tried: impl Fn(TransportScheme) -> bool) -> f64 {
    let grid = periodic_grid([16, 12], 100.0, &even_levels(10, 100.0), |x, y| 200.0 * (-(x * x + y * y) / 9e4).exp());
    let wave = |amplitude: f64, phase: f64, levels: usize| {
        Field::from_fn(grid.part.shape(levels), |j, k, i| {
            let angle = TAU * (grid.part.x.global(i) as f64 / 16.0 + grid.part.y.global(j) as f64 / 6.0);
            let steady = if levels > grid.nk { 0.0 } else { 1.0 - roughness };
            let at_wall = levels > grid.nk && k % grid.nk == 0;
            if at_wall { 0.0 } else { (amplitude * (roughness * (angle + phase * k as f64).sin() + steady)) as Real }
        })
    };
    // Courant numbers of up to 1.3 in the horizontal and 2 in the vertical.
    let wind = [wave(130.0, 0.3, 10), wave(90.0, 1.1, 10), wave(160.0, 0.5, 11)];
    let spikes = Field::from_fn(grid.part.shape(10), |j, k, i| if (i + 2 * j + 3 * k) % 7 == 0 { 1.0 } else { 0.0 });
    let errors = schemes().into_iter().filter(|named| is_tried(named.1)).map(|(_, scheme)| {
        let [uniform, spiky] = carry(&grid, scheme, &wind, [Field::filled(spikes.shape(), 0.01), spikes.clone()], 20);
        assert!(interior(&grid, &spiky).all(|q| (0.0..1.5).contains(&q)), "{scheme:?}");
        let error = interior(&grid, &uniform).map(|q| (q / 0.01 - 1.0).abs()).fold(0.0, f64::max) / wide(Real::EPSILON);
        println!("{scheme:?} strays by {error:.0} roundings");
        error
    });
    errors.fold(0.0, f64::max)
}

#[test]
fn in_a_rough_divergent_wind_tracers_stay_positive_and_a_uniform_one_stays_uniform() {
    assert!(uniformity_error(0.25, |_| true) < 200.0);
}

/// The rounding of a cell's content then weighs on the little that is left. MPDATA fails here: its second pass has no
/// upper bound where it fills a cell that the first has nearly emptied.
#[test]
fn so_they_do_in_a_wind_that_would_empty_a_cell_in_one_step() {
    let (is_quartic, limit) = (
        |scheme| matches!(scheme, TransportScheme::Flux(Reconstruction::Bott4, _)),
        200.0 / wide(1.0 - fluxes::MAX_OUTFLOW_FRACTION),
    );
    assert!(
        uniformity_error(1.0, |scheme| !matches!(
            scheme,
            TransportScheme::Flux(Reconstruction::Bott4 | Reconstruction::Mpdata, _)
        )) < limit
    );
    // The quartic overshoots more than the parabola, and so makes more of each rounding.
    assert!(uniformity_error(1.0, is_quartic) < 10.0 * limit);
}

#[test]
fn a_steady_wind_conserves_a_tracer_and_brings_it_back_with_the_order_of_its_profile() {
    let others = [
        (TransportScheme::Flux(Reconstruction::Bott4, Splitting::Xyzyx), 5.0, 12),
        (TransportScheme::Flux(Reconstruction::Mpdata, Splitting::Alternating), 2.0, 32),
        (TransportScheme::SemiLagrangian { filling: NegativeFilling::Clipping, reach: 1 }, 3.0, 32),
    ];
    for (scheme, expected, cells) in BOTT.map(|scheme| (scheme, 3.0, 32)).into_iter().chain(others) {
        let error = |cells: usize| {
            let grid = periodic_grid([cells; 2], 100.0, &even_levels(3, 100.0), |_, _| 0.0);
            let shape = grid.part.shape(3);
            let wind = [Field::filled(shape, 40.0), Field::filled(shape, -40.0), grid.half_level_field()];
            let wave = |index: usize| (TAU * index as f64 / cells as f64).sin();
            let start = Field::from_fn(shape, |j, _, i| (2.0 + wave(i) * wave(j)) as Real);
            let [end, _] = carry(&grid, scheme, &wind, [start.clone(), start.clone()], cells * 5 / 2);
            let total = |field| interior(&grid, field).sum::<f64>();
            assert!((total(&end) / total(&start) - 1.0).abs() < 100.0 * wide(Real::EPSILON));
            interior(&grid, &end).zip(interior(&grid, &start)).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
        };
        let order = (error(cells) / error(2 * cells)).log2();
        assert!((order - expected).abs() < 0.2, "{scheme:?} converges as {order}");
    }
}

#[test]
fn korens_profile_is_that_of_asuca_in_a_short_step() {
    use reconstruction::Reconstruction;
    // Their eqs. 19 and 20, for a slope of 1 behind the cell and of s ahead.
    for s in [-1.0, 0.1, 0.25, 1.0, 2.0, 2.5, 7.0] {
        let limiter = Real::min(2.0 * s, 1.0 / 3.0 + 2.0 / 3.0 * s).clamp(0.0, 2.0);
        assert!(
            (reconstruction::Koren::mean_near_face([0.0, 0.0, 1.0, 1.0 + s, 0.0], 0.0) - 1.0 - 0.5 * limiter).abs()
                < 1e-6
        );
    }
}

#[test]
fn a_trajectory_crosses_as_many_whole_cells_as_it_may() {
    let grid = periodic_grid([16, 4], 100.0, &even_levels(3, 100.0), |_, _| 0.0);
    let wind = [Field::filled(grid.part.shape(3), 150.0), grid.layer_field(), grid.half_level_field()];
    let spike = Field::from_fn(grid.part.shape(3), |_, _, i| Real::from(i == 8));
    let moved = |reach| {
        let scheme = TransportScheme::SemiLagrangian { filling: NegativeFilling::Clipping, reach };
        carry(&grid, scheme, &wind, [spike.clone(), spike.clone()], 1)[0][[4, 1, 10]]
    };
    // Midway between two points, a cubic gives each the weight 9/16.
    assert!((moved(1) - 9.0 / 16.0).abs() < 1e-5 && moved(0) != moved(1));
}

#[test]
fn filling_keeps_the_mass_and_selective_filling_takes_it_from_nearby() {
    let grid = periodic_grid([24, 4], 100.0, &even_levels(3, 100.0), |_, _| 0.0);
    let wind = [Field::filled(grid.part.shape(3), 50.0), grid.layer_field(), grid.half_level_field()];
    // Half a cell on, the spike has -1/16, 9/16, 9/16, -1/16. The plateau's middle stays as it is.
    let start = Field::from_fn(grid.part.shape(3), |_, _, i| Real::from(i == 6 || (14..22).contains(&i)));
    let filled =
        [NegativeFilling::Clipping, NegativeFilling::Multiplicative, NegativeFilling::Diffusion].map(|filling| {
            let [end, _] = carry(
                &grid,
                TransportScheme::SemiLagrangian { filling, reach: 1 },
                &wind,
                [start.clone(), start.clone()],
                1,
            );
            [interior(&grid, &end).sum::<f64>() / 12.0, wide(end[[4, 1, 6]]), wide(end[[4, 1, 18]])]
        });
    let expected = [[9.25, 0.5625, 1.0], [9.0, 0.5625 * 9.0 / 9.25, 9.0 / 9.25], [9.0, 0.5, 1.0]];
    assert!(filled.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-5), "{filled:?}");
}
