//! The scheme is given the air that COSMO had at Eriswil, and must find the clouds and the fluxes that COSMO wrote.

use ndarray::Array2;

use super::{Rig, SPECIES, mean, rms};
use crate::config::{Config, LoadOptions};
use crate::field::{Field, Real};
use crate::formats::{DataFile, Level, Record, catalogue};
use crate::input::read_initial;
use crate::output::sources;
use crate::state::Species;
use crate::testing::reference_data;
use crate::testing::small_run::{input_of, whole};

/// Limits on the rms difference, in per cent and W/m2. The fluxes come from other optics and other aerosol.
const LIMITS: [(&str, f64); 12] = [
    ("ALB_RAD", 1.0),
    ("CLC", 5.0),
    ("CLCT", 5.0),
    ("CLCH", 10.0),
    ("CLCM", 10.0),
    ("CLCL", 5.0),
    ("ASOD_T", 4.0),
    ("ASOB_T", 15.0),
    ("ATHB_T", 15.0),
    ("ASOB_S", 15.0),
    ("ATHB_S", 10.0),
    ("APAB_S", 8.0),
];

fn level(file: &DataFile, name: &'static str, k: usize) -> Array2<f64> {
    let field = catalogue::named(name);
    let is_wanted =
        |record: &&Record| record.holds(field) && record.level == Level::of(field.levels, k, &Default::default());
    file.values(file.records.iter().find(is_wanted).expect(name)).unwrap()
}

#[test]
fn eriswils_clouds_albedo_and_fluxes_are_close_to_cosmos() {
    let Some(data) = reference_data() else { return };
    // COSMO's sky was overcast with traces of cloud water.
    let sets = ["PHYCTL.lsoil=F,ltur=F", "RUNCTL.dt=30", "FOEHN.partial_cloud_cover=F"].map(String::from).to_vec();
    let config = Config::load(&data.join("eriswil"), &LoadOptions { sets, ..LoadOptions::default() }).unwrap();
    let (grid, mut state) =
        read_initial(&config, input_of(&config), whole(&config), &SPECIES, &Default::default()).unwrap();
    // That run's own microphysics starts by putting a trace of cloud water into most cells.
    let cosmo = DataFile::open(&data.join("eriswil/cosmo/lfff00000000")).unwrap();
    let liquid: Vec<_> = (0..grid.nk).map(|k| level(&cosmo, "QC", k)).collect();
    *state.air.tracers.get_mut(Species::Cloud).unwrap() =
        Field::from_fn(grid.part.shape(grid.nk), |j, k, i| liquid[k][[j, i]] as Real);
    let mut rig = Rig::with_settings(grid, state, &config.physics, config.run.dt as Real);
    // COSMO's first output holds the fluxes of its first quarter of an hour.
    (0..30).for_each(|_| rig.find_tendencies());
    let passed = LIMITS.map(|(name, limit)| {
        let (field, values) = (catalogue::named(name), sources::values(name, &rig.grid, &rig.state).unwrap());
        let (mut theirs, mut differences) = (Vec::new(), Vec::new());
        // That run has no cloud in its lowest layer, not even where it has fog.
        for k in 0..field.levels.count(rig.grid.nk - 1, &rig.grid.ground) {
            for ((j, i), &value) in level(&cosmo, name, k).indexed_iter() {
                theirs.push(value);
                differences.push(field.scale * values([j, k, i]) - value);
            }
        }
        println!("{name}: COSMO {:.1}, bias {:.2}, rms {:.2}", mean(&theirs), mean(&differences), rms(&differences));
        rms(&differences) < limit
    });
    assert_eq!(passed, [true; LIMITS.len()]);
}
