//! Reads and writes GRIB edition 1: the product definition section (PDS), grid description section (GDS), bit map
//! section (BMS) and binary data section (BDS); guide section 5.1.1.

use super::framing::{Cursor, MessageError, Packing, StoredRecord};
use super::grid_definition::{GridDefinition, north_pole};
use super::octets::{from_ibm, from_signed, from_unsigned, ibm, signed, unsigned};
use super::packing::{Scaling, pack};
use super::product::CODES_OF_GRIB1;
use super::time_range::Grib1TimeRange;
use super::{no_area, reference_date};
use crate::formats::area::within_half_turn;
use crate::formats::catalogue::{self, FieldInfo, Levels, Statistic};
use crate::formats::levels::{Grib1Level, SingleLevel};
use crate::formats::{
    Area, Description, Format, Grib1Code, Grib2Code, Level, Member, Origin, Parameter, Time, TimeRange,
};

/// The least lengths (octets) of the sections.
const MIN_PDS_LEN: usize = 28;
const MIN_GDS_LEN: usize = 32;
const MIN_BMS_LEN: usize = 6;
const MIN_BDS_LEN: usize = 11;
/// Set in the length of a message that is too long for its three octets, which ecCodes then counts in blocks.
const LARGE: usize = 1 << 23;
const LARGE_BLOCK: usize = 120;
/// Flags of the data section for spherical harmonics, second-order packing and further flags.
const NOT_SIMPLE_PACKING: u8 = 0xd0;
/// The most vertical coordinate parameters (NV), and points along an axis, that the GDS can count.
const MAX_VERTICAL_PARAMETERS: usize = 255;
const LONGEST_AXIS: usize = 65_534;

/// Data representation types of the GDS.
const LAT_LON: u8 = 0;
const ROTATED_LAT_LON: u8 = 10;
/// Rows run from west to east and follow each other from south to north.
pub const SCANNING_MODE: u8 = 64;
/// The resolution and component flags: winds are relative to the grid, and increments are not given.
const RESOLUTION_FLAGS: u8 = 8;
/// The length of the GDS of a rotated grid, without its vertical coordinate parameters.
const ROTATED_SECTION_LEN: usize = 42;
/// The identifiers of DWD's local extensions of the PDS.
const SINGLE_RUN: u8 = 254;
const ENSEMBLE: u8 = 253;

/// Reads the message that began with `indicator`, up to its end section `7777`.
pub fn read(cursor: &mut Cursor, indicator: &[u8]) -> Result<(Description, StoredRecord), MessageError> {
    let (start, mut len) = (cursor.offset - 8, unsigned(&indicator[..3]));
    let section = |cursor: &mut Cursor, min_len: usize| {
        let length = cursor.take(3)?;
        match unsigned(&length) {
            own if own >= min_len && (own < len || len >= LARGE) => Ok((length, own - 3)),
            _ => Err(MessageError::from("a section has an impossible length")),
        }
    };
    let whole = |cursor: &mut Cursor, min_len: usize| {
        section(cursor, min_len).and_then(|(length, rest)| Ok([length, cursor.take(rest)?].concat()))
    };
    let product = whole(cursor, MIN_PDS_LEN)?;
    let grid = if product[7] & 0x80 != 0 { whole(cursor, MIN_GDS_LEN)? } else { Vec::new() };
    let bitmap =
        (product[7] & 0x40 != 0).then(|| section(cursor, MIN_BMS_LEN).and_then(|(_, rest)| Ok(cursor.skip(rest)?)));
    let bitmap = bitmap.transpose()?.map(|range| range.start + 3..range.end);
    let other_sections = (cursor.offset - start) as usize + 4;
    let head = cursor.take(MIN_BDS_LEN)?;
    let mut data_len = unsigned(&head[..3]);
    if len >= LARGE && data_len < LARGE_BLOCK {
        len = ((len - LARGE) * LARGE_BLOCK + 4).saturating_sub(data_len);
        data_len = len.saturating_sub(other_sections);
    }
    if data_len < head.len() || other_sections + data_len > len {
        return Err("its sections do not add up to its length".into());
    }
    let data = cursor.skip(data_len - head.len())?;
    cursor.skip(len - other_sections - data_len)?;

    let [binary_scale, decimal_scale] = [&head[4..6], &product[26..28]].map(|octets| signed(octets) as i32);
    let scaling = Scaling { reference: ibm(&head[6..]), binary_scale, decimal_scale, bits: head[10] };
    let packing = if head[3] & NOT_SIMPLE_PACKING == 0 { Packing::Simple(scaling) } else { Packing::Unknown };
    let description = Description { bits: scaling.bits, ..describe(&product, &grid)? };
    let shape = description.area.map(|area| [area.size[1], area.size[0]]);
    Ok((
        description,
        StoredRecord {
            shape,
            grid_definition: GridDefinition::from_edition1(&grid),
            bitmap,
            data,
            packing,
            factor: 1.0,
            format: Format::Grib1,
        },
    ))
}

/// From sections that have at least their least lengths; `grid` may be empty.
fn describe(product: &[u8], grid: &[u8]) -> Result<Description, String> {
    let octet = |number: usize| product[number - 1];
    let pair = |number: usize| product.get(number - 1..=number).map_or(0, unsigned) as u16;
    let [century, year, month, day, hour, minute] = [25, 13, 14, 15, 16, 17].map(|number| u32::from(octet(number)));
    let reference = reference_date([100 * century.saturating_sub(1) + year, month, day, hour, minute, 0])?;
    let range = Grib1TimeRange { unit: octet(18), p1: octet(19), p2: octet(20), indicator: octet(21) };
    let mut time = range.time(reference).ok_or_else(|| format!("its unit of time, {}, is unknown", range.unit))?;
    let (parameter, level) =
        identify(Grib1Code { table: octet(4), number: octet(9) }, Grib1Level::new(octet(10), pair(11)), &mut time);
    let list = match *grid {
        [_, _, _, count, start @ 1..=254, ..] => {
            grid.get(usize::from(start) - 1..).and_then(|list| list.get(..4 * usize::from(count)))
        }
        _ => None,
    };
    let is_member = product.len() >= 66 && octet(41) == ENSEMBLE;
    let origin = Origin {
        centre: octet(5).into(),
        sub_centre: octet(26).into(),
        process: Some(octet(6)),
        experiment: pair(53),
        local_section: None,
        member: is_member.then(|| Member { kind: pair(61), total: pair(63), number: pair(65) }),
    };
    let vertical = list.unwrap_or_default().chunks(4).map(ibm).collect();
    let area = read_area(grid);
    let is_earth_relative = area.is_some_and(|area| area.pole.is_some() && grid[16] & RESOLUTION_FLAGS == 0);
    Ok(Description { origin, vertical, is_earth_relative, ..Description::new(parameter, level, time, area) })
}

/// The parameter and the level for a table version, parameter number and level code. For a field of the catalogue it
/// also sets the statistic of `time`.
fn identify(code: Grib1Code, coded: Grib1Level, time: &mut Time) -> (Parameter, Level) {
    let number = usize::from(coded.value);
    let level = match coded.kind {
        100 => Level::Pressure(100.0 * number as f64),
        103 => Level::Altitude(number as f64),
        109 if number > 0 => Level::HalfLevel(number - 1),
        110 if number > 255 => Level::Layer((number >> 8) - 1),
        111 => Level::Depth(number as f64 / 100.0),
        211 if number > 0 => Level::Snow(number - 1),
        _ => Level::Single(SingleLevel::from_grib1(coded)),
    };
    let level_of = |field: &FieldInfo| match field.levels {
        Levels::Single(single) => {
            let is_top_of_soil = single.grib1 == Grib1Level::new(111, 0) && coded == Grib1Level::new(1, 0);
            (single.grib1 == coded || is_top_of_soil).then_some(Level::Single(single))
        }
        levels => levels.adopt(level),
    };
    // Versions 1 to 3 of the WMO's table agree.
    let common = |code: Grib1Code| if matches!(code.table, 1..=3) { Grib1Code { table: 2, ..code } } else { code };
    let is_instant = time.statistic == Statistic::Instant;
    let fields = catalogue::all().iter().filter(|field| common(field.grib1) == common(code));
    let found = fields
        .filter(|field| is_instant || field.statistic != Statistic::Instant)
        .filter_map(|field| Some((field, level_of(field)?)))
        .min_by_key(|(field, _)| field.statistic != time.statistic);
    let Some((field, level)) = found else { return (Parameter::Grib1(code), level) };
    if time.range == TimeRange::ZERO || time.is_assimilated || time.statistic == Statistic::Maximum {
        time.statistic = field.statistic;
    }
    (Parameter::Known(field), level)
}

fn read_area(grid: &[u8]) -> Option<Area> {
    let angle = |octet: usize| signed(&grid[octet - 1..octet + 2]) as f64 / 1000.0;
    let pole = match *grid.get(5)? {
        LAT_LON => None,
        ROTATED_LAT_LON if grid.len() >= ROTATED_SECTION_LEN => {
            Some(north_pole([angle(36), angle(33)], ibm(&grid[38..])))
        }
        _ => return None,
    };
    let size = [unsigned(&grid[6..8]), unsigned(&grid[8..10])];
    let is_regular = size.iter().all(|points| (1..=LONGEST_AXIS).contains(points)) && grid[27] == SCANNING_MODE;
    is_regular.then(|| Area { pole, size, first: [angle(14), angle(11)], last: [angle(21), angle(18)] })
}

pub fn encode(description: &Description, values: &[f64]) -> Result<Vec<u8>, String> {
    let packed = pack(values, description.bits, |least| ibm(&from_ibm(least, f64::floor)))?;
    let Scaling { reference, binary_scale, bits, .. } = packed.scaling;
    // Sections have even lengths, and say how many of their bits are unused.
    let padded = |head: usize, bits: usize| {
        let len = (head + bits.div_ceil(8)).next_multiple_of(2);
        (len, (8 * (len - head) - bits) as u8)
    };
    let mut message = [b"GRIB\0\0\0\x01", &head(description, packed.bitmap.is_some())?[..]].concat();
    if let Some(bitmap) = &packed.bitmap {
        let (start, (len, unused)) = (message.len(), padded(6, values.len()));
        message.extend([&from_unsigned::<3>(len)[..], &[unused, 0, 0], bitmap].concat());
        message.resize(start + len, 0);
    }
    let (start, (data_len, unused)) = (message.len(), padded(11, packed.count * usize::from(bits)));
    let (mut coded_total_len, mut coded_data_len) = (start + data_len + 4, data_len);
    let blocks = (start + data_len).div_ceil(LARGE_BLOCK);
    if blocks >= LARGE {
        return Err("it is too large for GRIB1".into());
    } else if coded_total_len >= 2 * LARGE {
        (coded_total_len, coded_data_len) = (LARGE + blocks, blocks * LARGE_BLOCK - start - data_len);
    }
    message.reserve(data_len + 4);
    message[4..7].copy_from_slice(&from_unsigned::<3>(coded_total_len));
    message.extend(from_unsigned::<3>(coded_data_len));
    message.push(unused);
    message.extend(from_signed::<2>(binary_scale.into()));
    message.extend(from_ibm(reference, f64::round));
    message.push(bits);
    message.extend(&packed.data);
    message.resize(start + data_len, 0);
    message.extend(b"7777");
    Ok(message)
}

/// The PDS and the GDS.
pub fn head(description: &Description, has_bitmap: bool) -> Result<Vec<u8>, String> {
    let area = description.area.ok_or_else(|| no_area(description))?;
    if description.vertical.len() > MAX_VERTICAL_PARAMETERS {
        let excess = description.vertical.len() - MAX_VERTICAL_PARAMETERS;
        return Err(format!("GRIB1 cannot list so many levels: ke_tot is {excess} too large; use GRIB2 or NetCDF"));
    }
    if area.size.iter().any(|&points| points > LONGEST_AXIS) {
        return Err(format!("GRIB1 can have an ie_tot and a je_tot of {LONGEST_AXIS} at most"));
    }
    Ok([product_section(description, has_bitmap)?, grid_section(&area, description)].concat())
}

fn product_section(description: &Description, has_bitmap: bool) -> Result<Vec<u8>, String> {
    let Description { parameter, time, origin, .. } = description;
    let lacks = |what: &str| format!("GRIB1 cannot give the {what} of {}", description.name());
    let code = match *parameter {
        Parameter::Known(field) => field.grib1,
        Parameter::Grib1(code) => code,
        Parameter::Grib2(Grib2Code { discipline: CODES_OF_GRIB1, category: table, number }) => {
            Grib1Code { table, number }
        }
        _ => return Err(lacks("parameter")),
    };
    let level = level_code(description.level).ok_or_else(|| {
        format!("{} at {}: it has whole hPa, m and cm, and 254 layers", lacks("level"), description.level.coordinate())
    })?;
    let range = Grib1TimeRange::new(time).ok_or_else(|| format!("{} at {} h", lacks("time"), time.range.end / 3600))?;
    let [centre, sub_centre] = [origin.centre, origin.sub_centre].map(|centre| centre.min(255) as u8);
    let [year, month, day, hour, minute, _] = time.reference.parts();
    let (century, date) = (year.div_ceil(100).max(1), [month, day, hour, minute].map(|part| part as u8));
    let flags = if has_bitmap { 0xc0 } else { 0x80 };
    let mut octets = vec![code.table, centre, origin.process.unwrap_or(255), 255, flags, code.number, level.kind];
    octets.extend(level.value.to_be_bytes());
    octets.push((year - 100 * (century - 1)) as u8);
    octets.extend(date);
    octets.extend([range.unit, range.p1, range.p2, range.indicator]);
    octets.extend([0, 0, 0, century as u8, sub_centre, 0, 0]);
    octets.extend([255; 12]);
    // DWD's local extension. It has the time of writing; we give the reference time, so that runs give the same bytes.
    octets.push(if origin.member.is_some() { ENSEMBLE } else { SINGLE_RUN });
    octets.extend([0, 0, 0, 0, 0, 0, year.saturating_sub(1900).min(255) as u8]);
    octets.extend(date);
    octets.extend(origin.experiment.to_be_bytes());
    if let Some(Member { number, total, kind }) = origin.member {
        octets.extend([0, 0, 0, kind, total, number].into_iter().flat_map(u16::to_be_bytes));
    }
    Ok(with_length(&octets))
}

fn level_code(level: Level) -> Option<Grib1Level> {
    let (kind, value) = match level {
        Level::Layer(k) if k < 254 => (110, ((k + 1) << 8 | (k + 2)) as f64),
        Level::Layer(_) => return None,
        Level::HalfLevel(_) => (109, level.coordinate()),
        Level::Pressure(pascal) => (100, pascal / 100.0),
        Level::Altitude(metres) => (103, metres),
        Level::Depth(_) | Level::SoilLayer(_) => (111, level.centimetres()?),
        Level::Snow(_) => (211, level.coordinate()),
        Level::Single(single) => return Some(single.grib1),
    };
    let whole = value.round() as u16;
    ((f64::from(whole) - value).abs() < 1e-3).then_some(Grib1Level::new(kind, whole))
}

fn grid_section(area: &Area, Description { vertical, is_earth_relative, .. }: &Description) -> Vec<u8> {
    // Half millidegrees, which staggered points often have, are rounded away from zero whatever their last bit.
    let angle = |degrees: f64| from_signed::<3>((1000.0 * degrees + 1e-6f64.copysign(degrees)).round() as i64);
    let point = |[lon, lat]: [f64; 2]| [angle(lat), angle(within_half_turn(lon))].concat();
    let (kind, len) = if area.pole.is_some() { (ROTATED_LAT_LON, ROTATED_SECTION_LEN) } else { (LAT_LON, MIN_GDS_LEN) };
    let mut octets = vec![vertical.len() as u8, if vertical.is_empty() { 255 } else { len as u8 + 1 }, kind];
    octets.extend(area.size.iter().flat_map(|&points| from_unsigned::<2>(points)));
    octets.extend(point(area.first));
    octets.push(if area.pole.is_some() && !is_earth_relative { RESOLUTION_FLAGS } else { 0 });
    octets.extend(point(area.last));
    octets.extend(if area.pole.is_some() { [0; 4] } else { [255; 4] });
    octets.extend([SCANNING_MODE, 0, 0, 0, 0]);
    if let Some(pole) = area.pole {
        octets.extend(point([pole.lon + 180.0, -pole.lat]));
        octets.extend(from_ibm(pole.angle_of_rotation, f64::round));
    }
    octets.extend(vertical.iter().flat_map(|&value| from_ibm(value, f64::round)));
    with_length(&octets)
}

fn with_length(content: &[u8]) -> Vec<u8> {
    [&from_unsigned::<3>(content.len() + 3), content].concat()
}
