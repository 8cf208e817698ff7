//! Tables of places, as people and spreadsheets save them.

use crate::formats::plain_text::{DECIMAL_COMMA, blame_quotes};

/// What the headings of the columns may be, the best first.
const LATITUDE: [&str; 7] = ["latitude", "lat", "breite", "geobreite", "breitengrad", "latitudine", "latitud"];
const LONGITUDE: [&str; 10] =
    ["longitude", "lon", "long", "lng", "länge", "laenge", "geolaenge", "längengrad", "longitudine", "longitud"];

pub struct Headed {
    pub headings: Vec<String>,
    /// Those below the headings, as [`rows`] gives them.
    pub rows: Vec<(usize, Vec<String>)>,
    /// The columns of latitude and longitude.
    pub place: [usize; 2],
    pub separator: Option<char>,
}

impl Headed {
    /// The headings are the first row that names latitude and longitude.
    pub fn find(text: &str) -> Option<Self> {
        [Some('\t'), Some(';'), Some(','), Some('|'), None].into_iter().find_map(|separator| {
            let mut rows = rows(text, separator);
            let find = |(n, (_, cells)): (usize, &(usize, Vec<String>))| {
                // The mark of a comment may stand before the headings.
                let cells = &cells[usize::from(separator.is_none() && cells[0] == "#")..];
                Some((n, [column(cells, &LATITUDE)?, column(cells, &LONGITUDE)?], cells.to_vec()))
            };
            let (n, place, headings) = rows.iter().enumerate().find_map(find)?;
            Some(Self { headings, rows: rows.split_off(n + 1), place, separator })
        })
    }
}

/// The rows that hold something, each with the number of its line. Without a `separator`, blanks part the cells.
pub fn rows(text: &str, separator: Option<char>) -> Vec<(usize, Vec<String>)> {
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
                    rows.push((line, std::mem::take(&mut cells)));
                }
            }
            _ => cell.push(letter),
        }
        line += usize::from(letter == '\n');
    }
    if is_quoted {
        rows.push((
            rows.last().map_or(1, |row| row.0 + 1),
            vec![format!("\"{}", cell.lines().next().unwrap_or_default())],
        ));
    }
    rows.retain(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()));
    rows
}

/// The column whose heading is among `names`, but for its case, marks and unit.
pub fn column(headings: &[String], names: &[&str]) -> Option<usize> {
    let plain = |heading: &String| {
        let word: String =
            heading.to_lowercase().chars().take_while(|c| !"([°/".contains(*c)).filter(|c| c.is_alphabetic()).collect();
        ["degrees", "deg", "dd"].iter().find_map(|unit| word.strip_suffix(unit)).unwrap_or(&word).to_owned()
    };
    names.iter().find_map(|name| headings.iter().position(|heading| plain(heading) == *name))
}

/// The `fault` of a row in a table of `width` columns, with its line and its likely cause.
pub fn row_fault(fault: &str, (line, cells): &(usize, Vec<String>), width: usize, separator: Option<char>) -> String {
    let has_surplus = cells.iter().skip(width).any(|cell| !cell.is_empty());
    let advice = if has_surplus && separator == Some(',') { format!("; {DECIMAL_COMMA}") } else { String::new() };
    blame_quotes(format!("line {line}: {fault}{advice}"), &cells.concat())
}
