//! The parts against exact solutions and published numbers.

use super::super::greenhouse::carbon_dioxide;
use super::super::lanes::{LANES, lanes};
use super::super::spectrum::{SOLAR, THERMAL};
use super::super::sun::{Sun, airmass};
use super::super::surface_optics::direct_albedo;
use super::super::transfer::{RadiationColumns, RadiationLayer, RadiativeTransfer};
use super::super::two_stream::{self, LayerResponse, OpticalDepths};
use super::{Random, assert_within, try_config};
use crate::calendar::{Calendar, Date};
use crate::field::{Real, wide};
use crate::thermo::STEFAN_BOLTZMANN;

fn random_optics(random: &mut Random) -> OpticalDepths {
    let [absorption, scattering] = [(); 2].map(|()| random.between(-12.0, 3.0).exp());
    OpticalDepths { absorption, scattering, scattering_asymmetry: scattering * random.between(0.0, 0.48) }
}

/// `upper` on top of `lower`, whose sources are scaled by `strength`. Both have the same reflectance from either side.
fn stack(upper: LayerResponse, lower: LayerResponse, strength: Real) -> [Real; 4] {
    let multiple_reflection = 1.0 / (1.0 - upper.reflectance * lower.reflectance);
    let (rising, falling) = (strength * lower.up, upper.down);
    [
        upper.reflectance + upper.transmittance.powi(2) * lower.reflectance * multiple_reflection,
        upper.transmittance * lower.transmittance * multiple_reflection,
        upper.up + upper.transmittance * (rising + lower.reflectance * falling) * multiple_reflection,
        strength * lower.down + lower.transmittance * (falling + upper.reflectance * rising) * multiple_reflection,
    ]
}

#[test]
fn a_layer_acts_as_its_two_halves_do() {
    let mut random = Random(1);
    for _ in 0..20_000 {
        let (half, airmass) = (random_optics(&mut random), random.between(1.0, 8.0));
        let whole = OpticalDepths {
            absorption: 2.0 * half.absorption,
            scattering: 2.0 * half.scattering,
            scattering_asymmetry: 2.0 * half.scattering_asymmetry,
        };
        let (lit, passed) = two_stream::solar(half, airmass);
        let halves = [two_stream::thermal(half, 0.5, 0.75), two_stream::thermal(half, 0.75, 1.0)];
        for (found, expected) in [
            (two_stream::solar(whole, airmass).0, stack(lit, lit, passed)),
            (two_stream::thermal(whole, 0.5, 1.0), stack(halves[0], halves[1], 1.0)),
        ] {
            let found = [found.reflectance, found.transmittance, found.up, found.down];
            found.into_iter().zip(expected).for_each(|(found, expected)| assert_within(found, expected, 5e-5));
        }
    }
}

#[test]
fn a_layer_that_only_scatters_has_the_closed_form_albedo() {
    // Meador and Weaver (1980), eq. 24.
    for (depth, height) in [(1e-4, 0.9), (0.1, 0.2), (3.0, 0.5), (500.0, 1.0)] {
        let (asymmetry, passed): (Real, Real) = (0.45, Real::exp(-depth / height));
        let (gamma_1, gamma_3) = (0.75 * (1.0 - asymmetry), 0.5 - 0.75 * asymmetry * height);
        let albedo = (gamma_1 * depth + (gamma_3 - gamma_1 * height) * (1.0 - passed)) / (1.0 + gamma_1 * depth);
        let optics = OpticalDepths { absorption: 0.0, scattering: depth, scattering_asymmetry: asymmetry * depth };
        let (response, beam) = two_stream::solar(optics, 1.0 / height);
        assert_within(response.up, albedo, 1e-5);
        assert_within(response.up + response.down + beam, 1.0, 1e-5);
    }
}

#[test]
fn the_terms_share_out_all_energy() {
    assert_within(SOLAR.g_points.iter().map(|g_point| g_point.fraction).sum::<Real>(), 1.0, 1e-5);
    for power in 0..5 {
        assert_within(
            THERMAL.g_points.iter().map(|g_point| g_point.fraction[power]).sum::<Real>(),
            f64::from(power == 0),
            1e-5,
        );
    }
    // Of the sunlight above the air, 47 % lies below 700 nm (ASTM E490).
    assert_within(SOLAR.g_points.iter().map(|g_point| g_point.fraction * g_point.visible).sum::<Real>(), 0.47, 0.01);
}

/// Isothermal air with the same cloud water in the cloudy part of each layer.
fn clouds_with(covers: &[[Real; LANES]]) -> RadiationColumns {
    let layer = |cover: &[Real; LANES]| RadiationLayer {
        mass: [300.0; LANES],
        pressure: [7e4; LANES],
        t: [270.0; LANES],
        t_top: [270.0; LANES],
        t_base: [270.0; LANES],
        vapour: [1e-3; LANES],
        liquid: cover.map(|cover| 1e-4 * cover),
        cover: *cover,
        ..RadiationLayer::default()
    };
    let [t_ground, emissivity, airmass] = [270.0, 0.9, 2.0].map(|value| [value; LANES]);
    RadiationColumns {
        layers: covers.iter().map(layer).collect(),
        co2: 4e-4,
        t_ground,
        emissivity,
        airmass,
        ..RadiationColumns::default()
    }
}

fn solved(columns: &RadiationColumns) -> RadiativeTransfer {
    let mut transfer = RadiativeTransfer::new(columns.layers.len());
    transfer.solve(columns);
    transfer
}

#[test]
fn under_an_opaque_lid_isothermal_broken_clouds_shine_as_a_black_body() {
    let mut random = Random(2);
    let mut covers = vec![[1.0; LANES]];
    covers.extend((0..12).map(|_| [(); LANES].map(|()| random.between(-0.5, 1.3).clamp(0.0, 1.0))));
    let mut columns = clouds_with(&covers);
    columns.layers[0].liquid = [0.01; LANES];
    columns.layers.insert(0, columns.layers[0].clone());
    let (transfer, black) = (solved(&columns), STEFAN_BOLTZMANN * Real::powi(270.0, 4));
    // Below the lid nothing is colder or warmer, so by Kirchhoff every flux is that of a black body.
    for flux in transfer.thermal.up[2..].iter().chain(&transfer.thermal.down[2..]).flatten() {
        assert_within(*flux, black, 2e-3);
    }
}

#[test]
fn neighbouring_clouds_overlap_fully_and_separate_ones_at_random() {
    let pairs = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [0.3, 0.6]];
    let [upper, lower] = [0, 1].map(|layer| lanes(|n| pairs[n.min(4)][layer]));
    let none = [0.0; LANES];
    for (covers, shares) in [
        ([upper, lower, none], [0.4, 0.0, 0.3, 0.3]),
        ([upper, none, lower], [0.7 * 0.4, 0.3 * 0.4, 0.7 * 0.6, 0.3 * 0.6]),
    ] {
        let transfer = solved(&clouds_with(&covers));
        let independent =
            |flux: &[Real; LANES]| shares.iter().zip(flux).map(|(share, flux)| share * flux).sum::<Real>();
        assert_within(transfer.beam[3][4], independent(&transfer.beam[3]), 1e-6);
        // Unlike in four independent columns, some of the beam that the lower cloud reflects meets the upper one.
        let trapped = independent(&transfer.solar.up[0]) - transfer.solar.up[0][4];
        assert!((0.0..0.3 * independent(&transfer.solar.up[0])).contains(&trapped));
        assert_within(transfer.thermal.down[3][4], independent(&transfer.thermal.down[3]), 0.5);
    }
}

#[test]
fn the_sun_stands_where_the_almanac_has_it() {
    // Meeus, Astronomical Algorithms, examples 25.a and 28.a: the equation of time is 13 min 42.6 s.
    let sun = Sun::at(Date::parse("1992101212", Calendar::Gregorian).unwrap(), 43_200.0);
    let [x, y, z] = sun.direction.map(wide);
    assert_within(z.asin().to_degrees(), -7.785_07, 0.01);
    assert_within(y.atan2(x).to_degrees(), 180.0 - 822.6 / 240.0, 0.02);
    assert_within(sun.irradiance, 1361.0 / 0.997_66_f64.powi(2), 0.3);
    for (calendar, solstice) in [(Calendar::Days360, "2051062012"), (Calendar::Days365, "2051062112")] {
        let sun = Sun::at(Date::parse(solstice, calendar).unwrap(), 0.0);
        assert_within(sun.direction[2].asin().to_degrees(), 23.44, 0.02);
    }
    // Kasten and Young (1989).
    assert_within(airmass(0.5), 1.994, 0.005);
    assert_within(airmass(0.0), 38.0, 2.0);
}

#[test]
fn the_direct_albedo_averages_to_the_diffuse_one() {
    for albedo in [0.07, 0.2, 0.7] {
        let heights = (0..1000).map(|n| (n as Real + 0.5) / 1000.0);
        assert_within(heights.map(|height| 2e-3 * height * direct_albedo(albedo, height)).sum::<Real>(), albedo, 1e-4);
    }
}

#[test]
fn the_scenarios_rise_and_can_be_stopped() {
    let ppm = |set: &str, year: u32| {
        let greenhouse = try_config(&[set]).unwrap().physics.radiation.unwrap().greenhouse;
        1e6 * carbon_dioxide(greenhouse, Date::new([year, 7, 1, 0, 0, 0], Calendar::Gregorian).unwrap())
    };
    assert_within(ppm("PHYCTL.ico2_rad=0", 2080), 360.0, 1e-3);
    // Mauna Loa's annual mean.
    assert_within(ppm("PHYCTL.ico2_rad=1", 1995), 361.0, 2.0);
    assert_eq!(ppm("PHYCTL.ico2_rad=4,lco2_stab=T,iy_co2_stab=2030", 2090), ppm("PHYCTL.ico2_rad=4", 2030));
    // The pathways are named for their forcing in 2100, of which these three gases give all but a few tenths.
    for (choice, forcing) in [(7, 2.6), (8, 4.5), (9, 6.0), (10, 8.5)] {
        let set = format!("PHYCTL.ico2_rad={choice}");
        assert_within(5.35 * (ppm(&set, 2100) / ppm(&set, 1800)).ln(), forcing, 0.8);
    }
}
