use super::*;
use crate::namelist::decode;
use crate::testing::reference_data;

const HEADER: &str = "time,temperature [degC],relative_humidity [%],pressure [hPa],wind [m/s],solar_down [W/m2],\
                      thermal_down [W/m2],precipitation [mm]\n";
const ROWS: &str = "2020-06-01T00:00,20,50,1000,2.5,0,300,1.8\n\
                    2020-06-01T01:00,,50,1000,3.5,100,300,0\n\
                    2020-06-01T03:00,-1,50,1000,4.5,300,300,3.6\n\
                    2020-06-01T04:00,-1,50,1000,4.5,300,300,0\n";

fn parse(text: &str) -> Result<ForcingSeries, String> {
    ForcingSeries::parse("w.csv", text, RecordTiming::default())
}

#[test]
fn units_are_converted_and_short_gaps_filled() {
    let series = parse(&format!("{HEADER}{ROWS}")).unwrap();
    let [first, second, third, fourth, _] = series.records[..] else { panic!("{series:?}") };
    // Half of the 2337 Pa of the Smithsonian tables.
    assert!((first.vapour / (0.622 * 1168.6 / (1e5 - 0.378 * 1168.6)) - 1.0).abs() < 1e-3);
    assert!((second.t - 286.15).abs() < 1e-9 && third.shortwave_down == 200.0 && third.rain == 0.0);
    assert!((first.rain - 5e-4).abs() < 1e-15 && (fourth.snow - 1e-3).abs() < 1e-15 && fourth.rain == 0.0);
    assert_eq!(series.warnings[0], "w.csv: filled in temperature in 2 of 5 records, first at line 3");
}

#[test]
fn any_steps_add_up_to_the_sums_of_the_file() {
    let series = parse(&format!("{HEADER}{ROWS}")).unwrap();
    for steps in [1, 2, 7, 100] {
        let dt = series.duration() / f64::from(steps);
        let means = (0..steps).map(|n| series.mean(f64::from(n) * dt, f64::from(n + 1) * dt));
        let [water, light] = means.fold([0.0; 2], |[a, b], x| [a + dt * (x.rain + x.snow), b + dt * x.shortwave_down]);
        assert!((water - 5.4).abs() < 1e-12 && (light - 900.0 * 3600.0).abs() < 1e-6, "{steps}: {water}, {light}");
    }
    assert!((series.mean(3000.0, 4200.0).wind - 3.0).abs() < 1e-12);
}

#[test]
fn a_spreadsheet_s_spelling_gives_the_same_series() {
    let plain = format!("{HEADER}{ROWS}");
    let respelt = plain.replace(',', ";").replace('.', ",").replace("degC", "°C").replace(":00;", ":00:00+02:00;");
    let bytes = format!("\u{feff}Station 7;;\n{respelt};;;\n").replace('\n', "\r\n");
    let (plain, respelt) = (parse(&plain).unwrap(), parse(&decode(bytes.as_bytes())).unwrap());
    assert_eq!((plain.records, plain.start.seconds_since(respelt.start)), (respelt.records, 7200));
}

#[test]
fn faults_are_named_with_their_line() {
    for (from, to, message) in [
        ("[degC]", "[K]", "w.csv:2: temperature = 20 K; it must lie between 180 and 335"),
        (" [m/s]", "", "w.csv:1: wind needs one of the units [m/s]"),
        ("wind", "wnd", "w.csv has no column of wind"),
        ("3.5", "calm", "w.csv:3: wind = 'calm' is not a number"),
        ("3.5", "3,5", "w.csv:3: the line has 9 cells, not 8; commas part the cells here, so write decimals"),
        ("3.5", "\"3,5\"", "w.csv:3: wind = '3,5' is not a number; commas part the cells"),
        ("3.5", "“3.5”", "w.csv:3: wind = '“3.5”' is not a number; retype its typographic quotes"),
        ("wind [m/s]", "“wind [m/s]”", "w.csv has no column of wind; retype its typographic quotes"),
        ("T03", "T01", "w.csv:4: 2020-06-01 01:00:00 UTC is not later"),
        ("01T04", "02T04", "w.csv:5: 2020-06-02 04:00:00 UTC is 90000 s after"),
        ("2020-06-01T00", "01/06/2020 00", "w.csv:2: '01/06/2020 00:00' is not a time"),
        (",1000,", ",-9999,", "w.csv:2: pressure is missing in 5 records"),
        ("time", "when", "w.csv is not a series of weather"),
    ] {
        let error = parse(&format!("{HEADER}{ROWS}").replace(from, to)).unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn lowered_weather_follows_the_standard_atmosphere() {
    let MetForcing { t, pressure, .. } =
        MetForcing { t: 281.65, pressure: 89_874.6, ..MetForcing::default() }.downscaled(1000.0);
    assert!((t - 288.15).abs() < 1e-9 && (pressure - 101_325.0).abs() < 1.0, "{t} K, {pressure} Pa");
}

#[test]
fn fluxnet_s_headings_are_known() {
    let text = "TIMESTAMP_START,TA_F,VPD_F,PA_F,WS_F,SW_IN_F,LW_IN_F,P_F\n\
                201406010000,20,23.37,97,2,-1,300,0.9\n201406010030,20,0,97,2,5,300,0\n";
    let ForcingSeries { records, spacing, .. } = parse(text).unwrap();
    assert_eq!((spacing, records[0].pressure, records[0].shortwave_down), (1800.0, 97e3, 0.0));
    assert!(records[0].vapour < 1e-5 && (records[0].rain - 5e-4).abs() < 1e-15);
}

#[test]
fn the_public_layouts_are_recognised() {
    let Some(data) = reference_data() else { return };
    for (file, start, spacing, count, t, wind) in [
        ("lake/flake/Potsdam80-96.dat", "20010101000000", 86_400.0, 6210, 273.007, 3.843),
        ("lake/feeagh/LakeEnsemblR_meteo_standard.csv", "19790101000000", 86_400.0, 13_880, 268.998, 2.72),
        ("land/DE_Tha_Jun_2014.csv", "20140601000000", 1800.0, 1440, 285.03, 4.21),
        ("land/bondville.dat", "19980101063000", 1800.0, 17_521, 263.95, 5.63),
    ] {
        let series = ForcingSeries::read(&data.join("physics").join(file), RecordTiming::default()).unwrap();
        assert_eq!((&*series.start.digits(), series.spacing, series.records.len()), (start, spacing, count));
        assert!((series.records[0].t - t).abs() < 1e-3 && (series.records[0].wind - wind).abs() < 1e-3, "{file}");
    }
}
