//! CSV.

use super::{assert_close, read_files};
use crate::formats::observations::PrecipitationSum;
use crate::formats::observations::{Batch, Report, csv};
use crate::namelist::decode;
use crate::testing::survives_damage;

fn table(text: &str) -> Result<Batch, String> {
    Ok(read_files(&[("own.csv", text.as_bytes())])?.remove(0))
}

#[test]
fn the_manuals_example_is_read() {
    let example = include_str!("../../../../docs/reference/observations.md").split("```csv").nth(1).unwrap();
    let batch = table(example.split("```").next().unwrap()).unwrap();
    assert_eq!(batch.damaged, [""; 0]);
    let [farm, sonde, aircraft, gps] = &batch.reports[..] else { panic!("{:?}", batch.reports) };
    assert_eq!([farm, sonde, aircraft, gps].map(|report| report.code), [11, 35, 144, 800]);
    let surface = farm.surface.unwrap();
    assert_close([surface.p, surface.z, surface.t, surface.relative_humidity], [95120.0, 556.0, 294.55, 0.55]);
    assert_eq!(
        (&farm.rain[..], farm.date.parts()),
        (&[PrecipitationSum { period: 3600.0, amount: 0.2 }][..], [2024, 6, 1, 12, 0, 0])
    );
    assert_eq!((sonde.surface.unwrap().z, sonde.levels.len(), sonde.levels[0].p), (491.0, 1, 5e4));
    // The ICAO's table has 701.09 hPa at 3000 m.
    assert!((aircraft.levels[0].p - 70109.0).abs() < 5.0 && aircraft.levels[0].z.is_nan());
    assert_close([gps.zenith_delay, gps.elevation], [2.2315, 907.0]);
}

#[test]
fn a_spreadsheets_way_of_saving_changes_nothing() {
    let plain = "station,time,latitude,longitude,dew_point,speed\nA,2024-06-01T12:00,47.5,8,283.15,10";
    let saved = "\u{feff}My farm\r\nSpeed (km/h);Dew point [°F];Longitude;Latitude;Time;Station\r\n;;;\r\n\
        36;50;8;47,5;2024-06-01 14:00+02:00;\"A\"\r\n";
    let [a, b] = [plain, saved].map(|text| table(text).unwrap().reports.remove(0));
    assert_eq!((&a.station, a.date, a.site), (&b.station, b.date, b.site));
    let numbers = |report: &Report| report.surface.map(|reading| [reading.dew_point, reading.speed]).unwrap();
    assert_close(numbers(&b), numbers(&a));
}

#[test]
fn a_bad_row_costs_that_row_and_names_its_line() {
    let rows = [
        ("A,,2024-06-01T12:00,47,8,21.4,,", "temperature cannot be 21.4 K"),
        ("A,,01/06/2024,47,8,290,,", "'01/06/2024' is not a time"),
        ("A,kite,2024-06-01T12:00,47,8,290,,", "type 'kite'"),
        ("A,,2024-06-01T12:00,47,5,8,290,950,0", "it has 9 cells"),
        ("A,,2024-06-01T12:00,47,8,290,950,", "its pressure has neither"),
        ("A,,2024-06-01T12:00,47,8,290,,1", "its rain has no rain_hours"),
        ("A,temp,2024-06-01T12:00,47,8,290,,", "it has neither a pressure"),
    ];
    let head = "station,type,time,latitude,longitude,temperature,pressure,rain\nB,ship,2024-06-01T12:00,54,3,288,1013";
    for (row, cause) in rows {
        let batch = table(&format!("{head}\n{row}")).unwrap();
        assert_eq!(batch.reports.len(), 1);
        assert!(batch.damaged[0].starts_with(&format!("line 3: {cause}")), "{:?}", batch.damaged);
    }
}

#[test]
fn bad_headings_are_named() {
    let error = |header| table(header).err().unwrap();
    assert!(error("station,time,latitude,speed").ends_with("own.csv has no column 'longitude'"));
    assert!(error("station,time,latitude,longitude,speed [Bft]").contains("gives speed in 'Bft'; use m/s"));
    assert!(error("station,time,latitude,longitude,speed,speed").contains("two columns 'speed'"));
    assert!(table("station,time,latitude,longitude,speed,dewpoint").unwrap().damaged[0].contains("'dewpoint'"));
}

#[test]
fn typographic_marks_and_decimal_commas_are_named() {
    let head = "station,time,latitude,longitude,speed";
    for (text, advice) in [
        (format!("{head}\nA,2024-06-01T12:00,47,8,3,5"), "write decimals with a point"),
        (format!("{head}\nA,2024-06-01T12:00,47,8,\"3,5\""), "write decimals with a point"),
        (format!("{head}\nA,“2024-06-01T12:00”,47,8,3"), "typographic quotes"),
        (format!("{head}\nA,2024-06-01T12:00,47,–8,3"), "typographic dash"),
        ("“station”,“time”,“latitude”,“longitude”,“speed”".into(), "typographic quotes"),
    ] {
        let damaged = table(&text).unwrap().damaged;
        assert!(damaged[0].contains(advice), "{damaged:?}");
    }
}

#[test]
fn a_damaged_table_gives_only_reports_that_can_be() {
    let sample = "STATION\tType\tTime\tLatitude\tLongitude\tPressure [HPA]\tTemperature (°c)\tElevation\r\n\
        Zürich\tSYNOP\t2024-06-01t12:00z\t47,4\t8.5\t951\t21.4\t556\r\n\
        \"B\"\ttemp\t2024-06-01 13:00:00+02:00\t46.8\t-6.9\t500\t-14\tNA";
    survives_damage(sample.as_bytes(), 4000, |bytes| {
        let mut batch = Batch { path: "own.csv".into(), reports: Vec::new(), damaged: Vec::new() };
        let outcome = csv::read(&decode(bytes), &mut batch);
        for report in &batch.reports {
            assert!(report.site.lat.abs() <= 90.0 && report.site.lon.abs() <= 180.0);
            let mut readings = report.surface.iter().chain(&report.levels);
            assert!(readings.all(|reading| reading.t.is_nan() || (100.0..=400.0).contains(&reading.t)));
        }
        outcome.is_ok() && batch.damaged.is_empty() && batch.reports.len() == 2
    });
}
