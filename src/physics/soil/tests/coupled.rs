//! The soil coupled to the atmosphere.

use crate::config::ideal::IdealSoil;
use crate::config::{Config, LoadOptions};
use crate::field::{Real, wide};
use crate::formats::{DataFile, Level, Record, catalogue};
use crate::ideal::uniform_soil;
use crate::input::read_initial;
use crate::output::sources;
use crate::physics::rig::{Rig, SPECIES, try_settings};
use crate::state::{Atmosphere, Species, State, Surface};
use crate::testing::small_run::{input_of, whole};
use crate::testing::{even_levels, periodic_grid, reference_data};
use crate::thermo::{L_VAPORISATION, exner, saturation_humidity};

const POINT: [usize; 3] = [3, 0, 3];

/// A column at 45 N from midnight in June, over soil whose first layer is 5 mm thick.
fn summer_day(dt: Real, wind: Real, roughness: Real, soil: IdealSoil) -> Rig {
    let sets = ["PHYCTL.lsoil=T, lrad=T, hincrad=0.5", "RUNCTL.ydate_ini='2020062100'", &format!("RUNCTL.dt={dt}")];
    let mut grid = periodic_grid([1, 1], 7000.0, &even_levels(60, 40.0), |_, _| 0.0);
    grid.ground.soil_centres = vec![0.0025, 0.01, 0.03, 0.09, 0.27, 0.81, 2.43, 7.29];
    let mut air = Atmosphere::zeros(&grid, &SPECIES);
    for at in ndarray::indices(air.flow.t.shape()).into_iter().map(<[usize; 3]>::from) {
        let t = (288.0 + 0.005 * grid.layer_height(at) as Real) * exner(grid.p0[at]);
        (air.flow.u[at], air.flow.t[at]) = (wind, t - grid.t0[at]);
        air.tracers.get_mut(Species::Vapour).unwrap()[at] = 0.3 * saturation_humidity(t, grid.p0[at]);
    }
    let mut surface = Surface::zeros(&grid);
    let Surface { land_fraction, soil_type, plant_cover, leaf_area, root_depth, t_soil, humidity, .. } = &mut surface;
    let fields = [land_fraction, soil_type, plant_cover, leaf_area, root_depth, t_soil, humidity];
    fields.into_iter().zip([1.0, 3.0, 0.6, 3.0, 0.7, 288.0, 5e-3]).for_each(|(field, value)| field.fill(value));
    surface.roughness.fill(roughness);
    surface.ozone_column.fill(0.069);
    surface.ozone_peak.fill(4200.0);
    let settings = try_settings(&sets).unwrap();
    let soil = uniform_soil(&grid, &soil, &settings.soil.unwrap(), &mut surface);
    let state = State { soil: Some(soil), ..State::new(&grid, air, surface) };
    Rig::with_settings(grid, state, &settings, dt)
}

/// The temperature of the ground every five minutes.
fn ground_temperatures(mut rig: Rig) -> Vec<Real> {
    let mut five_minutes = |_| {
        (0..(300.0 / rig.dt) as usize).for_each(|_| rig.step());
        rig.state.surface.t_ground[POINT]
    };
    (0..288).map(&mut five_minutes).collect()
}

#[test]
fn a_step_of_five_minutes_over_five_millimetres_neither_swings_nor_strays() {
    let [dry, wet] = [0.05, 0.9].map(|wetness| IdealSoil { wetness, ..IdealSoil::default() });
    let snowy = IdealSoil { snow_water: 0.02, ..wet };
    for (wind, roughness, soil) in
        [(2.0, 0.03, dry), (2.0, 1.0, wet), (20.0, 1.0, dry), (20.0, 1.0, wet), (8.0, 0.3, snowy)]
    {
        let [long, short] = [300.0, 30.0].map(|dt| ground_temperatures(summer_day(dt, wind, roughness, soil)));
        // A swing from step to step changes the sign of the change twice.
        let swing = |t: &[Real]| match [t[1] - t[0], t[2] - t[1], t[3] - t[2]] {
            [a, b, c] if a * b < 0.0 && b * c < 0.0 => a.abs().min(b.abs()).min(c.abs()),
            _ => 0.0,
        };
        let swing = long.windows(4).map(swing).fold(0.0, Real::max);
        let error = (long.iter().zip(&short).map(|(a, b)| (a - b).powi(2)).sum::<Real>() / 288.0).sqrt();
        let range = short.iter().fold(0.0, |most: Real, t| most.max(t - short[60]));
        println!(
            "{wind} m/s over {roughness} m: warms by {range:.1} K, swings by {swing:.2} K, strays by {error:.2} K"
        );
        assert!(range > 3.0 && swing < 0.2 && error < 0.5);
    }
}

#[test]
fn the_air_gains_the_water_that_the_soil_loses() {
    let mut rig = summer_day(60.0, 5.0, 0.1, IdealSoil { wetness: 0.5, ..IdealSoil::default() });
    let in_soil = |rig: &Rig| {
        let (soil, of) = (rig.state.soil.as_ref().unwrap(), |field: &crate::field::Field<f64>| field[POINT]);
        let water: f64 = (0..6).map(|k| soil.stores.water[[3, k, 3]]).sum();
        water + of(&soil.stores.interception) + of(&soil.sums.surface_runoff) + of(&soil.sums.ground_runoff)
    };
    let (before, mut gained) = (in_soil(&rig), 0.0);
    for _ in 0..900 {
        let masses: Vec<_> = (0..rig.grid.nk).map(|k| rig.mass([3, k, 3])).collect();
        rig.step();
        let rates =
            rig.tendencies.tracers.iter().flat_map(|(_, rate)| (0..60).map(|k| masses[k] * wide(rate[[3, k, 3]])));
        gained += 60.0 * rates.sum::<f64>();
    }
    let reported = -rig.turbulence().flux_sums.latent[POINT] / wide(L_VAPORISATION);
    let lost = before - in_soil(&rig);
    assert!(
        lost > 1.0 && (gained / lost - 1.0).abs() < 1e-4 && (reported / lost - 1.0).abs() < 1e-4,
        "{lost} {gained} {reported}"
    );
}

/// Under the top 10 cm, an hour's change owes nothing to the weather, so the soil can run without the dynamics.
#[test]
fn the_deep_soil_of_eriswil_changes_as_cosmos_does() {
    let Some(data) = reference_data() else { return };
    let sets = ["PHYCTL.lrad=F,ltur=F", "RUNCTL.dt=30"].map(String::from).to_vec();
    let config = Config::load(&data.join("eriswil"), &LoadOptions { sets, ..LoadOptions::default() }).unwrap();
    let (grid, state) =
        read_initial(&config, input_of(&config), whole(&config), &SPECIES, &Default::default()).unwrap();
    let mut rig = Rig::with_settings(grid, state, &config.physics, 30.0);
    (0..120).for_each(|_| rig.find_tendencies());
    let files = ["00", "01"].map(|hour| DataFile::open(&data.join(format!("eriswil/cosmo/lfff00{hour}0000"))).unwrap());
    for (name, k, limit) in [
        ("W_SO", 5, 0.1),
        ("W_SO", 4, 0.3),
        ("T_SO", 6, 0.1),
        ("T_SO", 5, 0.3),
        ("W_SO_ICE", 3, 0.3),
        ("FRESHSNW", 0, 0.1),
        ("RUNOFF_G", 0, 0.1),
    ] {
        let (field, ours) = (catalogue::named(name), sources::values(name, &rig.grid, &rig.state).unwrap());
        let is_wanted =
            |record: &&Record| record.holds(field) && record.level.is(Level::of(field.levels, k, &config.ground));
        let [start, end] =
            files.each_ref().map(|file| file.values(file.records.iter().find(is_wanted).unwrap()).unwrap());
        let inner = || (7..25).flat_map(|j| (7..35).map(move |i| (j, i)));
        let error: f64 = inner().map(|(j, i)| (field.scale * ours([j, k, i]) - end[[j, i]]).powi(2)).sum();
        let ratio = (error / inner().map(|point| (end[point] - start[point]).powi(2)).sum::<f64>()).sqrt();
        println!("{name} on level {k}: the error is {ratio:.3} of COSMO's change");
        assert!(ratio < limit);
    }
}
