//! Passive tracers from point sources: their mass, their place, and that they act on nothing.

use super::*;
use crate::diagnostics::column::GriddedAir;
use crate::ideal::cases::SUPERCELL;
use crate::state::Species;

const SMALL: &str = "LMGRID.ie_tot=46, je_tot=26, ke_tot=20";
/// A steady wind from the west.
const STEADY: &str = "ARTIFCTL.ltempdist=F, itype_anaprof_uv=3, u_infty=10";

/// The mass (kg) of a tracer, and the mean `[j, k, i]` of that mass.
fn mass_and_centre(model: &Model, number: u8) -> (f64, [f64; 3]) {
    let air = GriddedAir { grid: &model.grid, air: &model.state.air };
    let mass = |at| 1e6 * air.thickness(at) * air.density(at) * air.mass_fraction(Species::Passive(number), at);
    let total: f64 = interior(model).map(mass).sum();
    (total, [0, 1, 2].map(|axis| interior(model).map(|at| mass(at) * at[axis] as f64).sum::<f64>() / total))
}

#[test]
fn a_plume_holds_what_was_emitted_and_has_not_decayed_and_drifts_with_the_wind() {
    // The second source is at the same point as the first: the rotated origin lies at 45 N, 0 E.
    let sources = "FOEHN.passive_tracers=2, tracer_half_life(2)=0.25, source_tracer=1,2, source_rate=3,3,
        source_i=11, source_j=13, source_lat(2)=45.108, source_lon(2)=0.127, source_height=2*2500,
        source_start=2*0.101, source_end=2*0.3";
    let ranks = Ranks::single();
    let model = run(&SUPERCELL.config(&[SMALL, STEADY, "RUNCTL.hstop=0.5", sources]).unwrap(), &ranks);
    let [(lasting, centre), (decaying, other_centre)] = [1, 2].map(|number| mass_and_centre(&model, number));
    let rate = std::f64::consts::LN_2 / 900.0;
    assert!((lasting / (3.0 * 716.4) - 1.0).abs() < 1e-3, "{lasting}");
    assert!(
        (decaying / (3.0 / rate * ((-rate * 720.0).exp() - (-rate * 1436.4).exp())) - 1.0).abs() < 1e-3,
        "{decaying}"
    );
    // Its mean age is 1078 s. A plume that starts one cell wide lags while the limiter rounds it off.
    assert!((centre[0] - 12.0).hypot(centre[1] - 17.0) < 0.01, "{centre:?}");
    assert!(((centre[2] - 10.0) / 10.78 - 1.0).abs() < 0.03, "{centre:?}");
    assert!((other_centre[0] - 12.0).abs() < 0.01 && (other_centre[2] - 20.4).abs() < 0.3, "{other_centre:?}");
}

#[test]
fn a_puff_leaves_through_the_boundary_and_the_background_comes_in() {
    let sources = "FOEHN.passive_tracers=2, tracer_background=0,1e-6, tracer_half_life(2)=1,
        source_rate=1, source_i=38, source_j=13, source_end=0.05";
    for open in ["DYNCTL.lradlbc=T", "DYNCTL.lradlbc=F"] {
        let ranks = Ranks::single();
        let model = run(&SUPERCELL.config(&[SMALL, STEADY, "RUNCTL.hstop=0.5", sources, open]).unwrap(), &ranks);
        assert!(mass_and_centre(&model, 1).0 < 1e-3 * 180.0);
        // 9.5 km from the inflow, and where the first air still is.
        let tracer = model.state.air.tracers.get(Species::Passive(2)).unwrap();
        for (i, age) in [(12, 950.0), (35, 1800.0)] {
            assert!((wide(tracer[[12, 15, i]]) / (1e-6 * (-age / 3600.0f64).exp2()) - 1.0).abs() < 0.01, "{open}: {i}");
        }
    }
}

#[test]
fn a_storm_does_not_feel_them_and_its_turbulence_keeps_them_uniform() {
    let (ranks, sets) = (Ranks::single(), [SMALL, "RUNCTL.nstop=100", "PHYCTL.ltur=T", "ARTIFCTL.bub_dT=4"]);
    let with = [&sets[..], &["FOEHN.passive_tracers=1, tracer_background=0.1"]].concat();
    let [plain, traced] = [&sets[..], &with].map(|sets| run(&SUPERCELL.config(sets).unwrap(), &ranks));
    assert!(plain.state.air.flow == traced.state.air.flow);
    let tracer = traced.state.air.tracers.get(Species::Passive(1)).unwrap();
    assert!(range(&traced, |at| tracer[at]).iter().all(|q| (q - 0.1).abs() < 1e-5));
}
