//! The text files of idealised runs: lines of numbers between blanks, commas or semicolons.
//!
//! Lines of words may come first, and `#` or `!` starts a comment.

use std::path::Path;

use ndarray::Array2;

use crate::formats::plain_text::{DECIMAL_COMMA, blame_quotes, read_text};
use crate::grid::GridSpec;

/// The lines of a file that hold numbers.
pub struct NumberFile {
    /// The key and the path, for messages.
    pub name: String,
    pub lines: Vec<NumberLine>,
}

pub struct NumberLine {
    /// Its line number in the file.
    pub line: usize,
    pub values: Vec<f64>,
}

impl NumberFile {
    pub fn read(key: &str, path: &Path) -> Result<Self, String> {
        let mut file = Self { name: format!("{key} {}", path.display()), lines: Vec::new() };
        let whole = read_text(path, &file.name)?;
        let number =
            |word: &str| word.replace(['d', 'D'], "e").replace('−', "-").parse().ok().filter(|x: &f64| x.is_finite());
        for (line, text) in (1..).zip(whole.lines()) {
            let text = text.split(['#', '!', '\x1a']).next().unwrap_or_default();
            let words = text.split(|c: char| c.is_whitespace() || ",;\"".contains(c)).filter(|word| !word.is_empty());
            let (numbers, others): (Vec<_>, Vec<_>) = words.partition(|word| number(word).is_some());
            // A title may hold a station's number or a date, but is mostly words.
            if numbers.is_empty() && others.is_empty() || file.lines.is_empty() && others.len() >= numbers.len() {
                continue;
            } else if let Some(word) = others.first() {
                return Err(blame_quotes(
                    file.fault(line, format!("`{word}` is not a number; start a comment with #")),
                    text,
                ));
            }
            file.lines.push(NumberLine { line, values: numbers.into_iter().filter_map(number).collect() });
        }
        if file.lines.is_empty() {
            return Err(blame_quotes(format!("{} holds no line of numbers", file.name), &whole));
        }
        Ok(file)
    }

    pub fn fault(&self, line: usize, fault: String) -> String {
        format!("{}:{line}: {fault}", self.name)
    }
}

/// The total domain's part `[j, i]` of a map, which starts `shift` columns and rows from the map's south-west corner.
pub fn read_map(
    key: &str,
    path: &Path,
    [least, most]: [f64; 2],
    spec: &GridSpec,
    shift: [usize; 2],
) -> Result<Array2<f64>, String> {
    let file = NumberFile::read(key, path)?;
    let (NumberLine { line: first, values: size }, rest) = (&file.lines[0], &file.lines[1..]);
    let [ni, nj] = match size[..] {
        [ni, nj] if size.iter().all(|n| *n >= 1.0 && n.fract() == 0.0) => [ni as usize, nj as usize],
        _ => return Err(file.fault(*first, "the first line must give the numbers of columns and of rows".into())),
    };
    let values: Vec<_> =
        rest.iter().flat_map(|NumberLine { line, values }| values.iter().map(move |&x| (*line, x))).collect();
    let needed = [spec.ni + shift[0], spec.nj + shift[1]];
    if ni.checked_mul(nj) != Some(values.len()) {
        let advice = if values.len() > ni.saturating_mul(nj) { format!("; {DECIMAL_COMMA}") } else { String::new() };
        return Err(
            file.fault(*first, format!("{ni} x {nj} values are announced, but {} follow{advice}", values.len()))
        );
    } else if ni < needed[0] || nj < needed[1] {
        let fault = format!("the map has {ni} x {nj} points, but the domain needs {} x {}", needed[0], needed[1]);
        return Err(file.fault(*first, fault));
    } else if [ni, nj] != [spec.ni, spec.nj] {
        log::info!(
            "{} is larger than the domain, which starts at its i = {}, j = {}",
            file.name,
            shift[0] + 1,
            shift[1] + 1
        );
    }
    let part = Array2::from_shape_fn([spec.nj, spec.ni], |(j, i)| values[(j + shift[1]) * ni + i + shift[0]]);
    match part.iter().find(|(_, value)| !(least..=most).contains(value)) {
        Some((line, value)) => Err(file.fault(*line, format!("{value} is out of range; use {least} to {most}"))),
        None => Ok(part.map(|point| point.1)),
    }
}
