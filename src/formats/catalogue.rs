//! The field catalogue: what each of COSMO's names means, and how files code it. The table is `catalogue.txt`.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

pub use super::levels::Levels;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Grib1Code, Grib2Code};
use crate::state::Species;

const TABLE: &str = include_str!("catalogue.txt");

/// Names that COSMO writes and that have no row yet. They tell a field that we lack from a fork's or a misspelt one.
const NOT_IN_CATALOGUE: &str = "T_M T_CL W_CL W_G1 W_G2 W_G3 WG_1 WG_2 WG_3 QRS CLC_SGS QCVG_CON TKE_CON TT_LHEAT";

/// One row of the table.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldInfo {
    pub name: &'static str,
    pub meaning: &'static str,
    /// The unit in a GRIB1 file.
    pub unit: &'static str,
    /// A file's value divided by the model's.
    pub scale: f64,
    pub place: Place,
    pub levels: Levels,
    pub statistic: Statistic,
    pub grib1: Grib1Code,
    pub grib2: Option<Grib2Code>,
    /// The type of an aerosol in GRIB2.
    pub constituent: Option<u16>,
    /// The CF standard name; it may be empty.
    pub standard_name: &'static str,
    /// Values outside these, in `unit`, are refused as input.
    pub bounds: RangeInclusive<f64>,
}

/// The staggering of a field on the Arakawa C grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Place {
    Mass,
    EastFace,
    NorthFace,
}

/// The statistical processing of a field over its time range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Statistic {
    Instant,
    /// Since the start of the run.
    Sum,
    Mean,
    /// Since temperature extremes were last reset.
    Minimum,
    Maximum,
    /// Since wind maxima were last reset.
    WindMaximum,
}

pub fn all() -> &'static [FieldInfo] {
    static FIELDS: LazyLock<Vec<FieldInfo>> = LazyLock::new(|| rows().map(parse).collect());
    &FIELDS
}

pub fn find(name: &str) -> Option<&'static FieldInfo> {
    all().iter().find(|field| field.name == name)
}

/// The row of a name that our own code gives.
pub fn named(name: &'static str) -> &'static FieldInfo {
    find(name).unwrap_or_else(|| panic!("{name} is not in the catalogue"))
}

pub fn tracer(species: Species) -> &'static FieldInfo {
    named(species.properties().name)
}

/// The row of a condensate in kg/m3, for `loutput_q_densities`. Any other field is itself.
pub fn as_density(field: &'static FieldInfo) -> &'static FieldInfo {
    static DENSITIES: LazyLock<Vec<FieldInfo>> = LazyLock::new(|| {
        let density = |species| FieldInfo { unit: "kg/m3", standard_name: "", ..tracer(species).clone() };
        Species::condensates().map(density).collect()
    });
    DENSITIES.iter().find(|density| density.name == field.name).unwrap_or(field)
}

/// A row travels between ranks as its name, and whether it is a density.
impl Serialize for FieldInfo {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.name, self.unit != named(self.name).unit).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for &'static FieldInfo {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (name, is_density) = <(String, bool)>::deserialize(deserializer)?;
        let field = find(&name).ok_or_else(|| de::Error::custom(format!("{name} is not in the catalogue")))?;
        Ok(if is_density { as_density(field) } else { field })
    }
}

/// Whether the field of this name stays the same through any run.
pub fn is_constant(name: &str) -> bool {
    ["HHL", "HSURF", "FIS", "FC", "RLAT", "RLON", "FR_LAND", "SOILTYP"].contains(&name)
}

/// Whether COSMO has a field of this name, as far as we know.
pub fn is_known(name: &str) -> bool {
    find(name).is_some() || NOT_IN_CATALOGUE.split_whitespace().any(|later| later == name)
}

fn rows() -> impl Iterator<Item = [&'static str; 11]> {
    TABLE.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(|line| {
        let cells: Vec<_> = line.split('|').map(str::trim).collect();
        cells.try_into().unwrap_or_else(|_| panic!("a catalogue row needs 11 cells: {line}"))
    })
}

fn parse(row: [&'static str; 11]) -> FieldInfo {
    let [name, meaning, unit, scale, place, levels, time, grib1, grib2, standard_name, bounds] = row;
    let fault = |cell: &str| -> ! { panic!("the catalogue row of {name} has the cell '{cell}'") };
    let number = |text: &str| text.parse::<f64>().unwrap_or_else(|_| fault(text));
    let (table, parameter) = grib1.split_once('.').unwrap_or_else(|| fault(grib1));
    let grib2: Vec<_> = grib2.split_terminator('.').map(number).collect();
    FieldInfo {
        name,
        meaning,
        unit,
        scale: number(scale),
        place: match place {
            "mass" => Place::Mass,
            "u" => Place::EastFace,
            "v" => Place::NorthFace,
            other => fault(other),
        },
        levels: Levels::parse(levels).unwrap_or_else(|| fault(levels)),
        statistic: match time {
            "instant" => Statistic::Instant,
            "sum" => Statistic::Sum,
            "mean" => Statistic::Mean,
            "minimum" => Statistic::Minimum,
            "maximum" => Statistic::Maximum,
            "wind maximum" => Statistic::WindMaximum,
            other => fault(other),
        },
        grib1: Grib1Code { table: number(table) as u8, number: number(parameter) as u8 },
        grib2: grib2.first_chunk().map(|codes| {
            let [discipline, category, number] = codes.map(|code| code as u8);
            Grib2Code { discipline, category, number }
        }),
        constituent: grib2.get(3).map(|&code| code as u16),
        standard_name,
        bounds: bounds.split_once(' ').map_or(f64::MIN..=f64::MAX, |(low, high)| number(low)..=number(high)),
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use super::*;

    fn reference_page() -> String {
        let head = "# Fields\n\n\
            The fields that foehn knows, by the names that `yvarml` and `yvarc` take. A field is written when its\n\
            scheme is on.\n\
            Units are those of GRIB1 files. GRIB1 codes are table and parameter;\n\
            GRIB2 codes are discipline, category and number, and the type of an aerosol. Sums and means run from the start, the minimum and\n\
            maximum over `hincmxt`, the wind maximum over `hincmxu`. GRIB1 table 241 is our own, for fields that DWD codes\n\
            only in GRIB2. [Diagnostics](../science/diagnostics.md) defines the derived fields.\n\n\
            This page is generated from `src/formats/catalogue.txt` by `FOEHN_UPDATE_DOCS=1 cargo test --release fields_page`.\n\n\
            | Name | Meaning | Unit | Point | Levels | Time | GRIB1 | GRIB2 | CF standard name |\n\
            |---|---|---|---|---|---|---|---|---|\n";
        rows().fold(head.to_owned(), |page, [name, meaning, unit, _, rest @ .., _]| {
            page + &format!("| `{name}` | {meaning} | {unit} | {} |\n", rest.join(" | "))
        })
    }

    #[test]
    fn the_fields_page_is_up_to_date() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/reference/fields.md");
        if std::env::var_os("FOEHN_UPDATE_DOCS").is_some() {
            fs::write(&path, reference_page()).unwrap();
        }
        assert!(fs::read_to_string(path).unwrap() == reference_page(), "stale: run with FOEHN_UPDATE_DOCS=1");
    }

    #[test]
    fn each_tracer_has_a_row_with_its_unit() {
        for species in Species::all() {
            assert_eq!((tracer(species).unit, tracer(species).scale), (species.properties().unit, 1.0), "{species:?}");
        }
    }

    #[test]
    fn no_name_is_listed_twice() {
        let mut names: Vec<_> =
            all().iter().map(|field| field.name).chain(NOT_IN_CATALOGUE.split_whitespace()).collect();
        names.sort_unstable();
        assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
    }
}
