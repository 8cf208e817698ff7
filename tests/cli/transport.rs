//! The transport schemes and the passive tracers give the same bytes however they are run.

use super::latent_heat::{STORM, assert_same_on_ranks_and_after_a_restart};
use super::*;

const PLUME: [&str; 3] = [
    "FOEHN.passive_tracers=2, tracer_half_life=1, tracer_background(2)=1e-9, source_rate=1,5, source_tracer=1,2",
    "FOEHN.source_i=9,10, source_j=10,4, source_height=0,3000, source_start=0,0.9, source_end(2)=1.1",
    "GRIBOUT.yvarml='QV','QR','TRACER1','TRACER2'",
];

#[test]
fn on_any_ranks_and_after_a_restart() {
    for scheme in ["BOTT4_STRANG_B", "PPM", "MPDATA", "SL3_MF", "SL3_SFD"] {
        let scheme = format!("DYNCTL.y_scalar_advect={scheme}");
        let sets = [&PLUME[..], &[&scheme, "ARTIFCTL.bub_dT=4", "RUNCTL.lperi_y=T"]].concat();
        assert_same_on_ranks_and_after_a_restart(case("supercell").path(), &sets, "no report");
    }
}

#[test]
fn a_tracer_can_start_from_a_restart_that_lacks_it_and_is_written_in_each_format() {
    let directory = case("supercell");
    succeed(1, directory.path(), &with_sets("run", &STORM));
    for format in ["grb1", "api2", "ncdf"] {
        let output = format!("GRIBOUT.yform_write={format}, ydir={format}");
        succeed(1, directory.path(), &with_sets("run", &[&STORM[..], &PLUME, &["RUNCTL.hstart=1", &output]].concat()));
        let (name, _) = files(&directory.path().join(format), "lfff00011200").remove(0);
        assert!(succeed(1, directory.path(), &["post", &format!("{format}/{name}"), "--list"]).contains("TRACER2"));
    }
}
