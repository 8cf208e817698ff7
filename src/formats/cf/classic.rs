//! A check of the header of a NetCDF file in the classic formats (CDF-1, CDF-2 and CDF-5), by Unidata's specification.
//!
//! The NetCDF library trusts a header's counts and names, and reads zeros past the end of a file. It therefore gets
//! only files that have passed this check.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use crate::formats::FileError;

/// The tags of the header's three lists.
const DIMENSIONS: u64 = 10;
const VARIABLES: u64 = 11;
const ATTRIBUTES: u64 = 12;
/// The library's limits on the bytes of a name, and on the dimensions of a variable.
pub const LONGEST_NAME: usize = 256;
const MAX_DIMENSIONS: u64 = 1024;
/// The sizes in bytes of the external types, whose codes start at 1. Those after the sixth exist only in CDF-5.
const TYPE_SIZES: [u64; 11] = [1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8];

/// Refuses a file whose header is invalid, or that is shorter than its header says.
pub fn check(mut file: &File, version: u8) -> Result<(), FileError> {
    let (size, offset) = (file.metadata()?.len(), file.seek(SeekFrom::Start(4))?);
    let needed = HeaderReader { reader: BufReader::new(file), version, offset, size }.end_of_data()?;
    if size < needed { Err(FileError::Short { size, needed }) } else { Ok(()) }
}

struct HeaderReader<'a> {
    reader: BufReader<&'a File>,
    version: u8,
    offset: u64,
    size: u64,
}

/// Where the values of a variable lie.
struct VariableExtent {
    start: u64,
    /// Of one record, for a record variable.
    bytes: u64,
    is_record_variable: bool,
}

fn damaged(fault: &str) -> FileError {
    FileError::NetCdf(format!("it is truncated or damaged (its header {fault})"))
}

fn padded(bytes: u64) -> u64 {
    bytes.saturating_add(bytes.wrapping_neg() % 4)
}

impl HeaderReader<'_> {
    fn end_of_data(mut self) -> Result<u64, FileError> {
        let records = self.count()?;
        let lengths = self.named_list(DIMENSIONS, Self::count)?;
        self.attributes()?;
        let extents = self.named_list(VARIABLES, |header| header.variable(&lengths))?;
        let record_size = match extents.iter().filter(|extent| extent.is_record_variable).collect::<Vec<_>>()[..] {
            [only] => only.bytes,
            ref all => all.iter().map(|extent| padded(extent.bytes)).fold(0, u64::saturating_add),
        };
        let end = |extent: &VariableExtent| {
            let earlier =
                if extent.is_record_variable { records.checked_sub(1)?.saturating_mul(record_size) } else { 0 };
            Some(extent.start.saturating_add(earlier).saturating_add(extent.bytes))
        };
        Ok(extents.iter().filter_map(end).fold(self.offset, u64::max))
    }

    /// `lengths` are those of all dimensions, with 0 for the record (unlimited) dimension.
    fn variable(&mut self, lengths: &[u64]) -> Result<VariableExtent, FileError> {
        let (rank, mut values, mut is_record_variable) = (self.count()?, 1_u64, false);
        if rank > MAX_DIMENSIONS {
            return Err(damaged("has a variable with too many dimensions"));
        }
        for axis in 0..rank {
            match lengths.get(self.count()? as usize) {
                Some(0) if axis == 0 => is_record_variable = true,
                Some(0) | None => return Err(damaged("has a variable with an impossible dimension")),
                Some(&length) => values = values.saturating_mul(length),
            }
        }
        self.attributes()?;
        let bytes = values.saturating_mul(self.type_size()?);
        // The stated size, `vsize`, is skipped: it is capped for a large variable.
        self.count()?;
        Ok(VariableExtent { start: self.number(if self.version == 1 { 4 } else { 8 })?, bytes, is_record_variable })
    }

    fn attributes(&mut self) -> Result<(), FileError> {
        for _ in 0..self.list_length(ATTRIBUTES)? {
            self.name()?;
            let bytes = padded(self.type_size()?.saturating_mul(self.count()?));
            self.advance(bytes)?;
            self.reader.seek_relative(bytes as i64)?;
        }
        Ok(())
    }

    /// What `item` reads after each name of a list.
    fn named_list<T>(
        &mut self,
        tag: u64,
        item: impl Fn(&mut Self) -> Result<T, FileError>,
    ) -> Result<Vec<T>, FileError> {
        let (mut names, mut items) = (HashSet::new(), Vec::new());
        for _ in 0..self.list_length(tag)? {
            let name = String::from_utf8(self.name()?).ok().filter(|name| !name.contains(char::is_control));
            if !name.is_some_and(|name| names.insert(name)) {
                return Err(damaged("has a name twice, or one that is no text"));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn list_length(&mut self, tag: u64) -> Result<u64, FileError> {
        let (found, length) = (self.number(4)?, self.count()?);
        if found == tag || length == 0 { Ok(length) } else { Err(damaged("has a list out of its place")) }
    }

    fn name(&mut self) -> Result<Vec<u8>, FileError> {
        let length = self.count()?;
        if !(1..=LONGEST_NAME as u64).contains(&length) {
            return Err(damaged("has a name of an impossible length"));
        }
        let mut name = self.take(padded(length))?;
        name.truncate(length as usize);
        Ok(name)
    }

    fn type_size(&mut self) -> Result<u64, FileError> {
        let known = if self.version == 5 { &TYPE_SIZES[..] } else { &TYPE_SIZES[..6] };
        known.get(self.number(4)?.wrapping_sub(1) as usize).copied().ok_or_else(|| damaged("has an unknown type"))
    }

    fn count(&mut self) -> Result<u64, FileError> {
        self.number(if self.version == 5 { 8 } else { 4 })
    }

    fn number(&mut self, bytes: u64) -> Result<u64, FileError> {
        Ok(self.take(bytes)?.into_iter().fold(0, |number, byte| number << 8 | u64::from(byte)))
    }

    fn take(&mut self, count: u64) -> Result<Vec<u8>, FileError> {
        self.advance(count)?;
        let mut bytes = vec![0; count as usize];
        self.reader.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn advance(&mut self, count: u64) -> Result<(), FileError> {
        self.offset = self.offset.saturating_add(count);
        if self.offset > self.size { Err(damaged("goes on past its end")) } else { Ok(()) }
    }
}
