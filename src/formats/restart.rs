//! Restart files: NetCDF with every value at full precision, and a checksum for the header and for each variable.

use std::error::Error;
use std::path::Path;

use ndarray::Array2;

use super::{AtomicFile, FileError, cf};

/// Raise it when the meaning of a variable changes, and keep reading the older ones.
const VERSION: i32 = 2;
const VERSION_NAME: &str = "foehn_restart_version";
/// It is the last variable, so a file that was not written to its end has none.
const CHECKSUMS: &str = "checksums";
/// An attribute, from version 2 on.
const HEADER_CHECKSUM: &str = "header_checksum";

type Outcome<T> = Result<T, Box<dyn Error>>;

/// When, where and on which levels a run stopped.
#[derive(Clone, Debug, PartialEq)]
pub struct RestartHeader {
    /// `ydate_ini`, and the seconds since then.
    pub start: String,
    pub seconds: f64,
    /// The keys of LMGRID and of the soil's layers, as text.
    pub domain: String,
    /// As in a GRIB1 header.
    pub vertical: Vec<f64>,
    /// Where `HHL` gave the levels: `ivctype` or -1, then any bytes of their UUID.
    pub given_heights: Vec<f64>,
}

impl RestartHeader {
    /// It covers the `names` of the variables too, since a run does without some that it cannot find.
    fn checksum(&self, names: impl Iterator<Item = String>) -> f64 {
        let texts = [self.start.clone(), self.domain.clone()].into_iter().chain(names);
        let lists = texts.map(|text| text.bytes().map(f64::from).collect());
        let lists = lists.chain([vec![self.seconds], self.vertical.clone(), self.given_heights.clone()]);
        lists.fold(0.0, |sum, list| checksum(VERSION, sum, &list))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Number,
    /// Of so many numbers.
    List(usize),
    /// With so many levels.
    Single(usize),
    Double(usize),
}

/// Takes the variables in the order in which they were declared.
pub struct RestartWriter {
    // It must close before the file beside is removed.
    file: netcdf::FileMut,
    aside: AtomicFile,
    checksums: Vec<f64>,
}

impl RestartWriter {
    pub fn create(
        path: &Path,
        header: &RestartHeader,
        [nj, ni]: [usize; 2],
        variables: &[(&str, Shape)],
    ) -> Outcome<Self> {
        let aside = AtomicFile::create(path)?;
        let mut file =
            netcdf::create_with(std::path::absolute(aside.temporary_path())?, netcdf::Options::_64BIT_OFFSET)?;
        file.add_attribute(VERSION_NAME, VERSION)?;
        file.add_attribute("start", &*header.start)?;
        file.add_attribute("seconds", header.seconds)?;
        file.add_attribute("domain", &*header.domain)?;
        file.add_attribute("vertical", header.vertical.clone())?;
        if !header.given_heights.is_empty() {
            file.add_attribute("given_heights", header.given_heights.clone())?;
        }
        let names = variables.iter().map(|variable| variable.0).chain([CHECKSUMS]);
        file.add_attribute(HEADER_CHECKSUM, header.checksum(names.map(String::from)))?;
        for (name, len) in [("rlat", nj), ("rlon", ni), ("variable", variables.len())] {
            file.add_dimension(name, len)?;
        }
        for &(name, shape) in variables {
            let (Shape::Single(count) | Shape::Double(count) | Shape::List(count)) = shape else {
                file.add_variable::<f64>(name, &[])?;
                continue;
            };
            let levels = format!("levels{count}");
            if file.dimension(&levels).is_none() {
                file.add_dimension(&levels, count)?;
            }
            match shape {
                Shape::Single(_) => file.add_variable::<f32>(name, &[&levels, "rlat", "rlon"])?,
                Shape::List(_) => file.add_variable::<f64>(name, &[&levels])?,
                _ => file.add_variable::<f64>(name, &[&levels, "rlat", "rlon"])?,
            };
        }
        file.add_variable::<f64>(CHECKSUMS, &["variable"])?;
        file.enddef()?;
        Ok(Self { file, aside, checksums: Vec::new() })
    }

    /// Level `k` of a field, row by row; or numbers, without a level.
    pub fn put(&mut self, name: &str, k: Option<usize>, values: &[f64]) -> Outcome<()> {
        let mut variable = self.file.variable_mut(name).expect("it has been declared");
        match k {
            Some(k) => variable.put_values(values, (k, .., ..))?,
            None => variable.put_values(values, ..)?,
        }
        let before = if k.unwrap_or(0) == 0 { 0.0 } else { self.checksums.pop().unwrap_or(0.0) };
        self.checksums.push(checksum(VERSION, before, values));
        Ok(())
    }

    pub fn commit(mut self) -> Outcome<()> {
        self.file.variable_mut(CHECKSUMS).expect("it has been declared").put_values(&self.checksums, ..)?;
        self.file.close()?;
        Ok(self.aside.commit()?)
    }
}

/// A whole number from 1 to 2^52.
fn checksum(version: i32, before: f64, values: &[f64]) -> f64 {
    let sum = values
        .iter()
        .fold(before as u64, |sum, value| (sum ^ value.to_bits()).wrapping_mul(0x100_0000_01b3).rotate_left(29));
    // Without this stirring, a slight change of the last value can be lost with the twelve bits that are cut off.
    let sum = if version > 1 { (sum ^ (sum >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15) } else { sum };
    (1 + (sum >> 12)) as f64
}

pub struct RestartFile {
    file: netcdf::File,
    version: i32,
    pub header: RestartHeader,
    checksums: Vec<f64>,
}

/// Errors complete a sentence that starts with the file's name.
impl RestartFile {
    pub fn open(path: &Path) -> Result<Self, String> {
        let foreign = || "is not a restart file of foehn; those of COSMO cannot be read".to_owned();
        let file = cf::open(path).map_err(|error| match error {
            FileError::Io(error) => format!("cannot be opened: {error}"),
            FileError::NotNetCdf => foreign(),
            FileError::Short { size, needed } => format!("is cut short: it has {size} bytes of {needed}"),
            other => other.to_string(),
        })?;
        let value = |name| file.attribute(name).and_then(|attribute| attribute.value().ok());
        let numbers = |name| match value(name) {
            Some(netcdf::AttributeValue::Doubles(numbers)) => numbers,
            other => other.and_then(|value| f64::try_from(value).ok()).into_iter().collect(),
        };
        let text = |name| value(name).and_then(|value| String::try_from(value).ok()).ok_or_else(foreign);
        let version = value(VERSION_NAME).and_then(|value| i32::try_from(value).ok()).ok_or_else(foreign)?;
        if version > VERSION {
            return Err(format!(
                "has the format version {version}, and this foehn reads up to {VERSION}; update foehn"
            ));
        }
        let header = RestartHeader {
            start: text("start")?,
            seconds: *numbers("seconds").first().ok_or_else(foreign)?,
            domain: text("domain")?,
            vertical: numbers("vertical"),
            given_heights: numbers("given_heights"),
        };
        if version > 1
            && numbers(HEADER_CHECKSUM) != [header.checksum(file.variables().map(|variable| variable.name()))]
        {
            return Err(damaged("its header"));
        }
        let checksums = file.variable(CHECKSUMS).and_then(|variable| variable.get_values::<f64, _>(..).ok());
        let checksums =
            checksums.filter(|sums| sums.iter().all(|sum| (1.0..1e16).contains(sum))).ok_or("is cut short")?;
        Ok(Self { file, version, header, checksums })
    }

    pub fn has(&self, name: &str) -> bool {
        self.file.variable(name).is_some()
    }

    pub fn numbers(&self, name: &str) -> Result<Vec<f64>, String> {
        let (variable, expected) = self.variable(name)?;
        let values: Vec<f64> = variable.get_values(..).map_err(|error| format!("has an unreadable {name}: {error}"))?;
        if checksum(self.version, 0.0, &values) == expected { Ok(values) } else { Err(damaged(name)) }
    }

    /// Hands `take` each level of a field of the shape `[levels, nj, ni]`.
    pub fn read(&self, name: &str, shape: [usize; 3], mut take: impl FnMut(usize, &Array2<f64>)) -> Result<(), String> {
        let (variable, expected) = self.variable(name)?;
        let found: Vec<_> = variable.dimensions().iter().map(netcdf::Dimension::len).collect();
        if found != shape {
            return Err(format!("has {name} with the levels, rows and columns {found:?}, but the run needs {shape:?}"));
        }
        let mut sum = 0.0;
        for k in 0..shape[0] {
            let values: Vec<f64> =
                variable.get_values((k, .., ..)).map_err(|error| format!("has an unreadable {name}: {error}"))?;
            sum = checksum(self.version, sum, &values);
            take(k, &Array2::from_shape_vec([shape[1], shape[2]], values).expect("the shape has been checked"));
        }
        if sum == expected { Ok(()) } else { Err(damaged(name)) }
    }

    /// With its checksum.
    fn variable(&self, name: &str) -> Result<(netcdf::Variable<'_>, f64), String> {
        let found =
            self.file.variables().zip(self.checksums.iter().copied()).find(|(variable, _)| variable.name() == name);
        found.ok_or_else(|| format!("lacks {name}: the run that wrote it had other physics"))
    }
}

fn damaged(name: &str) -> String {
    format!("is damaged: {name} does not match its checksum")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bit_of_the_last_value_counts() {
        for value in [1.0, 6.0, 288.15, -3e-9] {
            let sum = |bits| checksum(VERSION, 0.0, &[2.0, f64::from_bits(bits)]);
            assert!((0..64).all(|bit| sum(f64::to_bits(value) ^ (1 << bit)) != sum(value.to_bits())));
        }
    }

    #[test]
    fn a_damaged_file_is_refused_or_gives_the_values_that_were_written() {
        let directory = tempfile::tempdir().unwrap();
        let (path, field) = (directory.path().join("sound"), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
        let (start, domain) = ("20230125090000".into(), "ie_tot=3".into());
        let header = RestartHeader { start, seconds: 60.0, domain, vertical: vec![2.0, 1.0], given_heights: vec![] };
        let variables = [("t", Shape::Single(1)), ("list", Shape::List(6))];
        let mut writer = RestartWriter::create(&path, &header, [2, 3], &variables).unwrap();
        writer.put("t", Some(0), &field).unwrap();
        writer.put("list", None, &field).unwrap();
        writer.commit().unwrap();
        crate::testing::survives_damage(&std::fs::read(&path).unwrap(), 2000, |bytes| {
            let copy = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(copy.path(), bytes).unwrap();
            let read = RestartFile::open(copy.path()).and_then(|file| {
                let mut values = file.numbers("list")?;
                file.read("t", [1, 2, 3], |_, level| values.extend(level))?;
                Ok((file.header, values))
            });
            read.inspect(|found| assert_eq!(*found, (header.clone(), field.repeat(2)))).is_ok()
        });
    }
}
