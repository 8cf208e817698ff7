//! The codes in our messages, as ecCodes reads them, against DWD's tables.

use std::ffi::CString;

use super::*;
use crate::formats::grib::eccodes::Message;
use crate::testing::reference_data;

/// Names that DWD's tables lack, in GRIB1 and in GRIB2.
const UNLISTED: [&str; 2] = [
    "SODT_RAD ASOD_T SWDIR_S SWDIFD_S SWDIFU_S LWD_S LWU_S THUS_RAD ALWD_S ALWU_S ATHU_S ALB_DRY ALB_SAT SKYVIEW \
     SLO_ANG SLO_ASP HORIZON T_SNOW_M W_SNOW_M WLIQ_SNOW H_SNOW_M RHO_SNOW_M S_ORO",
    "SWDIR_S SWDIFD_S SWDIFU_S LWD_S LWU_S ALWD_S ALWU_S ALB_DRY ALB_SAT WLIQ_SNOW S_ORO CIN_3KM",
];

/// The GRIB1 table of the fields that DWD codes only in GRIB2.
const OWN_TABLE: u8 = 241;

/// The keys and values of each entry for `name` in one of DWD's definition files.
fn entries(text: &str, name: &str) -> Vec<Vec<(String, f64)>> {
    let pair = |pair: &str| {
        pair.split_once('=').and_then(|(key, value)| Some((key.trim().into(), value.trim().parse().ok()?)))
    };
    let entries = text.split(&format!("'{name}' = {{")).skip(1).map(str::to_owned).collect::<Vec<_>>();
    entries.iter().map(|entry| entry.split('}').next().unwrap().split(';').filter_map(pair).collect()).collect()
}

#[test]
fn each_message_matches_an_entry_for_its_name_in_dwds_tables() {
    let Some(data) = reference_data() else { return };
    let mut faults = Vec::new();
    for (edition, format) in [(1, Format::Grib1), (2, Format::Grib2)] {
        let text = fs::read(data.join(format!("grib-tables/grib{edition}/shortName.def"))).unwrap();
        let text = String::from_utf8_lossy(&text);
        for field in catalogue::all() {
            // Passive tracers take the codes that DWD leaves free.
            let entries = entries(&text, &field.name.replace("TRACER", "DUMMY_"));
            let is_our_own = edition == 1 && field.grib1.table == OWN_TABLE;
            if entries.is_empty() && (is_our_own || UNLISTED[edition - 1].split_whitespace().any(|x| x == field.name)) {
                continue;
            }
            let message = Message::new(&bytes_of(format, &[sample(field.name, 0)])).unwrap();
            let value = |key: &str| Some(message.reals(&CString::new(key).ok()?).ok()?[0]);
            // A surface may be scaled in any way.
            let is_met = |entry: &Vec<(String, f64)>| {
                entry.iter().all(|(key, wanted)| match key.strip_prefix("scaledValue") {
                    Some(surface) => {
                        let scale = format!("scaleFactor{surface}");
                        let theirs = entry.iter().find(|(key, _)| *key == scale).map_or(0.0, |pair| pair.1);
                        let ours = value(key).zip(value(&scale)).map(|(value, scale)| value / 10f64.powf(scale));
                        ours.is_some_and(|ours| (ours - wanted / 10f64.powf(theirs)).abs() < 1e-9)
                    }
                    None => key.starts_with("scaleFactor") || value(key) == Some(*wanted),
                })
            };
            if !entries.iter().any(is_met) {
                faults.push(format!("{} in GRIB{edition}: {:?}", field.name, entries.first()));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
