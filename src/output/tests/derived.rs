//! The derived fields against COSMO's, and those that are found over time.

use super::*;
use crate::formats::catalogue;
use crate::state::{Member, Radiation, Turbulence};

/// COSMO's own state of Eriswil from one of its files, after a step that changes nothing.
fn cosmos_state(data: &Path, name: &str, sets: &[&str]) -> (Grid, State, DataFile) {
    let config = eriswil_with(data, Path::new(""), sets);
    let carried = [Species::Vapour, Species::Cloud, Species::Ice, Species::Rain, Species::Snow];
    let (grid, mut state) =
        read_initial(&config, input_of(&config), whole(&config), &carried, &Default::default()).unwrap();
    let file = DataFile::open(&data.join("eriswil/cosmo").join(name)).unwrap();
    let read = |name: &'static str, reference: Option<&Field>| {
        let (values, scale) = (file.field(name).unwrap(), catalogue::named(name).scale);
        let reference = |point| reference.map_or(0.0, |reference| wide(reference[point]));
        Field::from_fn(grid.t0.shape(), |j, k, i| (values[[k, j, i]] / scale - reference([j, k, i])) as Real)
    };
    let flow = &mut state.air.flow;
    (flow.u, flow.v, flow.t, flow.p) =
        (read("U", None), read("V", None), read("T", Some(&grid.t0)), read("P", Some(&grid.p0)));
    state.air.tracers.iter_mut().for_each(|(species, field)| *field = read(catalogue::tracer(species).name, None));
    state.radiation.insert(Radiation::initial(&grid)).clouds.cover = read("CLC", None);
    let mut accumulator = Accumulator::new(&config, &grid, &mut state);
    accumulator.after_step(1, &grid, &mut state);
    (grid, state, file)
}

/// The pairs of our values and COSMO's.
fn pairs(name: &'static str, (grid, state, file): &(Grid, State, DataFile)) -> Vec<(f64, f64)> {
    let (ours, theirs) = (sources::available(catalogue::named(name), grid, state), file.field(name).unwrap());
    theirs.indexed_iter().map(|((k, j, i), &theirs)| (ours([j, k, i]), theirs)).collect()
}

/// The greatest and the rms difference.
fn differences(name: &str, pairs: &[(f64, f64)]) -> [f64; 2] {
    let sizes = pairs.iter().map(|(ours, theirs)| (ours - theirs).abs());
    let found = [sizes.clone().fold(0.0, f64::max), (sizes.map(|x| x * x).sum::<f64>() / pairs.len() as f64).sqrt()];
    println!("{name}: at most {:.2e}, rms {:.2e}, at {} points", found[0], found[1], pairs.len());
    found
}

#[test]
fn from_cosmos_state_we_derive_cosmos_fields() {
    let Some(data) = reference_data() else { return };
    let end = cosmos_state(&data, "lfff00010000", &[]);
    // Q_SEDIM reaches 3.5e-4. That run's own microphysics leaves traces in it that are not in its QR and QS.
    for (name, limit) in
        [("Q_SEDIM", 1e-6), ("CLDEPTH", 1e-4), ("CLCT_MOD", 1e-4), ("ZWD", 1e-3), ("ZHD", 7e-3), ("ZTD", 8e-3)]
    {
        assert!(differences(name, &pairs(name, &end))[0] < limit, "{name}");
    }
    // COSMO's is that of the equator.
    let at_the_equator =
        |(ours, theirs): (f64, f64)| (ours * (1.0 - 2.66e-3 * 94.2_f64.to_radians().cos()) / (1.0 - 2.66e-3), theirs);
    let moved: Vec<_> = pairs("ZHD", &end).into_iter().map(at_the_equator).collect();
    assert!(differences("ZHD at the equator", &moved)[0] < 1e-4);
    // Less than the layers there are thick.
    assert!(differences("HTOP_DC", &pairs("HTOP_DC", &end))[1] < 200.0);

    // COSMO's +0 h has the divergence of one step, of up to 3e-3 kg/m2.
    assert!(differences("TDIV_HUM", &pairs("TDIV_HUM", &cosmos_state(&data, "lfff00000000", &[])))[0] < 1e-5);
}

#[test]
fn the_radar_sees_cosmos_clouds_and_with_fewer_drops_its_rain() {
    let Some(data) = reference_data() else { return };
    let strongest = |name, sets: &[&str], echoes: std::ops::Range<f64>| {
        let mut found = pairs("DBZ_CMAX", &cosmos_state(&data, name, &[sets, &["GRIBOUT.ngrib=1"]].concat()));
        found.retain(|(_, theirs)| echoes.contains(theirs));
        assert!(found.len() > 10);
        differences("DBZ_CMAX", &found)[0]
    };
    assert!(strongest("lfff00000000", &[], -30.0..0.0) < 0.2);
    assert!(strongest("lfff00010000", &["TUNING.rain_n0_factor=0.1"], 0.0..100.0) < 0.1);
}

fn written(directory: &tempfile::TempDir, file: &str, name: &str) -> ([i64; 2], f64) {
    let file = DataFile::open(&directory.path().join("out").join(file)).unwrap();
    let record = file.records.iter().rfind(|record| record.name() == name).unwrap();
    ([record.time.range.start, record.time.range.end], file.values(record).unwrap()[[5, 5]])
}

#[test]
fn marshall_and_palmers_rain_has_their_reflectivity_and_its_density() {
    let sets = ["GRIBOUT.yvarml='DBZ','QR','DEN',yform_write='ncdf',loutput_q_densities=T,hgrib=0", "RUNCTL.hstop=0"];
    let directory = run_changing(&sets, |_, _, state| {
        state
            .air
            .tracers
            .iter_mut()
            .for_each(|(species, field)| field.fill(if species == Species::Rain { 1e-3 } else { 0.0 }));
    });
    let [dbz, rain, density] = ["DBZ", "QR", "DEN"].map(|name| written(&directory, "lfff00000000.nc", name).1);
    assert!((rain / density - 1e-3).abs() < 1e-9);
    // Z = 2.04e4 M^1.75, with M in g/m3; Kessler (1969).
    assert!((dbz - 10.0 * (2.04e4 * (1e3 * rain).powf(1.75)).log10()).abs() < 0.02, "{dbz}");
}

#[test]
fn extremes_begin_anew_with_their_period_or_with_the_groups_output() {
    // The wind and the warmth fall from step to step; an hour has 180 steps.
    let change = |step, grid: &Grid, state: &mut State| {
        let turbulence = state.turbulence.get_or_insert_with(|| Turbulence::initial(grid));
        [&mut turbulence.screen.u, &mut turbulence.screen.t].into_iter().for_each(|x| x.fill(400.0 - step as Real));
    };
    let fields = "GRIBOUT.yvarml='VABSMX_10M','TMAX_2M',yform_write='ncdf',hgrib=0.5,2";
    assert_eq!(written(&run_changing(&[fields], change), "lfff00020000.nc", "VABSMX_10M"), ([3600, 7200], 219.0));
    let own = run_changing(&[fields, "GRIBOUT.ireset_winds=2,ireset_temps=2"], change);
    for name in ["VABSMX_10M", "TMAX_2M"] {
        assert_eq!(written(&own, "lfff00003000.nc", name), ([0, 1800], 400.0));
        assert_eq!(written(&own, "lfff00020000.nc", name), ([1800, 7200], 309.0));
    }
}

#[test]
fn sunshine_counts_while_the_beam_is_strong_and_a_tendency_is_that_of_the_last_step() {
    // After half an hour of night the sun is 30 degrees high. Its beam is 130 W/m2 up to step 225, and then 110.
    let change = |step, grid: &Grid, state: &mut State| {
        let fluxes = &mut state.radiation.get_or_insert_with(|| Radiation::initial(grid)).fluxes;
        fluxes.incoming.fill(if step > 90 { 693.0 } else { 0.0 });
        fluxes.direct.fill(if step > 225 { 55.0 } else { 65.0 });
        state.air.tracers.get_mut(Species::Vapour).unwrap().fill(1e-8 * (step * step) as Real);
    };
    let fields = "GRIBOUT.yvarml='DURSUN','DURSUN_M','DURSUN_R','DQVDT',yform_write='ncdf'";
    for (set, start, expected) in
        [("GRIBOUT.lcheck=F", 0, [2700.0, 5400.0, 50.0]), ("GRIBOUT.ireset_sums=2", 3600, [900.0, 3600.0, 25.0])]
    {
        let directory = run_changing(&[fields, set], change);
        let of = |name| written(&directory, "lfff00020000.nc", name);
        assert_eq!(
            (of("DURSUN").0, ["DURSUN", "DURSUN_M", "DURSUN_R"].map(|name| of(name).1)),
            ([start, 7200], expected)
        );
        assert!((of("DQVDT").1 / (719e-8 / 20.0) - 1.0).abs() < 1e-3);
    }
}
