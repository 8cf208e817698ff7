//! Format conversion: writes records to GRIB1, GRIB2 and NetCDF files.

use std::path::{Path, PathBuf};
use std::sync::mpsc::sync_channel;

use super::destination;
use super::series::{LazyRecord, Series, Snapshot};
use crate::error::RunError;
use crate::formats::{Description, Encoding, Format, Time, TimeRange, Writer, netcdf_clash};

/// The least number of bits per value in GRIB packing, whatever the input had.
const MIN_BITS: u8 = 16;
/// The number of levels that may wait for the writer thread.
const QUEUE_LENGTH: usize = 4;

pub struct Conversion {
    /// A file, or a folder for one file for each input.
    pub output: PathBuf,
    /// Without one, the output's extension decides, and then the input's format.
    pub format: Option<Format>,
    /// The bits per value of GRIB packing.
    pub bits: Option<u8>,
    pub compress: bool,
}

struct OutputFile {
    path: PathBuf,
    format: Format,
    records: Vec<LazyRecord>,
}

fn format_by_extension(path: &Path) -> Option<Format> {
    match path.extension()?.to_str()?.to_lowercase().as_str() {
        "grb1" | "grib1" => Some(Format::Grib1),
        "grb2" | "grib2" => Some(Format::Grib2),
        "nc" => Some(Format::NetCdf),
        "nc4" => Some(Format::NetCdf4),
        _ => None,
    }
}

fn is_grib(format: Format) -> bool {
    matches!(format, Format::Grib1 | Format::Grib2)
}

/// Whether a name ends as GRIB files of either edition do.
fn has_grib_extension(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case("grb") || end.eq_ignore_ascii_case("grib"))
}

impl Conversion {
    /// All that can be checked without the values is checked before the first file is written.
    pub fn write(&self, series: &Series, snapshots: Vec<Snapshot>) -> Result<(), RunError> {
        let records = snapshots.into_iter().flat_map(|snapshot| snapshot.records);
        let mut files: Vec<OutputFile> = Vec::new();
        if destination::is_folder(&self.output) {
            for (input, &format) in series.paths.iter().zip(&series.formats) {
                let format = self.format.unwrap_or_else(|| self.compressible(format));
                files.push(OutputFile { path: self.output.join(name_in(format, input)), format, records: Vec::new() });
            }
            records.for_each(|record| files[record.file].records.push(record));
            files.retain(|file| !file.records.is_empty());
        } else {
            let inherited =
                Some(series.formats[0]).filter(|&format| is_grib(format) || !has_grib_extension(&self.output));
            let guess = format_by_extension(&self.output).or(inherited).unwrap_or(Format::Grib2);
            files.push(OutputFile {
                path: self.output.clone(),
                format: self.format.unwrap_or_else(|| self.compressible(guess)),
                records: records.collect(),
            });
        }
        for (n, OutputFile { path, format, records }) in files.iter().enumerate() {
            if files[..n].iter().any(|other| other.path == *path) {
                return Err(format!("two inputs would both be written to {}", path.display()).into());
            }
            self.check(*format, records)?;
        }
        files.iter().try_for_each(|file| destination::prepare(&file.path, &series.paths))?;
        files.into_iter().try_for_each(|OutputFile { path, format, records }| self.write_file(&path, format, records))
    }

    /// Only NetCDF-4 can be compressed, and it has the same extension as the classic format.
    fn compressible(&self, format: Format) -> Format {
        if self.compress && format == Format::NetCdf { Format::NetCdf4 } else { format }
    }

    fn check(&self, format: Format, records: &[LazyRecord]) -> Result<(), String> {
        if self.compress && matches!(format, Format::Grib1 | Format::NetCdf) {
            return Err("--compress needs the format grib2 or netcdf4".into());
        } else if self.bits.is_some() && !is_grib(format) {
            return Err("--bits is for GRIB; NetCDF has single precision".into());
        }
        let descriptions = self.describe(format, records)?;
        format
            .check(&descriptions)
            .map_err(|reason| format!("{reason}; choose with --fields or --exclude, or take another --format"))?;
        match (!is_grib(format)).then(|| netcdf_clash(&descriptions)).flatten() {
            Some(duplicate) => Err(format!(
                "{} at {} comes twice, as of two runs or members, and a NetCDF file has room for one",
                duplicate.name(),
                duplicate.time.valid()
            )),
            None => Ok(()),
        }
    }

    fn describe(&self, format: Format, records: &[LazyRecord]) -> Result<Vec<Description>, String> {
        let describe = |record: &LazyRecord| {
            let inexact = || {
                format!(
                    "this format cannot give the time of {} at {} exactly; take NetCDF",
                    record.name(),
                    record.time.valid()
                )
            };
            let (time, bits) =
                (exact_time(format, record.time).ok_or_else(inexact)?, self.bits.unwrap_or(record.bits.max(MIN_BITS)));
            Ok(Description { time, bits, ..record.description.clone() })
        };
        records.iter().map(describe).collect()
    }

    /// One thread packs and writes, while this one reads and computes.
    fn write_file(&self, path: &Path, format: Format, records: Vec<LazyRecord>) -> Result<(), RunError> {
        let encoding = Encoding {
            compress: self.compress,
            attributes: vec![("title", "Output of foehn post".into())],
            ..format.into()
        };
        let mut writer = Writer::create(path, &encoding, self.describe(format, &records)?).map_err(RunError::Failed)?;
        std::thread::scope(|scope| {
            let (sender, receiver) = sync_channel(QUEUE_LENGTH);
            let writing = scope.spawn(|| receiver.into_iter().try_for_each(|values| writer.write(&values)));
            // Each record is dropped once it is sent. The last of a field frees what was computed for all its levels.
            for record in records {
                if sender.send(record.values()?).is_err() {
                    break;
                }
            }
            drop(sender);
            writing.join().expect("writing does not panic").map_err(RunError::Failed)
        })?;
        writer.finish().map_err(RunError::Failed)
    }
}

/// The same time range in a form that `format` can code exactly. GRIB has no calendar, and GRIB1's P1 and P2 end at
/// 255, so the reference time may have to move to the start of the range.
fn exact_time(format: Format, time: Time) -> Option<Time> {
    let TimeRange { start, end } = time.range;
    let moved =
        Time { reference: time.reference.plus_seconds(start), range: TimeRange { start: 0, end: end - start }, ..time };
    let in_units = |time: Time| [time.unit, 3600, 60, 1].map(|unit| Time { unit, ..time });
    [time, moved].into_iter().flat_map(in_units).find(|time| format.keeps(time))
}

/// The name of `input` in another format. COSMO's GRIB files have no extension.
fn name_in(format: Format, input: &Path) -> PathBuf {
    let old = format_by_extension(input);
    let has_extension = old.is_some() || has_grib_extension(input);
    let mut name = if has_extension { input.file_stem() } else { input.file_name() }.unwrap_or_default().to_owned();
    name.push(match format {
        Format::Grib1 if has_extension && old.is_none_or(is_grib) => ".grb",
        Format::Grib2 if has_extension && old.is_none_or(is_grib) => ".grb2",
        _ => format.extension(),
    });
    name.into()
}
