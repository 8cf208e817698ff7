//! Each option has the effect that the user's guide gives it.

use super::{POINT, assert_within, column, try_config};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::state::{ForestCover, Member, SoilAlbedo, Species, State, TopographicShading};
use crate::thermo::saturation_humidity;

/// A layer about 2 km up.
const LAYER: [usize; 3] = [3, 20, 3];

fn map(grid: &Grid, value: Real) -> Field {
    Field::filled(grid.part.shape(1), value)
}

fn set_humidity(grid: &Grid, state: &mut State, humidity: Real) {
    state.air.tracers.get_mut(Species::Vapour).unwrap()[LAYER] =
        humidity * saturation_humidity(grid.t0[LAYER], grid.p0[LAYER]);
}

#[test]
fn options_that_cannot_work_are_refused() {
    for (set, complaint) in [
        ("PHYCTL.nradcoarse=4", "nboundlines"),
        ("PHYCTL.hincrad=0", "no interval"),
        ("PHYCTL.itype_albedo=4,lforest=F", "set lforest"),
        ("PHYCTL.icldm_rad=2", "itype_turb = 3"),
        ("PHYCTL.ico2_rad=5", "ico2_rad"),
    ] {
        let message = try_config(&[set]).unwrap_err().to_string();
        assert!(message.contains(complaint), "{message}");
    }
    let message = try_config(&["RUNCTL.lartif_data=T", "PHYCTL.lradtopo=T"]).unwrap_err().to_string();
    assert!(message.contains("idealised"), "{message}");
}

#[test]
fn the_air_is_looked_at_once_in_each_interval() {
    for interval in ["PHYCTL.nincrad=3", "PHYCTL.hincrad=0.05", "PHYCTL.hincrad=0,nincrad=3"] {
        let mut rig = column(&[interval], |_, _| ());
        rig.state.air.tracers.get_mut(Species::Cloud).unwrap()[LAYER] = 3e-4;
        let covers = [(); 4].map(|()| {
            rig.find_tendencies();
            rig.radiation().clouds.total[POINT]
        });
        assert_eq!(covers, [0.0, 0.0, 0.0, 1.0], "{interval}");
    }
}

#[test]
fn a_trace_of_condensate_does_not_make_clear_air_overcast() {
    for mode in ["PHYCTL.icldm_rad=1", "PHYCTL.icldm_rad=2,itype_wcld=1", "PHYCTL.icldm_rad=4"] {
        for species in [Species::Cloud, Species::Ice] {
            let trace = |_: &Grid, state: &mut State| state.air.tracers.get_mut(species).unwrap()[LAYER] = 2e-7;
            let cover = |set| column(&[mode, set], trace).radiation().clouds.cover[LAYER];
            let [partial, whole] = ["FOEHN.partial_cloud_cover=T", "FOEHN.partial_cloud_cover=F"].map(cover);
            assert!(0.0 < partial && partial < 0.05 && whole == 1.0, "{mode}, {species:?}: {partial}, {whole}");
        }
    }
}

#[test]
fn each_cloud_mode_sees_its_clouds() {
    let cover = |set: &str, change: &dyn Fn(&Grid, &mut State)| column(&[set], change).radiation().clouds.cover[LAYER];
    let humid = |grid: &Grid, state: &mut State| set_humidity(grid, state, 0.92);
    let cloudy = |_: &Grid, state: &mut State| state.air.tracers.get_mut(Species::Cloud).unwrap()[LAYER] = 1e-4;
    let icy = |_: &Grid, state: &mut State| state.air.tracers.get_mut(Species::Ice).unwrap()[LAYER] = 1e-4;
    let convective = |grid: &Grid, state: &mut State| {
        state.convection.insert(crate::state::Convection::initial(grid)).cover.fill(0.25);
    };
    let subgrid = cover("PHYCTL.icldm_rad=4", &humid);
    assert!((0.1..0.9).contains(&subgrid) && cover("TUNING.uc1=0.3", &humid) < subgrid);
    for (set, expected) in [
        ("PHYCTL.icldm_rad=0", [0.0, 0.0, 0.0, 0.0]),
        ("PHYCTL.icldm_rad=1", [0.0, 1.0, 1.0, 0.0]),
        ("PHYCTL.icldm_rad=2,itype_wcld=1", [subgrid, 1.0, 1.0, 0.0]),
        ("PHYCTL.icldm_rad=3", [subgrid, 1.0, 1.0, 0.25]),
    ] {
        assert_eq!(
            [cover(set, &humid), cover(set, &cloudy), cover(set, &icy), cover(set, &convective)],
            expected,
            "{set}"
        );
    }
    assert_eq!(column(&["TUNING.radfac=0.75"], cloudy).radiation().clouds.liquid[LAYER], 0.75 * 1e-4);
}

#[test]
fn statistical_clouds_have_their_set_cover_at_saturation() {
    for (humidity, expected) in [(0.5, 0.0), (1.0, 0.7)] {
        let rig = column(&["PHYCTL.ltur=T,icldm_rad=2", "TUNING.clc_diag=0.7"], |grid, state| {
            state.surface.roughness.fill(0.1);
            set_humidity(grid, state, humidity);
        });
        let clouds = &rig.radiation().clouds;
        assert_within(clouds.cover[LAYER], expected, 0.01);
        assert_eq!(clouds.liquid[LAYER] > 0.0, expected > 0.0);
    }
}

#[test]
fn maps_give_the_albedo_and_the_emissivity() {
    let albedo =
        |set: &str, change: &dyn Fn(&Grid, &mut State)| column(&[set], change).radiation().ground.albedo[POINT];
    let half_wet = |grid: &Grid, state: &mut State| {
        state.surface.maps.soil_albedo = Some(SoilAlbedo { dry: map(grid, 0.3), saturated: map(grid, 0.1) });
        state.surface.maps.top_soil_water = Some(map(grid, 0.5 * 0.455));
    };
    assert_within(albedo("PHYCTL.itype_albedo=2", &half_wet), 0.2, 1e-6);
    assert_within(
        albedo("PHYCTL.itype_albedo=3", &|grid, state| state.surface.maps.albedo = Some(map(grid, 0.33))),
        0.33,
        1e-6,
    );
    let forest = |share: Real, snow: Real| {
        albedo("PHYCTL.itype_albedo=4", &|grid, state| {
            state.surface.maps.forest = Some(ForestCover { evergreen: map(grid, share), deciduous: map(grid, 0.0) });
            state.surface.plant_cover.fill(1.0);
            state.surface.snow_water.fill(snow);
        })
    };
    assert!(forest(1.0, 0.0) < forest(0.0, 0.0) && forest(1.0, 0.1) < 0.5 * forest(0.0, 0.1));

    let grey = column(&["PHYCTL.lemiss=T"], |grid, state| state.surface.maps.emissivity = Some(map(grid, 0.9)));
    let fluxes = &grey.radiation().fluxes;
    assert_within(fluxes.thermal_net(POINT), 0.9 * (fluxes.thermal_down[POINT] - 390.92), 0.01);
}

#[test]
fn aerosol_dims_the_beam_and_soot_warms_the_air() {
    let with = |species: usize, depth: Real| {
        let rig = column(&["PHYCTL.itype_aerosol=2"], |grid, state| {
            state.surface.maps.aerosol =
                Some(std::array::from_fn(|n| map(grid, if n == species { depth } else { 0.0 })));
        });
        let fluxes = &rig.radiation().fluxes;
        (wide(fluxes.direct[POINT]), wide(fluxes.solar_top[POINT]) - fluxes.solar_net(POINT))
    };
    let (clean, salt, soot) = (with(0, 0.0), with(4, 0.3), with(3, 0.3));
    // Beer's law for nearly grey sea salt, without its forward peak, under a sun 21.6 degrees from the zenith.
    assert_within(salt.0 / clean.0, (-0.3 * (1.0 - 0.77 * 0.77) / 0.93_f64).exp(), 0.01);
    assert!(soot.1 > clean.1 + 100.0 && salt.1 < clean.1 + 20.0);
    let fixed = wide(column(&[], |_, _| ()).radiation().fluxes.direct[POINT]);
    assert!((0.8..0.95).contains(&(fixed / clean.0)));
}

#[test]
fn doubled_co2_holds_back_heat_as_line_by_line_models_say() {
    // From 369 ppm to 717 ppm. Collins et al. (2006) find 2.8 W/m2 at the top for a doubling in a summer column.
    let top = |year: &str| {
        let date = format!("RUNCTL.ydate_ini='{year}062112'");
        column(&["PHYCTL.ico2_rad=1", &date], |_, _| ()).radiation().fluxes.thermal_top[POINT]
    };
    assert_within(top("2100") - top("2000"), 2.8, 0.7);
}

#[test]
fn slopes_turn_to_the_sun_and_ridges_hide_it() {
    // At noon in December the sun stands 21.6 degrees above the southern horizon.
    let fluxes = |sky_view: Real, slope: Real, aspect: Real, horizon: [Real; 4]| {
        let rig = column(&["PHYCTL.lradtopo=T,nhori=4", "RUNCTL.ydate_ini='2020122112'"], |grid, state| {
            let horizon = Field::from_fn(grid.part.shape(4), |_, sector, _| horizon[sector]);
            let [sky_view, slope, aspect] = [sky_view, slope.to_radians(), aspect.to_radians()].map(|x| map(grid, x));
            state.surface.maps.topography = Some(TopographicShading { sky_view, slope, aspect, horizon });
        });
        let fluxes = &rig.radiation().fluxes;
        [&fluxes.direct, &fluxes.diffuse, &fluxes.reflected, &fluxes.thermal_down, &fluxes.thermal_up]
            .map(|flux| flux[POINT])
    };
    let [direct, diffuse, reflected, down, up] = fluxes(1.0, 0.0, 0.0, [0.0; 4]);
    let sine = |degrees: Real| degrees.to_radians().sin();
    assert_within(fluxes(1.0, 30.0, 180.0, [0.0; 4])[0] / direct, sine(51.56) / (sine(21.56) * sine(60.0)), 0.01);
    assert_within(fluxes(1.0, 30.0, 90.0, [0.0; 4])[0] / direct, 1.0, 0.02);
    assert_eq!(fluxes(1.0, 30.0, 0.0, [0.0; 4])[0], 0.0);
    assert_eq!(fluxes(1.0, 0.0, 0.0, [40.0, 40.0, 20.0, 40.0])[0], direct);
    let valley = fluxes(0.75, 0.0, 0.0, [0.0, 0.0, 23.0, 0.0]);
    assert_eq!(valley[0], 0.0);
    assert_within(valley[1], 0.75 * diffuse + 0.25 * reflected, 1e-3);
    assert_within(valley[3], 0.75 * down + 0.25 * up, 1e-3);
}
