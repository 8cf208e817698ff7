//! `foehn prep` on real files.

use super::*;

/// A field of a NetCDF file, with its shape.
fn variable(path: &Path, name: &str) -> (Vec<f64>, Vec<usize>) {
    let file = netcdf::open(path).unwrap();
    let variable = file.variable(name).unwrap_or_else(|| panic!("{name}"));
    (variable.get_values(..).unwrap(), variable.dimensions().iter().map(netcdf::Dimension::len).collect())
}

fn short_way(source: &Path, flags: &str) -> (TempDir, Output) {
    let directory = TempDir::new().unwrap();
    let arguments: Vec<_> = ["prep", "--from", source.to_str().unwrap()].into_iter().chain(flags.split(' ')).collect();
    let output = launch(1, directory.path(), &arguments);
    (directory, output)
}

#[test]
fn the_namelists_that_it_writes_give_the_same_files_again_and_run() {
    let Some(data) = reference_data() else { return };
    for (source, centre, said) in
        [("ifs_ml137_20181115", "47,10", "no soil water"), ("nam211_20180917", "40,-106", "no land mask")]
    {
        let (directory, output) =
            short_way(&data.join("driving").join(source), &format!("--center {centre} --dx 20 --size 40x36"));
        let (directory, log) = (directory.path(), String::from_utf8(output.stderr).unwrap());
        assert!(output.status.success() && log.contains(said), "{log}");
        succeed(1, directory, &["prep", "--threads", "1", "--strict", "--set", "DATA.ylm_cat=again"]);
        assert!(files(&directory.join("input"), "l") == files(&directory.join("again"), "l"));
        succeed(1, directory, &["run", "--strict"]);
    }
}

#[test]
fn a_domain_beyond_the_source_is_refused_with_the_distance() {
    let Some(data) = reference_data() else { return };
    for (source, centre, said) in [
        ("driving/ifs_ml137_20181115", "31.5,10", "(up to 512 km) beyond its southern edge"),
        ("conus/init_12z", "21,-120", "km beyond its data"),
    ] {
        let (directory, output) = short_way(&data.join(source), &format!("--center {centre} --dx 25 --size 41x41"));
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(2) && log.contains(said) && files(directory.path(), "").is_empty(),
            "{log}"
        );
    }
}

/// The part of a field of the whole Eriswil domain that starts at column 6 and row 4.
#[test]
fn cosmos_output_comes_back_on_a_part_of_its_own_grid() {
    let Some(data) = reference_data() else { return };
    let (cosmo, directory) = (data.join("eriswil/cosmo"), TempDir::new().unwrap());
    let levels = "22000 21000 20028.57 19085.36 18170 17282.14 16421.43 15587.5 14780 13998.57 13242.86 12512.5 11807.14 \
        11126.43 10470 9837.5 9228.57 8642.86 8080 7539.64 7021.43 6525 6050 5596.07 5162.86 4750 4357.14 3983.93 3630 3295 \
        2978.57 2680.36 2400 2137.14 1891.43 1662.5 1450 1253.57 1072.86 907.5 757.14 621.43 500 392.5 298.57 217.86 150 \
        94.64 51.43 20 0";
    let input = format!(
        "&CONTRL ydate_ini='2023012510', ydate_bd='2023012509', yinput_model='COSMO', lboundaries=F, lt_cl_corr=T /
         &GRID_IN ie_in_tot=42, je_in_tot=32, pollat_in=42.92, dlon_in=0.005 /
         &LMGRID pollat=42.92, pollon=-172.149, startlon_tot=-0.05, startlat_tot=-0.06, dlon=0.005, dlat=0.005,
           ielm_tot=30, jelm_tot=24, kelm_tot=50, irefatm=1, vcflat=11357, vcoord_d={levels} /
         &DATA yin_cat='{0}', yinext_cat='{0}', yinext_lfn='lfff00000000c', ylmext_cat='{0}', ylmext_lfn='lfff00000000c',
           ylm_form_write='api2', nrbit=24 /",
        cosmo.display()
    );
    let (directory, source) = (directory.path(), cosmo.join("lfff00010000"));
    fs::write(directory.join("INPUT"), input).unwrap();
    succeed(1, directory, &["prep"]);
    succeed(1, directory, &["post", "laf2023012510", "-o", "ours.nc"]);
    succeed(1, directory, &["post", source.to_str().unwrap(), "-o", "theirs.nc"]);
    for name in ["U", "V", "W", "T", "P", "QV", "QC", "T_SO", "W_SO", "W_SNOW"] {
        let [(ours, _), (theirs, _)] = ["ours.nc", "theirs.nc"].map(|file| variable(&directory.join(file), name));
        let mut worst: f64 = 0.0;
        for (ours, theirs) in ours.chunks(30 * 24).zip(theirs.chunks(42 * 32)) {
            let error = |(n, value): (usize, &f64)| (value - theirs[(n / 30 + 4) * 42 + n % 30 + 6]).abs();
            worst = ours.iter().enumerate().map(error).fold(worst, f64::max);
        }
        let range = theirs.iter().fold(f64::MIN, |a, &b| a.max(b)) - theirs.iter().fold(f64::MAX, |a, &b| a.min(b));
        println!("{name}: {worst:.1e}, which is {:.2} of a step of 16 bits", worst / range * 65536.0);
        assert!(worst <= range / 65536.0, "{name}");
    }
}

#[test]
fn it_does_not_write_over_its_source() {
    let Some(data) = reference_data() else { return };
    let (directory, source) =
        (TempDir::new().unwrap(), fs::read(data.join("driving/nam211_20180917/nam.t00z.awp21100.tm00.grib2")).unwrap());
    let path = directory.path().join("input/laf2018091700");
    fs::create_dir(directory.path().join("input")).unwrap();
    fs::write(&path, &source).unwrap();
    let output =
        launch(1, directory.path(), &with_sets("prep --from input --center 40,-106 --dx 20 --size 20x20", &[]));
    assert!(String::from_utf8_lossy(&output.stderr).contains("is a source") && fs::read(path).unwrap() == source);
}
