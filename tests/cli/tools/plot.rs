//! Pictures.

use super::*;

/// Its width, and its pixels row by row.
fn picture(path: &Path) -> (usize, Vec<[u8; 3]>) {
    let mut reader = png::Decoder::new(fs::File::open(path).unwrap()).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size()];
    (reader.next_frame(&mut bytes).unwrap().width as usize, bytes.as_chunks().0.to_vec())
}

#[test]
fn a_run_directory_gets_an_overview() {
    let directory = linked("run", &demo().0);
    let printed = run(directory.path(), "plot run");
    let maps = ["overview", "TOT_PREC", "T_2M", "SP_10M", "CLCT", "T_850hPa", "SP_500hPa", "section_W"];
    let expected = maps.map(|name| format!("plots/{name}_20001014T1200.png\n")).concat() + "plots/meteogram.png\n";
    assert_eq!(printed, expected);
    for path in printed.lines() {
        let colours: std::collections::BTreeSet<_> = picture(&directory.path().join(path)).1.into_iter().collect();
        assert!(colours.len() > 300, "{path}");
    }
}

#[test]
fn north_is_up_and_frost_is_blue() {
    // From -5 C in the south to 11 C in the north.
    let directory = sample(-3.85);
    let printed = run(directory.path(), "plot sample.nc --fields T_2M --exclude U_10M --times 1,2 -o maps");
    assert_eq!(printed, "maps/T_2M_20200601T0100.png\nmaps/T_2M_20200601T0200.png\n");
    let (width, pixels) = picture(&directory.path().join("maps/T_2M_20200601T0100.png"));
    let blueness = |share: f64| {
        let row = &pixels[(share * (pixels.len() / width) as f64) as usize * width..][width / 4..width / 2];
        row.iter().map(|&[red, _, blue]| f64::from(blue) - f64::from(red)).sum::<f64>() / row.len() as f64
    };
    assert!(blueness(0.15) < -50.0 && blueness(0.9) > 50.0, "{} {}", blueness(0.15), blueness(0.9));
}

#[test]
fn sections_and_meteograms_are_drawn_where_they_are_asked_for() {
    let directory = sample(0.0);
    let here = directory.path();
    let printed = run(here, "plot sample.nc --section 49,0,49,20 --fields T,W --top 5");
    assert_eq!(printed, "plots/section_T_20200601T0300.png\nplots/section_W_20200601T0300.png\n");
    // The ground rises to the east.
    let (width, pixels) = picture(&here.join("plots/section_T_20200601T0300.png"));
    let ground = |x: usize| pixels.iter().skip(x).step_by(width).filter(|&&pixel| pixel == [120, 110, 100]).count();
    assert!(ground(width / 8) > 40 && ground(7 * width / 8) > 3 * ground(width / 8) / 2);

    let printed = run(here, "plot sample.nc --point 50,10,../Mitte --point 0,0,Away --point 51,10,../Mitte");
    assert_eq!(printed, "plots/meteogram_.._Mitte.png\nplots/meteogram_.._Mitte_2.png\n");
    for (options, cause) in [
        ("--section 49,0,10,20", "10°N 20°E is outside"),
        ("--section 49,0,49,20 --fields T_2M", "on the model's levels"),
        ("--point 50,10 --times 1", "two times"),
        ("--fields CLCT", "no field CLCT"),
        ("--fields T_2M --bounds 3,2", "rise"),
    ] {
        assert!(ends(2, here, &format!("plot sample.nc {options}")).contains(cause), "{options}");
    }
}

#[test]
fn cosmos_own_files_get_pictures() {
    let Some(data) = reference_data() else { return };
    let directory = linked("data", &data);
    for (input, name) in [
        ("eriswil/cosmo", "VMAX_10M_20230125T1000"),
        ("cosmo-output/grib/in.grb", "T_2M_20070504T1200"),
        ("cosmo-output/grib/COS2I_orog_20180825.grb", "HSURF_20191020T0000"),
    ] {
        assert!(run(directory.path(), &format!("plot data/{input}")).contains(name), "{input}");
    }
}

#[test]
fn one_level_makes_no_section() {
    let directory = sample(0.0);
    run(directory.path(), "post sample.nc --fields W,HHL --levels 1 -o top.nc");
    assert!(ends(2, directory.path(), "plot top.nc --section 49,10,51,10").contains("a section needs HHL"));
}
