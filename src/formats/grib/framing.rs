//! Finds the GRIB messages in a file, and reads the values of one. Whatever lies between messages, such as DWD's
//! control words or padding, is skipped.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use ndarray::Array2;

use super::grid_definition::GridDefinition;
use super::packing::{Scaling, unpack};
use super::{MAX_POINTS, edition1, edition2};
use crate::formats::{Description, FileError, Format, MeshValues};

/// How far into a file its first message may start.
const LONGEST_PREAMBLE: u64 = 1 << 16;

/// Where and how a file holds the values of a record.
pub struct StoredRecord {
    /// Rows and columns; `None` if the header does not tell.
    pub(super) shape: Option<[usize; 2]>,
    /// `None` for a grid that is not known.
    pub grid_definition: Option<GridDefinition>,
    pub(super) bitmap: Option<Range<u64>>,
    pub(super) data: Range<u64>,
    pub(super) packing: Packing,
    /// From the file's unit to the catalogue's.
    pub(super) factor: f64,
    pub format: Format,
}

pub(super) enum Packing {
    Simple(Scaling),
    /// With GRIB2's data representation section (section 5).
    Compressed(Vec<u8>),
    Unknown,
}

/// Why a message cannot be used.
pub(super) enum MessageError {
    Io(io::Error),
    Damaged(String),
}

impl From<io::Error> for MessageError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<String> for MessageError {
    fn from(reason: String) -> Self {
        Self::Damaged(reason)
    }
}

impl From<&str> for MessageError {
    fn from(reason: &str) -> Self {
        Self::Damaged(reason.into())
    }
}

/// Reads the octets of a file in order.
pub(super) struct Cursor<'a> {
    reader: BufReader<&'a File>,
    pub offset: u64,
    size: u64,
}

impl Cursor<'_> {
    pub fn take(&mut self, count: usize) -> io::Result<Vec<u8>> {
        self.advance(count)?;
        let mut octets = vec![0; count];
        self.reader.read_exact(&mut octets).map(|()| octets)
    }

    /// Passes over octets, and returns where they lie.
    pub fn skip(&mut self, count: usize) -> io::Result<Range<u64>> {
        let range = self.advance(count)?;
        self.reader.seek_relative(count as i64).map(|()| range)
    }

    fn advance(&mut self, count: usize) -> io::Result<Range<u64>> {
        let end = self.offset.checked_add(count as u64).filter(|&end| end <= self.size);
        let end = end.ok_or(io::ErrorKind::UnexpectedEof)?;
        Ok(std::mem::replace(&mut self.offset, end)..end)
    }

    /// Moves past the next `GRIB` within `reach` octets; false if there is none. Padding may come first.
    fn find_start(&mut self, reach: u64) -> Result<bool, MessageError> {
        let (mut last, mut count) = ([0; 4], 0);
        for byte in self.reader.by_ref().take(reach).bytes() {
            last = [last[1], last[2], last[3], byte?];
            count += 1;
            if &last == b"GRIB" {
                self.offset += count as u64;
                return Ok(true);
            } else if &last == b"7777" && self.offset > 0 {
                return Err("it has its end mark, but does not start with GRIB".into());
            }
        }
        // A partial `GRIB` means truncation only directly after a message: a control word may end in the same letters.
        let is_cut = (1..4).contains(&count) && b"GRIB".starts_with(&last[4 - count..]);
        if is_cut { Err(MessageError::Io(io::ErrorKind::UnexpectedEof.into())) } else { Ok(false) }
    }

    /// The records of the next message, of which GRIB2 may have several; `None` at the end.
    fn next_message(&mut self, reach: u64) -> Result<Option<Vec<(Description, StoredRecord)>>, MessageError> {
        if !self.find_start(reach)? {
            return Ok(None);
        }
        let indicator = self.take(4)?;
        let records = match indicator[3] {
            1 => vec![edition1::read(self, &indicator)?],
            2 => edition2::read(self, indicator[2])?,
            _ => return Err("its edition is unknown".into()),
        };
        // Callers allocate memory for a grid before they ask for its values, so its size is checked here.
        for area in records.iter().filter_map(|(description, _)| description.area) {
            check_points(area.size[0] * area.size[1])?;
        }
        if self.take(4)? == b"7777" { Ok(Some(records)) } else { Err("it does not end where its length says".into()) }
    }
}

fn check_points(points: usize) -> Result<(), String> {
    if points > MAX_POINTS {
        Err(format!("its grid has {points} points, and foehn reads {MAX_POINTS} at most"))
    } else {
        Ok(())
    }
}

/// All records of a file. Their values are not read.
pub fn scan(mut file: &File) -> Result<Vec<(Description, StoredRecord)>, FileError> {
    file.seek(SeekFrom::Start(0))?;
    let size = file.metadata()?.len();
    let (mut cursor, mut records) =
        (Cursor { reader: BufReader::with_capacity(2048, file), offset: 0, size }, Vec::new());
    if cursor.reader.fill_buf()?.is_empty() {
        return Err(FileError::Empty);
    }
    loop {
        let record = records.len() + 1;
        match cursor.next_message(if records.is_empty() { LONGEST_PREAMBLE } else { u64::MAX }) {
            Ok(Some(more)) => records.extend(more),
            Ok(None) if records.is_empty() => return Err(FileError::UnknownFormat),
            Ok(None) => return Ok(records),
            Err(MessageError::Damaged(reason)) => return Err(FileError::Unreadable { record, reason }),
            Err(MessageError::Io(error)) if error.kind() == io::ErrorKind::UnexpectedEof => {
                return Err(FileError::Truncated { record, size });
            }
            Err(MessageError::Io(error)) => return Err(error.into()),
        }
    }
}

impl StoredRecord {
    /// Indexed `[j, i]`. Those that a bitmap leaves out are NaN.
    pub fn values(&self, file: &File) -> Result<Array2<f64>, String> {
        let shape = self.shape.ok_or("its grid is not a latitude-longitude one that starts in the south-west")?;
        let values = self.unpacked(file, shape[0].saturating_mul(shape[1]))?;
        Ok(Array2::from_shape_vec(shape, values).expect("there is a value for each point"))
    }

    /// The same on the mesh of its grid definition.
    pub fn values_on_mesh(&self, file: &File) -> Result<MeshValues, String> {
        let grid_definition = self.grid_definition.as_ref().ok_or("its grid is not known")?;
        let values = grid_definition.arrange(self.unpacked(file, grid_definition.count())?);
        Ok(MeshValues { values, has_grid_winds: grid_definition.has_grid_winds })
    }

    fn unpacked(&self, file: &File, points: usize) -> Result<Vec<f64>, String> {
        let read = |range: &Range<u64>| {
            let mut octets = vec![0; (range.end - range.start) as usize];
            file.read_exact_at(&mut octets, range.start).map(|()| octets).map_err(|error| error.to_string())
        };
        check_points(points)?;
        let bitmap = self.bitmap.as_ref().map(read).transpose()?;
        if bitmap.as_ref().is_some_and(|bitmap| 8 * bitmap.len() < points) {
            return Err("its grid is larger than its data".into());
        }
        let present = bitmap.as_ref().map(|bitmap| (0..points).map(|n| bitmap[n / 8] & (0x80 >> (n % 8)) != 0));
        let count = present.clone().map_or(points, |present| present.filter(|&is_present| is_present).count());
        let values = match &self.packing {
            Packing::Simple(scaling) => unpack(read(&self.data)?, count, *scaling),
            Packing::Compressed(section) => edition2::unpack_compressed(section, &read(&self.data)?, count)?,
            Packing::Unknown => {
                return Err(
                    "it does not use simple packing; convert it with `grib_set -r -s packingType=grid_simple`".into()
                );
            }
        };
        let mut values = values.ok_or("it has fewer values than points")?;
        if let Some(present) = present {
            let mut given = values.into_iter();
            values = present.map(|is_present| is_present.then(|| given.next()).flatten().unwrap_or(f64::NAN)).collect();
        }
        if self.factor != 1.0 {
            values.iter_mut().for_each(|value| *value *= self.factor);
        }
        Ok(values)
    }
}
