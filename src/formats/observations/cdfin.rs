//! COSMO's `cdfin_*` files: BUFR reports as NetCDF, with a variable for each element; guide section 6.4.

use netcdf::types::NcVariableType;
use netcdf::{AttributeValue, File, Variable};

use super::Batch;
use super::decoding::add_reports;
use super::elements::{self, Element};
use super::platform::{LaunchSite, Platform};
use super::subset::{Header, Subset};
use crate::formats::cf::find_variable;

/// A type of file. In its lists of mandatory variables, `A|B` asks for either.
pub struct FileType {
    name: &'static str,
    platform: Platform,
    mandatory: &'static str,
    levels: Option<LevelVariables>,
}

/// The variables of a multi-level report.
#[derive(Clone, Copy)]
struct LevelVariables {
    /// The replication count of the levels.
    count: &'static str,
    /// Those that must exist unless the count is 0 in all records.
    mandatory: &'static str,
}

const fn levels(count: &'static str, mandatory: &'static str) -> Option<LevelVariables> {
    Some(LevelVariables { count, mandatory })
}

const ALWAYS_MANDATORY: &str = "edition_number section1_centre section1_subcentre section1_update_sequence_nr \
    section1_data_category section1_int_data_sub_category section1_date section1_time \
    MJJJ MMM MYY MGG NGG MLAH|MLALA MLOH|MLOLO";
const STATION: &str = "MII|YDDDD NIII|YDDDD NIX MHOSNN|MHOBNN MPPP MTDBT MTDNH NDNDN NFNFN";
const SONDE: &str = "MII|YDDDD NIII|YDDDD NRARA MHOSNN|MHOBNN MEDRE";
const SONDE_LEVELS: Option<LevelVariables> = levels("MEDRE", "MEVSS MPN NHHHN MTDBT MTDNH NDNDN NFNFN");
const AIRCRAFT: &str = "YAIRN NFLEV|MIAA|MHHH|MPN NDNDN NFNFN MTDBT|MTN MQARA";
const FLIGHT_LEVELS: Option<LevelVariables> = levels("MDREP", "NFLEV NDNDN NFNFN MQARA MTDBT MTDNH");
const PROFILER: &str = "MII|YSSOSN NIII|YSSOSN MHP MDREP";
const WIND_LEVELS: Option<LevelVariables> = levels("MDREP", "MH NDNDN NFNFN");
const DELAYS: &str = "YSOSN MHP MPPP MTN MUUU NQFGD MDE NADES NEERR NWLN";
/// The file type whose reports are never assimilated; guide section 6.4.2.
const PASSIVE_DELAYS: &str = "gnss_ztd";

const FILE_TYPES: [FileType; 25] = {
    use Platform::*;
    const fn of(
        name: &'static str,
        platform: Platform,
        mandatory: &'static str,
        levels: Option<LevelVariables>,
    ) -> FileType {
        FileType { name, platform, mandatory, levels }
    }
    [
        of("synop", Land, STATION, None),
        of("synop_mob", Land, STATION, None),
        of("ship", Ship, STATION, None),
        of("buoy", Buoy, "MABNN MHOSNN|MHOBNN MPPP MTDBT MTDNH NDNDN NFNFN", None),
        of("temp", Temp(LaunchSite::Land), SONDE, SONDE_LEVELS),
        of("tempship", Temp(LaunchSite::Ship), SONDE, SONDE_LEVELS),
        of("tempdrop", Dropsonde, "MEDRE", SONDE_LEVELS),
        of("pilot", Pilot(LaunchSite::Land), SONDE, levels("MEDRE", "MEVSS NHHH NDNDN NFNFN")),
        of("pilot_p", Pilot(LaunchSite::Land), SONDE, levels("MEDRE", "MEVSS MPN NDNDN NFNFN")),
        of("gps_zenith", Gps, DELAYS, None),
        of(PASSIVE_DELAYS, Gps, DELAYS, None),
        of("amdar", Amdar, AIRCRAFT, None),
        of("amdar_ml", Amdar, "YAIRN MDREP", FLIGHT_LEVELS),
        of("amdar_vp", Amdar, "YAIRN MDREP", FLIGHT_LEVELS),
        of("acars", Acars, AIRCRAFT, None),
        of("acars_uk", Acars, AIRCRAFT, None),
        of("acars_us", Acars, AIRCRAFT, None),
        of("wprof", Profiler, PROFILER, WIND_LEVELS),
        of("rass", Rass, PROFILER, levels("MDREP", "MH MTVIR")),
        of("radar_vad", Radar, PROFILER, WIND_LEVELS),
        // The guide has no templates of these, so their variables are known by the attribute `ifxy`.
        of("metar", Metar, "", None),
        of("modes", ModeS, "", None),
        of("satob", SatelliteWind, "", None),
        of("ascat", Scatterometer, "", None),
        of("qscat", Scatterometer, "", None),
    ]
};

/// Of a file that is called `cdfin_TYPE`, perhaps with `.2`, `.3` and so on, and then perhaps with `.nc`.
pub fn file_type(file_name: &str) -> Option<&'static FileType> {
    let name = file_name.strip_prefix("cdfin_")?;
    let name = name.strip_suffix(".nc").unwrap_or(name);
    let name = name.split_once('.').filter(|(_, number)| number.parse::<u32>().is_ok()).map_or(name, |(stem, _)| stem);
    FILE_TYPES.iter().find(|file_type| file_type.name == name)
}

pub fn type_names() -> String {
    FILE_TYPES.map(|file_type| file_type.name).join(", ")
}

/// A variable that holds an element.
struct ElementVariable {
    element: Element,
    /// The dimension along which it is replicated.
    replication: Option<String>,
    /// How many numbers or letters a record has.
    width: usize,
    cells: Cells,
}

enum Cells {
    /// The values, and their associated fields if there are any.
    Numbers(Vec<f64>, Vec<f64>),
    Characters(Vec<u8>),
}

pub fn read(file: &File, file_type: &FileType, batch: &mut Batch) -> Result<(), String> {
    let named = |name: &str| file.variable(name).map_or(Ok(Vec::new()), |variable| numbers(&variable));
    require(file, ALWAYS_MANDATORY)?;
    require(file, file_type.mandatory)?;
    if let Some(LevelVariables { count, mandatory }) = file_type.levels
        && named(count)?.iter().any(|&count| count > 0.0)
    {
        require(file, mandatory)?;
    }
    let [centre, subcentre, update, subcategory] =
        ["centre", "subcentre", "update_sequence_nr", "int_data_sub_category"]
            .map(|name| named(&format!("section1_{name}")));
    let (centre, subcentre, update, subcategory) = (centre?, subcentre?, update?, subcategory?);
    let records = centre.len();
    let columns = file.variables().filter_map(|variable| ElementVariable::read(file, &variable, records).transpose());
    let columns = columns.collect::<Result<Vec<_>, _>>()?;
    let groups = replications(&columns);
    for record in 0..records {
        let own = |numbers: &[f64]| numbers.get(record).filter(|number| !number.is_nan()).map(|&number| number as u16);
        let update = own(&update).unwrap_or(0).min(255) as u8;
        let mut subset = Subset::new(Header { subcentre: own(&subcentre), update, ..Header::default() });
        fill(&mut subset, &groups, record);
        let platform = match (file_type.platform, own(&subcategory)) {
            (Platform::Pilot(_), Some(2)) => Platform::Pilot(LaunchSite::Ship),
            (platform, _) => platform,
        };
        if let Err(cause) = add_reports(&subset, platform, &mut batch.reports) {
            batch.damaged.push(format!("record {}: {cause}", record + 1));
        }
    }
    batch.reports.iter_mut().for_each(|report| report.is_passive = file_type.name == PASSIVE_DELAYS);
    if records > 0 && batch.reports.is_empty() && batch.damaged.is_empty() {
        batch.damaged.push("the whole file: no record has a value that foehn reads".into());
    }
    Ok(())
}

fn require(file: &File, mandatory: &str) -> Result<(), String> {
    let lacking =
        mandatory.split_whitespace().filter(|either| either.split('|').all(|name| file.variable(name).is_none()));
    match &lacking.map(|either| either.replace('|', " or ")).collect::<Vec<_>>()[..] {
        [] => Ok(()),
        [one] => Err(format!("lacks the mandatory variable {one}")),
        many => Err(format!("lacks the mandatory variables {}", many.join(", "))),
    }
}

/// The columns that are replicated together. Each other column is a group of its own.
fn replications(columns: &[ElementVariable]) -> Vec<Vec<&ElementVariable>> {
    let mut groups: Vec<Vec<&ElementVariable>> = Vec::new();
    for column in columns {
        match groups.iter_mut().find(|group| column.replication.is_some() && group[0].replication == column.replication)
        {
            Some(group) => group.push(column),
            None => groups.push(vec![column]),
        }
    }
    groups
}

/// Puts the values of a record back into the order of its BUFR message.
fn fill(subset: &mut Subset, groups: &[Vec<&ElementVariable>], record: usize) {
    let mut rows = 1..;
    for group in groups {
        if group[0].replication.is_none() {
            group[0].push(subset, record, 0, 0);
            continue;
        }
        for (repetition, row) in (0..group[0].width).zip(&mut rows) {
            group.iter().for_each(|column| column.push(subset, record, repetition, row));
        }
    }
}

impl ElementVariable {
    /// `None` if it is not a BUFR element, or lies in a nested replication, as none that we use does.
    fn read(file: &File, variable: &Variable, records: usize) -> Result<Option<Self>, String> {
        let name = variable.name();
        let is_associated = name.strip_suffix('Q').is_some_and(|owner| find_variable(file, owner).is_some());
        let element = match variable.attribute_value("ifxy") {
            Some(Ok(AttributeValue::Int(descriptor))) => Element::try_from(descriptor).ok(),
            _ => elements::named(&name),
        };
        let (Some(element), false) = (element, is_associated) else { return Ok(None) };
        let inner = match variable.dimensions() {
            [first] if first.len() == records => None,
            [first, inner] if first.len() == records => Some(inner),
            [_, _, _, ..] => return Ok(None),
            _ => return Err(format!("has a variable {name} whose first dimension is not that of the records")),
        };
        let width = inner.map_or(1, |inner| inner.len());
        if variable.vartype() == NcVariableType::Char {
            let characters = variable.get_raw_values(..).map_err(|error| unreadable(variable, &error))?;
            return Ok(Some(Self { element, replication: None, width, cells: Cells::Characters(characters) }));
        }
        let associated = find_variable(file, &format!("{name}Q")).map_or(Ok(Vec::new()), |flags| numbers(&flags))?;
        let cells = Cells::Numbers(numbers(variable)?, associated);
        Ok(Some(Self { element, replication: inner.map(|inner| inner.name()), width, cells }))
    }

    fn push(&self, subset: &mut Subset, record: usize, repetition: usize, row: u32) {
        let at = record * self.width + repetition;
        match &self.cells {
            Cells::Characters(characters) => subset.push_text(self.element, row, &characters[at..at + self.width]),
            Cells::Numbers(numbers, associated) => {
                subset.push(self.element, row, numbers[at], associated.get(at).copied().unwrap_or(f64::NAN));
            }
        }
    }
}

fn numbers(variable: &Variable) -> Result<Vec<f64>, String> {
    if variable.len() == 0 {
        return Ok(Vec::new());
    }
    let fill = variable.attribute_value("_FillValue").and_then(|value| f64::try_from(value.ok()?).ok());
    // NetCDF's own fill values, of integers and of reals, are beyond anything that is measured.
    let known = |number: f64| if Some(number) == fill || number.abs() > 2e9 { f64::NAN } else { number };
    let numbers = variable.get_values::<f64, _>(..).map_err(|error| unreadable(variable, &error))?;
    Ok(numbers.into_iter().map(known).collect())
}

fn unreadable(variable: &Variable, error: &netcdf::Error) -> String {
    format!("has a variable {} that cannot be read: {error}", variable.name())
}
