//! Keys of GENCTL for the levels, the terrain, the air and the ground change a small run.

use super::*;

const NAMELISTS: [(&str, &str); 5] = [
    (
        "INPUT_ORG",
        "&LMGRID dlon=0.02, dlat=0.02, startlat_tot=0, ie_tot=20, je_tot=16, ke_tot=8 /
         &RUNCTL ydate_ini='2000032112', lperi_x=T, lperi_y=T, dt=10, nstop=3 /",
    ),
    ("INPUT_DYN", "&DYNCTL /"),
    ("INPUT_PHY", "&PHYCTL lrad=T, lconv=F, lsso=F, llake=F, lsoil=T, ltur=T, lforest=T /"),
    (
        "INPUT_GEN",
        "&GENCTL ivctype=2, vcoordarr=12000,9000,6000,4000,2500,1200,500,100,0, ithermptype=4, u00=5,
           itopotype=1, mntheight=500, mntctrx=20000, mntctry=16000, iperttype=1, ptctrx=20000, ptctry=16000 /",
    ),
    (
        "INPUT_IO",
        "&IOCTL lgen=T / &GRIBOUT ncomb=3,3,1, nrbit=32, yvarml='U','V','T','T_SO','W_SO','W_I','W_SNOW','T_SNOW' /",
    ),
];

const SOUNDING: &str = "P Z T Dewp RH r WS WD
1000     0 290 0 50 0 2 270
   0 13000 300 0 10 0 9 270
";

/// Settings, and the changes that must each give another result with them.
const CHANGES: [(&str, &str); 9] = [
    ("", "vcflat=6000 p0sl=101000 t0sl=280 dt0lp=30 href=100 ivctype=3"),
    ("", "mntheight=300 mntctrx=15000 mntctry=12000 mntwidthx=5000 mntwidthy=5000 itopotype=0"),
    ("", "p00=95000 t00=280 nstab=0.015 ithermptype=2 ithermptype=3 u00=8 v00=3 iwindptype=5"),
    ("", "iperttype=0 ptpert0=1 ptradx=6000 ptrady=6000 ptradz=900 ptctrx=15000 ptctry=12000 ptctrz=900"),
    ("", "z0_c=0.5 fr_land_c=0 soiltyp_c=6 plcov_c=0.1 lai_c=1 t_soil_c=280 wf_soil_c=0.6 w_snow_c=0.02 w_i_c=1e-4"),
    ("t00=265, w_snow_c=0.02", "t_snow_c=250 for_e_c=0.8 for_d_c=0.8"),
    ("wf_soil_c=0.6", "rootdp_c=0.2"),
    ("itopotype=11, pltwidy=2000", "flhwidx=2000 slvwidx=5000 pltwidx=4000 slpwidx=5000 pltwidy=5000 slpwidy=5000"),
    ("ithermptype=20, iwindptype=5, yextsound='sounding'", "rasofile_t_is_theta=F zw1=1000 iwindptype=20"),
];

#[test]
fn each_key_changes_the_air_or_the_ground() {
    let directory = TempDir::new().unwrap();
    let directory = directory.path();
    for (name, text) in NAMELISTS.into_iter().chain([("sounding", SOUNDING)]) {
        fs::write(directory.join(name), text).unwrap();
    }
    let run = |keys: &[&str]| {
        let sets: Vec<_> = keys.iter().filter(|keys| !keys.is_empty()).map(|keys| format!("GENCTL.{keys}")).collect();
        succeed(1, directory, &with_sets("run --threads 1", &Vec::from_iter(sets.iter().map(String::as_str))));
        fs::read(directory.join("lfff00000030")).unwrap()
    };
    let idle = CHANGES.into_iter().flat_map(|(settings, changes)| {
        let control = run(&[settings]);
        changes.split(' ').filter(move |change| run(&[settings, change]) == control)
    });
    assert_eq!(idle.collect::<Vec<_>>(), [""; 0]);
}
