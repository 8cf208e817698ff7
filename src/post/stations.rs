//! Stations (named sites), from the command line or from a list as people and spreadsheets save it.

use std::path::Path;
use std::str::FromStr;

use super::processing::{HorizontalInterpolation, InterpolationTarget, extent};
use super::series::Series;
use super::station_csv::{LatLonColumns, StationCsv, TableRow, column, row_fault, rows};
use crate::formats::plain_text::read_text_with_names;
use crate::formats::table::separator;
use crate::grid::{LatLon, wrap_longitude};

/// The headings that the column of names may have, in the order of preference.
const NAME: [&str; 12] = [
    "name",
    "stationname",
    "stationsname",
    "station",
    "site",
    "place",
    "location",
    "nom",
    "nome",
    "ort",
    "stationid",
    "id",
];

#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    pub name: String,
    pub place: LatLon,
}

impl FromStr for Station {
    type Err = String;

    /// `LAT,LON` or `LAT,LON,NAME`.
    fn from_str(text: &str) -> Result<Self, String> {
        match text.splitn(3, ',').collect::<Vec<_>>()[..] {
            [lat, lon, ref name @ ..] => Self::new(name.first().unwrap_or(&""), lat, lon),
            _ => Err("it must be LAT,LON or LAT,LON,NAME, as 46.95,7.45,Bern".into()),
        }
    }
}

impl Station {
    pub fn new(name: &str, lat: &str, lon: &str) -> Result<Self, String> {
        let place = LatLon {
            lat: angle(lat, ['N', 'S'])
                .filter(|lat| lat.abs() <= 90.0)
                .ok_or(format!("'{lat}' is not a latitude in degrees"))?,
            lon: angle(lon, ['E', 'W'])
                .filter(|lon| lon.abs() <= 360.0)
                .ok_or(format!("'{lon}' is not a longitude in degrees"))?,
        };
        let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
        Ok(Self { name: if name.is_empty() { place_text(place) } else { name }, place })
    }
}

/// `46.95°N 7.45°E`.
pub fn place_text(LatLon { lat, lon }: LatLon) -> String {
    format!("{} {}", angle_text(lat, ['N', 'S']), angle_text(wrap_longitude(lon), ['E', 'W']))
}

pub fn angle_text(angle: f64, hemispheres: [char; 2]) -> String {
    let rounded = (angle * 1e3).round() / 1e3;
    format!("{}°{}", rounded.abs(), hemispheres[usize::from(rounded < 0.0)])
}

/// Degrees with a point or a comma, or degrees, minutes and seconds; with a sign, or a letter of `hemispheres` at
/// either end.
fn angle(text: &str, hemispheres: [char; 2]) -> Option<f64> {
    let text = text.trim().to_uppercase().replace(',', ".").replace(['−', '–'], "-");
    let is_opposite = text.starts_with(hemispheres[1]) || text.ends_with(hemispheres[1]);
    let parts = text
        .trim_matches(hemispheres)
        .split(|c: char| c.is_whitespace() || "°º'\"′″’”:".contains(c))
        .filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let (degrees, rest) = parts.split_first().filter(|_| parts.len() <= 3)?;
    let is_valid = rest.iter().all(|part| (0.0..60.0).contains(part)) && (rest.is_empty() || degrees.fract() == 0.0);
    let size = degrees.abs() + rest.iter().zip([60.0, 3600.0]).map(|(part, count)| part / count).sum::<f64>();
    is_valid.then_some(if is_opposite || degrees.is_sign_negative() { -size } else { size })
}

/// The rows of a list of stations, and the meaning of its columns.
struct ListLayout {
    rows: Vec<TableRow>,
    mark: Option<char>,
    /// The number of columns.
    width: usize,
    place: LatLonColumns,
    /// The column of the name.
    name: Option<usize>,
}

fn parse(text: &str) -> Result<Vec<Station>, String> {
    let with_headings = StationCsv::find(text).map(|StationCsv { headings, rows, place, separator }| {
        let name = column(&headings, &NAME).or((place.lat != 0 && place.lon != 0).then_some(0));
        ListLayout { rows, mark: separator, width: headings.len(), place, name }
    });
    let ListLayout { rows, mark, width, place: LatLonColumns { lat, lon }, name } =
        with_headings.unwrap_or_else(|| {
            let first = text.lines().find(|line| !line.trim().is_empty() && !line.starts_with('#')).unwrap_or_default();
            // If any other separator is there, commas may be decimal commas.
            let mark = [separator(&first.replace(',', "")), ','].into_iter().find(|&mark| first.contains(mark));
            ListLayout {
                rows: rows(text, mark),
                mark,
                width: 3,
                place: LatLonColumns { lat: 1, lon: 2 },
                name: Some(0),
            }
        });
    let station = |cells: &[String]| {
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        if filled > width || filled <= lat.max(lon) {
            let rule = "a list needs the headings name, latitude and longitude, or just these three columns";
            return Err(format!(
                "'{}' has {filled} cell(s) where {width} are expected; {rule}",
                cells.join(" ").trim()
            ));
        }
        let name = name.and_then(|name| cells.get(name)).map_or("", String::as_str);
        Station::new(name, &cells[lat], &cells[lon])
    };
    let read = |row: &TableRow| station(&row.cells).map_err(|fault| row_fault(&fault, row, width, mark));
    let stations = rows.iter().filter(|row| !row.cells[0].starts_with('#')).map(read).collect::<Result<Vec<_>, _>>()?;
    if stations.is_empty() { Err("it lists no station".into()) } else { Ok(stations) }
}

pub fn read_stations(path: &Path) -> Result<Vec<Station>, String> {
    parse(&read_text_with_names(path)?).map_err(|error| format!("{}: {error}", path.display()))
}

/// For each station, whether a grid of the series covers it. Warns of the others.
pub fn covered(series: &Series, stations: &[Station]) -> Result<Vec<bool>, String> {
    let target = InterpolationTarget::Points(stations.iter().map(|station| station.place).collect());
    let mut areas: Vec<_> = series.snapshots.iter().filter_map(|snapshot| snapshot.area).collect();
    areas.dedup();
    let interpolations =
        areas.iter().map(|area| HorizontalInterpolation::new(area, &target, None)).collect::<Result<Vec<_>, _>>()?;
    let inside: Vec<_> =
        (0..stations.len()).map(|n| interpolations.iter().any(|interpolation| interpolation.is_inside(n))).collect();
    for ((station, _), area) in
        stations.iter().zip(&inside).filter(|(_, is_inside)| !**is_inside).zip(areas.iter().cycle())
    {
        log::warn!("{} is outside of {}", station.name, extent(area));
    }
    Ok(inside)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_read_however_it_was_saved() {
        let expected = vec![Station { name: "Zürich".into(), place: LatLon { lat: 47.5, lon: -8.25 } }];
        for text in [
            "name,lat,lon\nZürich,47.5,-8.25\n",
            "Zürich 47.5 -8.25",
            "# name lat lon\n# Bern 46.9 7.4\nZürich 47.5 8.25W",
            "Zürich;47,5;−8,25\n;;\n",
            "sep=;\nOur stations, 2024\n\nID;Longitude (°E);Latitude [deg];Station name;Height\n7;-8,25;47,5; Zürich ;556",
            "\"Name\"\t\"LAT\"\t\"LON\"\n\"Zürich\"\t47°30'00\"N\tW 8° 15′",
        ] {
            assert_eq!(parse(text).as_ref(), Ok(&expected), "{text}");
        }
        assert_eq!(parse("name,lat,lon\n\"A, \"\"B\"\"\nC\",1,2").unwrap()[0].name, "A, \"B\" C");
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_line() {
        for row in
            ["Bern,46,95,7,45", "Bern,600000,200000", "Bern,46.9", "Bern,,7.4", "\"Bern,46.9,7.4", "Bern,7.4E,46.9N"]
        {
            assert!(parse(&format!("name,lat,lon\n{row}\n")).unwrap_err().starts_with("line 2: "), "{row}");
        }
        for (row, cause) in [("Bern,46,95,7,45", "decimals with a point"), ("Bern,“46.9”,7.4", "typographic quotes")]
        {
            assert!(parse(&format!("name,lat,lon\n{row}")).unwrap_err().contains(cause), "{row}");
        }
    }
}
