//! The transfer against CKDMIP's line-by-line fluxes and ecRad's cloudy columns. Nothing was fitted to either.

use std::path::Path;

use ndarray::ArrayD;

use super::super::lanes::LANES;
use super::super::profiles::set_edge_temperatures;
use super::super::sun::airmass;
use super::super::transfer::{RadiationColumns, RadiationLayer, RadiativeTransfer};
use super::{mean, rms, try_config};
use crate::field::{Real, wide};
use crate::testing::reference_data;
use crate::thermo::exact::{CP_DRY, GRAVITY, R_DRY, R_VAPOUR};

struct File(netcdf::File);

impl File {
    fn open(data: &Path, name: &str) -> Self {
        Self(netcdf::open(data.join("physics/radiation").join(name)).unwrap())
    }

    fn get(&self, name: &str) -> ArrayD<f64> {
        let variable = self.0.variable(name).expect(name);
        let shape: Vec<_> = variable.dimensions().iter().map(netcdf::Dimension::len).collect();
        ArrayD::from_shape_vec(shape, variable.get_values(..).unwrap()).unwrap()
    }
}

fn all(value: f64) -> [Real; LANES] {
    [value as Real; LANES]
}

/// Column `c` of a file, as yet without gases, over a black ground as warm as the air.
fn bare_column(p: &ArrayD<f64>, t: &ArrayD<f64>, c: usize) -> RadiationColumns {
    let levels = p.shape()[1];
    let layer = |k: usize| RadiationLayer {
        mass: all((p[[c, k + 1]] - p[[c, k]]) / GRAVITY),
        pressure: all(0.5 * (p[[c, k]] + p[[c, k + 1]])),
        t: all(0.5 * (t[[c, k]] + t[[c, k + 1]])),
        t_top: all(t[[c, k]]),
        t_base: all(t[[c, k + 1]]),
        ..RadiationLayer::default()
    };
    let layers = (0..levels - 1).map(layer).collect();
    RadiationColumns { layers, t_ground: all(t[[c, levels - 1]]), emissivity: all(1.0), ..RadiationColumns::default() }
}

/// The upward and the downward flux on the half levels: `[solar, thermal]`, for `incoming` sunlight.
fn solve(columns: &RadiationColumns, incoming: f64) -> [Vec<[f64; 2]>; 2] {
    let mut transfer = RadiativeTransfer::new(columns.layers.len());
    transfer.solve(columns);
    let RadiativeTransfer { solar, thermal, beam, .. } = &transfer;
    let levels = 0..beam.len();
    [
        levels.clone().map(|k| [solar.up[k][0], solar.down[k][0] + beam[k][0]].map(|x| incoming * wide(x))).collect(),
        levels.map(|k| [thermal.up[k][0], thermal.down[k][0]].map(wide)).collect(),
    ]
}

#[derive(Default)]
struct Errors {
    top: Vec<f64>,
    surface: Vec<f64>,
    /// K/day, in the layers below 100 hPa, and in those of them that are not among the lowest two.
    heating: Vec<f64>,
    heating_aloft: Vec<f64>,
}

impl Errors {
    fn add(&mut self, columns: &RadiationColumns, found: &[[f64; 2]], expected: impl Fn(usize) -> [f64; 2]) {
        let error = |k: usize| [0, 1].map(|stream| found[k][stream] - expected(k)[stream]);
        self.top.push(error(0)[0]);
        self.surface.push(error(found.len() - 1)[1]);
        for (k, layer) in columns.layers.iter().enumerate().filter(|(_, layer)| layer.pressure[0] > 1e4) {
            let [above, below] = [k, k + 1].map(|k| error(k)[1] - error(k)[0]);
            let rate = (above - below) * 86_400.0 / (CP_DRY * wide(layer.mass[0]));
            self.heating.push(rate);
            self.heating_aloft.extend((k + 2 < columns.layers.len()).then_some(rate));
        }
    }

    fn rms(&self, name: &str) -> [f64; 4] {
        let errors = [&self.top, &self.surface, &self.heating, &self.heating_aloft].map(|errors| rms(errors));
        println!("{name}: top, surface (W/m2), heating, heating aloft (K/day) {errors:.2?}");
        errors
    }
}

#[test]
fn clear_fluxes_and_heating_match_line_by_line() {
    let Some(data) = reference_data() else { return };
    let open = |part: &str| File::open(&data, &format!("ckdmip/ckdmip_evaluation1_{part}_present_reduced.nc"));
    let (gases, longwave, shortwave) = (open("concentrations"), open("lw_fluxes"), open("sw_fluxes"));
    let [p, t, h2o, o3, co2] =
        ["pressure_hl", "temperature_hl", "h2o_mole_fraction_fl", "o3_mole_fraction_fl", "co2_mole_fraction_fl"]
            .map(|name| gases.get(name));
    let thermal = ["flux_up_lw", "flux_dn_lw"].map(|name| longwave.get(name));
    let solar = ["flux_up_sw", "flux_dn_sw"].map(|name| shortwave.get(name));
    let [mut long, mut short, mut from_layers]: [Errors; 3] = Default::default();
    for c in 0..50 {
        let mut columns = bare_column(&p, &t, c);
        for (k, layer) in columns.layers.iter_mut().enumerate() {
            let mixing_ratio = h2o[[c, k]] * R_DRY / R_VAPOUR;
            (layer.vapour, layer.ozone) = (all(mixing_ratio / (1.0 + mixing_ratio)), all(o3[[c, k]] * 47.998 / 28.964));
        }
        (columns.co2, columns.albedo, columns.direct_albedo) = (co2[[c, 53]] as Real, all(0.15), all(0.15));
        let expected = |k| thermal.each_ref().map(|flux| flux[[c, k]]);
        long.add(&columns, &solve(&columns, 0.0)[1], expected);
        for (m, &height) in shortwave.get("mu0").iter().enumerate() {
            columns.airmass = all(1.0 / height);
            short.add(&columns, &solve(&columns, 1361.0 * height)[0], |k| solar.each_ref().map(|flux| flux[[c, m, k]]));
        }
        set_edge_temperatures(&mut columns);
        from_layers.add(&columns, &solve(&columns, 0.0)[1], expected);
    }
    for ([top, surface, heating, _], limit) in [(long.rms("long wave"), 4.0), (short.rms("short wave"), 6.0)] {
        assert!(top < limit && surface < limit && heating < 0.4);
    }
    // The two lowest layers lie under one that is 30 times as thick, whose mean does not tell how warm its base is.
    let [top, surface, _, aloft] = from_layers.rms("long wave, from the layers' mean temperatures");
    assert!(top < 4.0 && surface < 4.0 && aloft < 0.4);
}

#[test]
fn cloud_radiative_effects_match_ecrads() {
    let Some(data) = reference_data() else { return };
    let input = File::open(&data, "ecrad_cloudy/ecrad_meridian.nc");
    let output = File::open(&data, "ecrad_cloudy/ecrad_meridian_default_out_REFERENCE.nc");
    let [p, t, q, o3, cover, liquid, ice] =
        ["pressure_hl", "temperature_hl", "q", "o3_mmr", "cloud_fraction", "q_liquid", "q_ice"]
            .map(|name| input.get(name));
    let (seen, heights) = (
        wide(try_config(&[]).unwrap().physics.radiation.unwrap().condensate.radiative_fraction),
        input.get("cos_solar_zenith_angle"),
    );
    // The shares of the six bands of the albedo in the light at the ground.
    let broadband = |name, c: usize| {
        let albedo = input.get(name);
        all([0.0, 0.11, 0.38, 0.35, 0.15, 0.01].iter().enumerate().map(|(band, share)| share * albedo[[c, band]]).sum())
    };
    let mut effects: [[Vec<f64>; 2]; 4] = Default::default();
    for c in 0..32 {
        let mut columns = bare_column(&p, &t, c);
        for (k, layer) in columns.layers.iter_mut().enumerate() {
            (layer.vapour, layer.ozone) = (all(q[[c, k]]), all(o3[[c, k]]));
        }
        (columns.albedo, columns.direct_albedo) = (broadband("sw_albedo", c), broadband("sw_albedo_direct", c));
        (columns.co2, columns.t_ground) =
            (input.get("co2_vmr")[[c, 136]] as Real, all(input.get("skin_temperature")[c]));
        columns.emissivity = all(input.get("lw_emissivity")[[c, 1]]);
        // The file has no land mask, but only open water is this dark.
        columns.land_fraction = all(f64::from(columns.albedo[0] > 0.08));
        columns.airmass = [if heights[c] > 0.0 { airmass(heights[c] as Real) } else { 0.0 }; LANES];
        let incoming = output.get("flux_dn_sw")[[c, 0]];
        let clear = solve(&columns, incoming);
        for (k, layer) in columns.layers.iter_mut().enumerate().filter(|(k, _)| cover[[c, *k]] > 1e-4) {
            (layer.cover, layer.liquid, layer.ice) =
                (all(cover[[c, k]]), all(seen * liquid[[c, k]]), all(seen * ice[[c, k]]));
        }
        let cloudy = solve(&columns, incoming);
        for ((band, k), [ours, theirs]) in [(0, 0), (0, 137), (1, 0), (1, 137)].into_iter().zip(&mut effects) {
            let flux = |way: &str, sky: &str| output.get(&format!("flux_{way}_{}{sky}", ["sw", "lw"][band]))[[c, k]];
            ours.push(cloudy[band][k][1] - cloudy[band][k][0] - (clear[band][k][1] - clear[band][k][0]));
            theirs.push(flux("dn", "") - flux("up", "") - (flux("dn", "_clear") - flux("up", "_clear")));
        }
    }
    let names = ["short wave, top", "short wave, surface", "long wave, top", "long wave, surface"];
    let biases = names.iter().zip(effects).map(|(name, [ours, theirs])| {
        let scatter: Vec<_> = ours.iter().zip(&theirs).map(|(ours, theirs)| (ours - theirs).abs()).collect();
        let [ours, theirs, scatter] = [ours, theirs, scatter].map(|values| mean(&values));
        println!("{name}: {ours:.1} W/m2, ecRad {theirs:.1} W/m2, mean absolute difference {scatter:.1} W/m2");
        (ours / theirs - 1.0).abs()
    });
    assert!(biases.max_by(f64::total_cmp).unwrap() < 0.15);
}
