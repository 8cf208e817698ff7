//! The diagnostics against flows with known answers, and against MetPy 1.7.1.

use super::budget::BudgetBox;
use super::column::GriddedAir;
use super::parcel::Parcel;
use super::sounding::{Sample, Sounding};
use super::{clouds, heights, storms, vorticity};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::{Atmosphere, Species, State, Surface};
use crate::testing::{even_levels, periodic_grid};
use crate::thermo::exact::{CP_DRY, GRAVITY};
use crate::thermo::exner;

const SPACING: f64 = 1000.0;
/// The middle of the grid.
const MIDDLE: usize = 8;

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} against {expected}");
}

/// 40 layers up to 10 km, over ground with a slope along both axes.
fn grid(slope: f64) -> Grid {
    periodic_grid([11, 11], SPACING, &even_levels(40, 250.0), |x, y| slope * (8e3 + x + 0.5 * y))
}

/// The reference atmosphere with a `wind` of `[x, y, z]`, in metres from the middle.
fn state_with_wind(grid: &Grid, wind: impl Fn([f64; 3]) -> [f64; 3]) -> State {
    use Species::{Cloud, Graupel, Ice, Rain, Snow, Vapour};
    let mut air = Atmosphere::zeros(grid, &[Vapour, Cloud, Ice, Rain, Snow, Graupel]);
    let place = |index: usize, shift: f64| SPACING * (index as f64 + shift - MIDDLE as f64);
    let face = |a, [j, k, i]: [usize; 3]| 0.5 * (grid.layer_height(a) + grid.layer_height([j.min(16), k, i.min(16)]));
    let (layers, half_levels) = (air.flow.u.shape(), air.flow.w.shape());
    air.flow.u = Field::from_fn(layers, |j, k, i| {
        wind([place(i, 0.5), place(j, 0.0), face([j, k, i], [j, k, i + 1])])[0] as Real
    });
    air.flow.v = Field::from_fn(layers, |j, k, i| {
        wind([place(i, 0.0), place(j, 0.5), face([j, k, i], [j + 1, k, i])])[1] as Real
    });
    air.flow.w = Field::from_fn(half_levels, |j, k, i| {
        wind([place(i, 0.0), place(j, 0.0), wide(grid.hhl[[j, k, i]])])[2] as Real
    });
    State::new(grid, air, Surface::zeros(grid))
}

/// Gives the air the potential temperature `theta` of height.
fn stratify(grid: &Grid, state: &mut State, theta: impl Fn(f64) -> f64) {
    state.air.flow.t = Field::from_fn(grid.t0.shape(), |j, k, i| {
        theta(grid.layer_height([j, k, i])) as Real * exner(grid.p0[[j, k, i]]) - grid.t0[[j, k, i]]
    });
}

#[test]
fn a_linear_wind_over_a_slope_has_its_curl_and_potential_vorticity() {
    let grid = grid(0.1);
    let mut state =
        state_with_wind(&grid, |[x, y, z]| [-1e-3 * y + 4e-3 * z, 2e-3 * x - 3e-3 * z, 5e-4 * x + 7e-4 * y]);
    stratify(&grid, &mut state, |z| 290.0 + 4e-3 * z);
    let air = GriddedAir { grid: &grid, air: &state.air };
    for point in [0, 20, 39].map(|k| [MIDDLE, k, MIDDLE]) {
        assert_near(vorticity::along_x(air, point), 7e-4 + 3e-3, 1e-6);
        assert_near(vorticity::along_y(air, point), 4e-3 - 5e-4, 1e-6);
        assert_near(vorticity::vertical(air, point), 3e-3, 1e-6);
        assert_near(vorticity::potential(air, point) * air.density(point), 3e-3 * 4e-3, 2e-8);
    }
}

#[test]
fn a_rotating_updraught_has_its_helicity_and_is_a_supercell() {
    let (grid, column) = (grid(0.0), [MIDDLE, 0, MIDDLE]);
    for sign in [1.0, -1.0] {
        // The vorticity is 0.01 + 1e-6 x, and the ascent grows with it.
        let state = state_with_wind(&grid, |[x, ..]| [0.0, sign * (0.01 * x + 5e-7 * x * x), 10.0 + 1e-3 * x]);
        let air = GriddedAir { grid: &grid, air: &state.air };
        assert_near(storms::updraught_helicity(air, column, [2100.0, 5100.0]), sign * 10.0 * 0.01 * 3000.0, 0.01);
        let storms::SupercellIndices { sdi_1: first, sdi_2: second } = storms::supercell_indices(air, column);
        assert_near(first, 0.01, 1e-6);
        assert_near(second, sign * 0.01, 1e-6);
    }
    let sinking = state_with_wind(&grid, |[x, ..]| [0.0, 0.01 * x + 5e-7 * x * x, -10.0 + 1e-3 * x]);
    let air = GriddedAir { grid: &grid, air: &sinking.air };
    assert_eq!(
        [storms::updraught_helicity(air, column, [2e3, 5e3]), storms::supercell_indices(air, column).sdi_2],
        [0.0; 2]
    );
}

#[test]
fn an_even_mixture_has_the_whole_lightning_potential_of_its_updraught() {
    let grid = grid(0.0);
    let mut state = state_with_wind(&grid, |_| [0.0, 0.0, 8.0]);
    let potential = |state: &State| storms::lightning_potential(GriddedAir { grid: &grid, air: &state.air }, [5, 0, 5]);
    state.air.tracers.get_mut(Species::Cloud).unwrap().fill(1e-3);
    assert_eq!(potential(&state), 0.0);
    state
        .air
        .tracers
        .pick([Species::Ice, Species::Snow, Species::Graupel])
        .into_iter()
        .for_each(|q| q.unwrap().fill(1e-3));
    assert_near(potential(&state), 64.0, 1e-6);
}

#[test]
fn the_boundary_layer_ends_where_theory_puts_it() {
    let (grid, column) = (grid(0.0), [5, 0, 5]);
    let mut state = state_with_wind(&grid, |_| [10.0, 0.0, 0.0]);
    // With N^2 = g gamma / theta, the number is N^2 (z - 125 m) z / u^2, and reaches 0.33 at the root of that.
    stratify(&grid, &mut state, |z| 290.0 + 1e-3 * (z - 125.0));
    let root = 62.5 + (62.5 * 62.5 + 0.33 * 100.0 * 290.0 / (GRAVITY * 1e-3)).sqrt();
    assert_near(heights::boundary_layer_height(GriddedAir { grid: &grid, air: &state.air }, column), root, 10.0);

    stratify(&grid, &mut state, |z| if z < 1500.0 { 300.0 - 1e-4 * z } else { 305.0 });
    let air = GriddedAir { grid: &grid, air: &state.air };
    assert!((1375.0..1500.0).contains(&heights::boundary_layer_height(air, column)));
    assert_eq!(heights::dry_convection_top(air, column), 1250.0);
}

#[test]
fn the_snow_line_is_at_a_wet_bulb_temperature_of_1_3_degrees() {
    // MetPy's follows a pseudo-adiabat, and so is a little lower than the isobaric one.
    assert_near(heights::wet_bulb(278.0, 8.5e4, 0.003), 273.74, 0.15);
    let grid = grid(0.0);
    let mut state = state_with_wind(&grid, |_| [0.0; 3]);
    let t = |j, k, i| (284.45 - 5e-3 * grid.layer_height([j, k, i])) as Real;
    state.air.flow.t = Field::from_fn(grid.t0.shape(), |j, k, i| t(j, k, i) - grid.t0[[j, k, i]]);
    let saturated = |j, k, i| crate::thermo::saturation_humidity(t(j, k, i), grid.p0[[j, k, i]]);
    *state.air.tracers.get_mut(Species::Vapour).unwrap() = Field::from_fn(grid.t0.shape(), saturated);
    assert_near(heights::snow_line(GriddedAir { grid: &grid, air: &state.air }, [5, 0, 5]).unwrap(), 2000.0, 0.1);
}

#[test]
fn the_ceiling_is_the_base_of_the_lowest_broken_layer() {
    let (grid, column) = (grid(0.0), [5, 0, 5]);
    let (state, mut cover) = (state_with_wind(&grid, |_| [0.0; 3]), grid.layer_field());
    let air = GriddedAir { grid: &grid, air: &state.air };
    assert_eq!(clouds::ceiling(air, &cover, column), 1e4);
    (cover[[5, 38, 5]], cover[[5, 30, 5]], cover[[5, 10, 5]]) = (0.4, 0.6, 1.0);
    assert_eq!(clouds::ceiling(air, &cover, column), 2250.0);
}

/// A sounding with an inversion at 1500 m, and a moist layer below that.
fn sounding([t, inversion, vapour, moist_layer]: [f64; 4]) -> Sounding {
    let sample = |z: f64| {
        let bell = |centre: f64, width: f64| (-((z - centre) / width).powi(2)).exp();
        let air = Parcel {
            p: 1e5 * (-z / 8000.0).exp(),
            t: (t - 0.0072 * z + inversion * bell(1500.0, 500.0)).max(215.0),
            vapour: vapour * (-(z / 3000.0).powf(1.5)).exp() + moist_layer * bell(1270.0, 400.0),
        };
        Sample { air, height: z, wind: [2e-3 * z, 0.0] }
    };
    Sounding((0..60).map(|k| sample(20.0 + 250.0 * f64::from(k))).collect())
}

/// MetPy's are from `mixed_parcel` over 50 hPa, `cape_cin`, `lcl`, `lfc`, `most_unstable_cape_cin`, `showalter_index`
/// and `lifted_index`.
#[test]
fn parcels_rise_as_metpys_do() {
    let cases = [
        ([300.0, 0.0, 0.015, 0.0], [3343.0, 46.0, 900.0, 1560.0], [3405.0, 61.1], [-5.73, -8.31]),
        ([301.0, 3.0, 0.014, 0.0], [2620.0, 179.9, 1146.0, 2232.0], [2661.0, 200.9], [-5.47, -6.55]),
        ([295.0, 5.0, 0.006, 0.008], [0.0, -1.0, 1960.0, -1.0], [4440.0, 6.9], [-11.46, 2.65]),
    ];
    for (shape, [cape, cin, lcl, lfc], [best_cape, best_cin], [showalter, lifted]) in cases {
        let sounding = sounding(shape);
        let [mixed, best] =
            [sounding.mixed_parcel(), sounding.most_unstable_parcel()].map(|x| sounding.lift_parcel(x, f64::INFINITY));
        let indices = [sounding.showalter_index(), sounding.surface_lifted_index()].map(Option::unwrap);
        println!("{mixed:?}\n{best:?}\n{indices:?}");
        assert_near(mixed.cape, cape, 0.03 * cape);
        assert_near(best.cape, best_cape, 0.03 * best_cape);
        assert_near(mixed.cin.unwrap_or(-1.0), cin, 5.0);
        assert_near(best.cin.unwrap(), best_cin, 5.0);
        assert_near(mixed.lcl_height.unwrap(), lcl, 20.0);
        assert_near(mixed.lfc_height.unwrap_or(-1.0), lfc, 50.0);
        assert_near(indices[0], showalter, 0.2);
        assert_near(indices[1], lifted, 0.2);
    }
    assert_near(Parcel { p: 9e4, t: 293.0, vapour: 0.0 }.lifted_saturated(2e4).t, 220.88, 0.3);
}

#[test]
fn a_shallow_ascent_has_the_lower_part_of_the_energy() {
    let sounding = sounding([301.0, 3.0, 0.014, 0.0]);
    let up_to = |limit| sounding.lift_parcel(sounding.mixed_parcel(), limit);
    assert_eq!((up_to(2000.0).cape, up_to(2000.0).cin), (0.0, None));
    assert_eq!(up_to(3000.0).cin, up_to(f64::INFINITY).cin);
    // Over one layer the work is g dz times the parcel's relative excess; this sounding's scale height is 8 km.
    let (air, parcel) =
        sounding.at_height(3145.0).map(|at| (at.air, sounding.mixed_parcel().lifted(at.air.p))).unwrap();
    let work = 287.05 * (parcel.virtual_temperature() - air.virtual_temperature()) * 250.0 / 8000.0;
    assert_near(up_to(3270.0).cape - up_to(3020.0).cape, work, 0.02 * work);
}

#[test]
fn a_box_gains_what_a_converging_wind_brings() {
    let (grid, rate, dt) = (grid(0.0), 1e-4, 10.0);
    let mut state = state_with_wind(&grid, |[x, y, _]| [5.0 - 0.75 * rate * x, -0.25 * rate * y, 0.0]);
    state.air.tracers.get_mut(Species::Vapour).unwrap().fill(0.002);
    let budget_of = |budget_box: BudgetBox, state: &State| {
        let mut sums = budget_box.begin(&grid, state);
        budget_box.add_step(&mut sums, &grid, state, dt);
        budget_box.gather(&sums, &grid, state, &Ranks::single()).unwrap()
    };
    let budget = budget_of(BudgetBox::new([4..12, 5..9, 0..40]), &state);
    assert_near(budget.inflow[0] / budget.content[0], rate * dt, 1e-8);
    assert_near(budget.inflow[1] / budget.content[1], rate * dt, 1e-8);

    // Air that rises through one layer brings the static energy of its base, and takes that of its top.
    let state = state_with_wind(&grid, |_| [0.0, 0.0, 1.0]);
    let flux = |k: usize| {
        let energy =
            |point| wide(grid.rho0[point]) * (CP_DRY * wide(grid.t0[point]) + GRAVITY * grid.layer_height(point) + 0.5);
        0.5 * dt * (energy([5, k - 1, 5]) + energy([5, k, 5]))
    };
    assert_near(budget_of(BudgetBox::new([4..12, 5..9, 20..21]), &state).inflow[2], flux(21) - flux(20), 1.0);
}
