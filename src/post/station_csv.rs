//! CSV tables of stations with latitude and longitude columns, as people and spreadsheets save them.

use crate::formats::plain_text::{DECIMAL_COMMA, blame_quotes};

/// The headings that these columns may have, in the order of preference.
const LATITUDE: [&str; 7] = ["latitude", "lat", "breite", "geobreite", "breitengrad", "latitudine", "latitud"];
const LONGITUDE: [&str; 10] =
    ["longitude", "lon", "long", "lng", "länge", "laenge", "geolaenge", "längengrad", "longitudine", "longitud"];

/// A row that is not empty.
pub struct TableRow {
    /// Its line in the file, from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

/// The indices of the columns of latitude and longitude.
pub struct LatLonColumns {
    pub lat: usize,
    pub lon: usize,
}

/// A table with a row of headings.
pub struct StationCsv {
    pub headings: Vec<String>,
    /// The rows below the headings.
    pub rows: Vec<TableRow>,
    pub place: LatLonColumns,
    pub separator: Option<char>,
}

impl StationCsv {
    /// The headings are the first row that names latitude and longitude.
    pub fn find(text: &str) -> Option<Self> {
        [Some('\t'), Some(';'), Some(','), Some('|'), None].into_iter().find_map(|separator| {
            let mut rows = rows(text, separator);
            let find = |(n, TableRow { cells, .. }): (usize, &TableRow)| {
                // The mark of a comment may stand before the headings.
                let cells = &cells[usize::from(separator.is_none() && cells[0] == "#")..];
                Some((
                    n,
                    LatLonColumns { lat: column(cells, &LATITUDE)?, lon: column(cells, &LONGITUDE)? },
                    cells.to_vec(),
                ))
            };
            let (n, place, headings) = rows.iter().enumerate().find_map(find)?;
            Some(Self { headings, rows: rows.split_off(n + 1), place, separator })
        })
    }
}

/// The rows that are not empty. Without a `separator`, blanks separate the cells.
pub fn rows(text: &str, separator: Option<char>) -> Vec<TableRow> {
    let (mut rows, mut cells, mut cell) = (Vec::new(), Vec::new(), String::new());
    let (mut line, mut is_quoted, mut letters) = (1, false, text.chars().chain(['\n']).peekable());
    while let Some(letter) = letters.next() {
        match letter {
            '"' if is_quoted && letters.next_if_eq(&'"').is_some() => cell.push('"'),
            '"' if is_quoted || cell.trim().is_empty() => is_quoted = !is_quoted,
            _ if !is_quoted && (letter == '\n' || separator.map_or(letter.is_whitespace(), |mark| letter == mark)) => {
                if separator.is_some() || !cell.is_empty() {
                    cells.push(
                        std::mem::take(&mut cell)
                            .trim_matches(|c: char| c.is_whitespace() || "\u{200b}\u{feff}\u{1a}".contains(c))
                            .to_owned(),
                    );
                }
                if letter == '\n' {
                    rows.push(TableRow { line, cells: std::mem::take(&mut cells) });
                }
            }
            _ => cell.push(letter),
        }
        line += usize::from(letter == '\n');
    }
    if is_quoted {
        rows.push(TableRow {
            line: rows.last().map_or(1, |row: &TableRow| row.line + 1),
            cells: vec![format!("\"{}", cell.lines().next().unwrap_or_default())],
        });
    }
    rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
    rows
}

/// The column whose heading is among `names`, ignoring case, punctuation and a unit.
pub fn column(headings: &[String], names: &[&str]) -> Option<usize> {
    let plain = |heading: &String| {
        let word: String =
            heading.to_lowercase().chars().take_while(|c| !"([°/".contains(*c)).filter(|c| c.is_alphabetic()).collect();
        ["degrees", "deg", "dd"].iter().find_map(|unit| word.strip_suffix(unit)).unwrap_or(&word).to_owned()
    };
    names.iter().find_map(|name| headings.iter().position(|heading| plain(heading) == *name))
}

/// The `fault` of a row in a table of `width` columns, with its line and its likely cause.
pub fn row_fault(fault: &str, TableRow { line, cells }: &TableRow, width: usize, separator: Option<char>) -> String {
    let has_surplus = cells.iter().skip(width).any(|cell| !cell.is_empty());
    let advice = if has_surplus && separator == Some(',') { format!("; {DECIMAL_COMMA}") } else { String::new() };
    blame_quotes(format!("line {line}: {fault}{advice}"), &cells.concat())
}
