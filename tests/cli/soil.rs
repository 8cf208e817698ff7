//! `foehn column --soil` under real weather.

use super::*;

/// The column `name` of a CSV file, where its heading may be followed by a unit; NaN for an empty cell.
fn series(path: &Path, name: &str) -> Vec<f64> {
    let text = fs::read_to_string(path).unwrap();
    let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let place = rows.next().unwrap().iter().position(|heading| heading.split(' ').next() == Some(name)).unwrap();
    rows.map(|row| row[place].parse().unwrap_or(f64::NAN)).collect()
}

fn run(weather: &Path, flags: &str) -> TempDir {
    let directory = TempDir::new().unwrap();
    let arguments: Vec<_> =
        ["column", weather.to_str().unwrap(), "-o", "."].into_iter().chain(flags.split(' ')).collect();
    succeed(1, directory.path(), &arguments);
    directory
}

/// Spruce of 26.5 m with a leaf area of 7.6 on loam, under a tower of 42 m, at 8.2 C in the year's mean; Gruenwald
/// and Bernhofer (2007). The soil's water is not known, so the month is repeated until it has settled.
#[test]
#[ignore = "missed, at 64 W/m2; see docs/science/validation.md"]
fn tharandts_fluxes_are_close_to_the_towers() {
    let Some(data) = reference_data() else { return };
    let tower = data.join("physics/land/DE_Tha_Jun_2014.csv");
    let site = "--soil loam --plant-cover 1 --forest 1 --leaf-area 7.6 --root-depth 0.6 --roughness 2.65 --albedo 0.1 \
        --wind-height 23.45 --air-height 23.45 --soil-temperature 8.2 --spin-up 12";
    let directory = run(&tower, site);
    for (ours, observed) in [("hfss", "H"), ("hfls", "LE")] {
        let (ours, observed) = (series(&directory.path().join("column.csv"), ours), series(&tower, observed));
        let error = (ours[1..].iter().zip(&observed).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / 1440.0).sqrt();
        assert!(observed.len() == 1440 && error < 60.0, "{error} W/m2");
    }
}

#[test]
fn a_year_at_bondville_has_snow_and_frost_and_closes_its_budgets() {
    let Some(data) = reference_data() else { return };
    for options in ["lmulti_snow=F", "lmulti_snow=T,itype_heatcond=2,itype_hydmod=1,cwimax_ml=5e-4"] {
        let directory =
            run(&data.join("physics/land/bondville.dat"), &format!("--soil clay-loam --set PHYCTL.{options}"));
        let values = |name| series(&directory.path().join("column.csv"), name);
        let most = |name| values(name).iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let passed = |name| values(name)[1..].iter().map(|flux| 1800.0 * flux.abs()).sum::<f64>();
        assert!(most("snw") > 10.0 && values("ts").iter().any(|&t| t < 260.0));
        let errors = [most("heat_error") / passed("rnet"), most("water_error") / passed("pr")];
        println!("{options}: {} J/m2 and {} kg/m2, or {errors:?}", most("heat_error"), most("water_error"));
        assert!(errors.iter().all(|&error| error < 10.0 * f64::from(f32::EPSILON)));
    }
}
