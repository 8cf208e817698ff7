//! Every closure conserves momentum, heat and water in random states, from polar to tropical, over flat and steep
//! terrain.

use super::{Rig, SPECIES};
use crate::field::{Field, Real, wide};
use crate::parallel::{Halo, Ranks};
use crate::physics::rig::Random;
use crate::state::{Atmosphere, State, Surface};
use crate::testing::periodic_grid;
use crate::thermo::{CP_DRY, L_VAPORISATION, saturation_humidity};

const CLOSURES: [&str; 10] = [
    "itype_turb=1 itype_tran=1",
    "itype_turb=1 l3dturb=T imode_turb=0",
    "itype_turb=3 imode_turb=0",
    "itype_turb=3 lexpcor=T itype_tran=1 itype_sher=3",
    "itype_turb=3 lexpcor=T limpltkediff=F icldm_turb=1 itype_synd=1",
    "itype_turb=3 lexpcor=T l3dturb=T lprog_tke=T itype_sher=2",
    "itype_turb=5 l3dturb=T l3dturb_metr=F",
    "itype_turb=7 l3dturb=T lprog_tke=T",
    "itype_turb=8 lexpcor=T",
    "itype_turb=8 l3dturb=T lprog_tke=T lexpcor=T itype_tran=1",
];

/// Rough air with dry and cloudy cells side by side, on 4 x 3 columns.
fn random_rig(random: &mut Random, closure: &str) -> Rig {
    let (spacing, slope) = (wide(random.between(50.0, 3000.0)), wide(random.between(-0.3, 0.6).max(0.0)));
    let heights: Vec<_> = (0..=16).rev().map(|k| f64::from(20 * k * k)).collect();
    let phase = |x: f64, cells: f64| (std::f64::consts::TAU * x / (cells * spacing)).cos();
    let height = (0.5 * slope * spacing).min(400.0);
    let grid = periodic_grid([4, 3], spacing, &heights, |x, y| height * (2.0 + phase(x, 4.0) + phase(y, 3.0)) / 2.0);
    let (warmth, lapse, wind) =
        (random.between(225.0, 308.0), random.between(-0.002, 0.011), random.between(0.0, 30.0));
    let (mut air, mut surface) = (Atmosphere::zeros(&grid, &SPECIES), Surface::zeros(&grid));
    for at in ndarray::indices(air.flow.t.shape()).into_iter().map(<[usize; 3]>::from) {
        let t = warmth - lapse * grid.layer_height(at) as Real + random.between(-1.0, 1.0);
        let (saturated, humidity) = (saturation_humidity(t, grid.p0[at]), random.between(-0.3, 1.4).max(0.0));
        (air.flow.u[at], air.flow.v[at]) = (wind * random.between(0.7, 1.0), wind * random.between(-0.2, 0.2));
        (air.flow.w[at], air.flow.t[at]) = (wind * random.between(-0.05, 0.05), t - grid.t0[at]);
        let water = [humidity.min(1.0), 0.2 * (humidity - 1.0).max(0.0), random.between(-0.02, 0.01).max(0.0)];
        air.tracers.iter_mut().zip(water).for_each(|((_, field), fraction)| field[at] = fraction * saturated);
    }
    for at in ndarray::indices(surface.t_ground.shape()).into_iter().map(<[usize; 3]>::from) {
        (surface.land_fraction[at], surface.roughness[at]) =
            (random.between(0.0, 1.0), random.between(-9.0, 1.0).exp());
        surface.t_ground[at] = warmth + random.between(-12.0, 12.0);
        surface.humidity[at] = random.between(-0.2, 1.0).max(0.0) * saturation_humidity(surface.t_ground[at], 1e5);
    }
    let fields = air.flow.fields_mut().into_iter().chain(air.tracers.iter_mut().map(|(_, field)| field));
    fields.for_each(|field| Halo::new(&Ranks::single(), grid.part).exchange(&mut [field], 3));
    let sets: Vec<_> = closure.split(' ').map(|set| format!("PHYCTL.{set}")).collect();
    let (state, dt) = (State::new(&grid, air, surface), (spacing as Real * random.between(0.002, 0.03)).ceil());
    Rig::new(grid, state, &sets.iter().map(String::as_str).collect::<Vec<_>>(), dt)
}

/// Checks that the `rates`, each with its factor, add up to the downward `flux` at the ground, to round-off.
/// The cells lie on the faces towards `[di, dj]`.
#[track_caller]
fn assert_closed(rig: &Rig, rates: &[(&Field, Real)], flux: &Field, [di, dj]: [usize; 2], case: &str) {
    let mut terms: Vec<_> = rig.points(flux).into_iter().map(|at| wide(flux[at])).collect();
    for [j, k, i] in rig.points(rates[0].0) {
        let mass = 2.0 / (1.0 / rig.mass([j, k, i]) + 1.0 / rig.mass([j + dj, k, i + di]));
        terms.extend(rates.iter().map(|(rate, factor)| mass * wide(*factor) * wide(rate[[j, k, i]])));
    }
    let (sum, size): (f64, f64) = (terms.iter().sum(), terms.iter().map(|term| term.abs()).sum());
    assert!(sum.abs() <= 100.0 * wide(Real::EPSILON) * size, "{case}: {sum:e} of {size:e} is lost");
}

#[test]
fn every_closure_closes_its_budgets_and_leaves_no_negative_water() {
    for (closure, seed) in CLOSURES.into_iter().flat_map(|closure| (0..16).map(move |seed| (closure, seed))) {
        let (mut rig, case) = (random_rig(&mut Random(seed), closure), format!("{closure}, seed {seed}"));
        for _ in 0..4 {
            rig.find_tendencies();
            let (rates, fluxes, closed) = (&rig.tendencies, &rig.turbulence().fluxes, rig.grid.surface_field());
            let [vapour, cloud, ice] = SPECIES.map(|species| rates.tracers.get(species).unwrap());
            assert_closed(&rig, &[(&rates.flow.t, CP_DRY), (cloud, -L_VAPORISATION)], &fluxes.sensible, [0, 0], &case);
            assert_closed(&rig, &[(vapour, L_VAPORISATION), (cloud, L_VAPORISATION)], &fluxes.latent, [0, 0], &case);
            assert_closed(&rig, &[(ice, 1.0)], &closed, [0, 0], &case);
            assert_closed(&rig, &[(&rates.flow.u, 1.0)], &fluxes.u, [1, 0], &case);
            assert_closed(&rig, &[(&rates.flow.v, 1.0)], &fluxes.v, [0, 1], &case);
            for ((species, water), (_, rate)) in rig.state.air.tracers.iter().zip(rates.tracers.iter()) {
                let round_off = 10.0 * Real::EPSILON * crate::math::largest_magnitude(water.values());
                for at in rig.points(water) {
                    assert!(water[at] + rig.dt * rate[at] >= -round_off, "{case}: {species:?} at {at:?}");
                }
            }
            rig.step();
        }
    }
}

/// Diffusion makes no new extremes of wind, which an unstable explicit part would.
#[test]
fn every_closure_calms_rough_air() {
    for (closure, seed) in CLOSURES.into_iter().flat_map(|closure| (20..24).map(move |seed| (closure, seed))) {
        let mut rig = random_rig(&mut Random(seed), closure);
        let strongest = |rig: &Rig| {
            rig.state.air.flow.fields()[..3]
                .iter()
                .map(|x| crate::math::largest_magnitude(x.values()))
                .fold(0.0, Real::max)
        };
        let before = strongest(&rig);
        (0..150).for_each(|_| rig.step());
        assert!(strongest(&rig) <= before, "{closure}, seed {seed}: {} from {before}", strongest(&rig));
    }
}
