//! Reads and writes GRIB edition 2: the identification, local use, grid definition, data representation, bit map and
//! data sections; guide section 5.1.2. `product` has the product definition section.

use super::eccodes::Message;
use super::edition1::SCANNING_MODE;
use super::framing::{Cursor, MessageError, Packing, StoredRecord};
use super::grid_definition::{GridDefinition, north_pole};
use super::octets::{from_ieee, from_signed, from_unsigned, ieee, signed, unsigned};
use super::packing::{Scaling, pack};
use super::{MAX_BYTES, compressed, no_area, product, reference_date};
use crate::calendar::{Calendar, Date};
use crate::formats::area::within_half_turn;
use crate::formats::levels::SingleLevel;
use crate::formats::{Area, Description, Format, Grib2Code, Level, Origin, Parameter, Time};

/// The least length of each section, by its number.
const MIN_SECTION_LENGTHS: [usize; 8] = [16, 21, 5, 14, 11, 11, 6, 5];
const MASTER_TABLES_VERSION: u8 = 19;
const LOCAL_TABLES_VERSION: u8 = 1;
/// The shape of the earth: a sphere with COSMO's radius; code table 3.2.
const SHAPE_OF_EARTH: u8 = 6;
/// Resolution and component flags: both increments are given; winds are relative to the grid.
const INCREMENTS: u8 = 48;
const GRID_WINDS: u8 = 8;
/// Bitmap indicators.
const BITMAP: u8 = 0;
const EARLIER_BITMAP: u8 = 254;
const NO_BITMAP: u8 = 255;

/// Reads a message from its total length up to its end section `7777`.
pub fn read(cursor: &mut Cursor, discipline: u8) -> Result<Vec<(Description, StoredRecord)>, MessageError> {
    let (start, len) = (cursor.offset - 8, unsigned(&cursor.take(8)?) as u64);
    if len > MAX_BYTES {
        return Err(
            format!("it claims {len} bytes, and foehn reads messages of {} GiB at most", MAX_BYTES >> 30).into()
        );
    }
    let end = (start + len).saturating_sub(4);
    let (mut sections, mut records): ([Vec<u8>; 6], _) = (Default::default(), Vec::new());
    let (mut bitmap, mut latest_bitmap) = (None, None);
    while cursor.offset < end {
        let head = cursor.take(5)?;
        let (len, number) = (unsigned(&head[..4]), usize::from(head[4]));
        if !(1..=7).contains(&number) || len < MIN_SECTION_LENGTHS[number] || cursor.offset - 5 + len as u64 > end {
            return Err("its sections do not add up to its length".into());
        }
        match number {
            6 => {
                let (indicator, bits) = (cursor.take(1)?[0], cursor.skip(len - 6)?);
                bitmap = match indicator {
                    BITMAP => Some(latest_bitmap.insert(bits).clone()),
                    EARLIER_BITMAP if latest_bitmap.is_some() => latest_bitmap.clone(),
                    NO_BITMAP => None,
                    _ => return Err("its bitmap is not in the file".into()),
                };
            }
            7 => {
                records.push(record(discipline, &sections, bitmap.clone(), cursor.skip(len - 5)?)?);
                // A further field may share the sections up to the grid, and must repeat the others.
                sections[4..].fill(Vec::new());
            }
            _ => sections[number] = [head, cursor.take(len - 5)?].concat(),
        }
    }
    if records.is_empty() { Err("it has no data".into()) } else { Ok(records) }
}

fn record(
    discipline: u8,
    sections: &[Vec<u8>; 6],
    bitmap: Option<std::ops::Range<u64>>,
    data: std::ops::Range<u64>,
) -> Result<(Description, StoredRecord), String> {
    let [_, identification, local, grid, product, representation] = sections;
    if [identification, grid, product, representation].iter().any(|section| section.is_empty()) {
        return Err("it lacks a section".into());
    }
    let [month, day, hour, minute, second] = [14, 15, 16, 17, 18].map(|n| u32::from(identification[n]));
    let reference = reference_date([unsigned(&identification[12..14]) as u32, month, day, hour, minute, second])?;
    let mut description = product::read(discipline, product, reference)?;
    description.area = read_area(grid);
    description.is_earth_relative =
        description.area.is_some_and(|area| area.pole.is_some() && grid[54] & GRID_WINDS == 0);
    [description.origin.centre, description.origin.sub_centre] =
        [5, 7].map(|n| unsigned(&identification[n..n + 2]) as u16);
    read_local(local, &mut description.origin);
    let packing = match (unsigned(&representation[9..11]), representation.get(11..20)) {
        (0, Some(octets)) => {
            let [binary_scale, decimal_scale] = [4, 6].map(|n| signed(&octets[n..n + 2]) as i32);
            Packing::Simple(Scaling { reference: ieee(octets), binary_scale, decimal_scale, bits: octets[8] })
        }
        _ => Packing::Compressed(representation.clone()),
    };
    description.bits = representation.get(19).copied().unwrap_or(32);
    // The points of any other grid are given as one row.
    let shape = description.area.map_or([1, unsigned(&grid[6..10])], |area| [area.size[1], area.size[0]]);
    let factor = unit_factor(&description);
    let grid_definition =
        GridDefinition::from_edition2(grid).filter(|grid_definition| grid_definition.count() == unsigned(&grid[6..10]));
    Ok((
        description,
        StoredRecord { shape: Some(shape), grid_definition, bitmap, data, packing, factor, format: Format::Grib2 },
    ))
}

/// From GRIB2's unit to the catalogue's. They differ only for pressures, which GRIB2 has in Pa.
fn unit_factor(description: &Description) -> f64 {
    if description.field().is_some_and(|field| field.unit == "hPa") { 0.01 } else { 1.0 }
}

fn read_area(grid: &[u8]) -> Option<Area> {
    let word = |octet: usize| &grid[octet - 1..octet + 3];
    let angle = |octet: usize| signed(word(octet)) as f64 / 1e6;
    let pole = match (unsigned(&grid[12..14]), grid.len()) {
        (0, 72..) => None,
        (1, 84..) => Some(north_pole([angle(77), angle(73)], ieee(word(81)))),
        _ => return None,
    };
    let size = [31, 35].map(|octet| unsigned(word(octet)));
    let is_in_microdegrees = matches!(unsigned(word(39)), 0 | 0xffff_ffff);
    let is_regular = size[0] * size[1] == unsigned(word(7)).max(1) && grid[71] == SCANNING_MODE && is_in_microdegrees;
    let [first, last] = [47, 56].map(|octet| [within_half_turn(angle(octet + 4)), angle(octet)]);
    is_regular.then_some(Area { pole, size, first, last })
}

/// The local sections of COSMO (250) and DWD. DWD's have two dates before their numbers.
fn read_local(local: &[u8], origin: &mut Origin) {
    let pair = |place: usize| local.get(place..place + 2).map_or(0, unsigned) as u16;
    let (experiment, kind) = match local.get(5) {
        Some(250) => (8, None),
        Some(252 | 253) => (21, Some(23)),
        Some(254) => (25, None),
        _ => return,
    };
    (origin.local_section, origin.experiment) = (Some(local[5]), pair(experiment));
    if let (Some(member), Some(kind)) = (&mut origin.member, kind) {
        member.kind = pair(kind);
    }
}

fn local_section(number: u8, Description { origin, time, .. }: &Description) -> Vec<u8> {
    let (experiment, kind) = (origin.experiment, origin.member.map_or(0, |member| member.kind));
    let numbers = match number {
        250 => vec![0, experiment, 0, 0, 0],
        252 => vec![experiment, kind, 0, 0, 0, 0, 0, 0, 0],
        253 => vec![experiment, kind, 0, 0],
        _ => vec![0, experiment, experiment],
    };
    // The host, the time of writing and the valid time. The reference time stands in for the time of writing, as in
    // GRIB1.
    let dates = [&[255][..], &product::date(time.reference), &product::date(time.valid())].concat();
    let numbers: Vec<_> = numbers.into_iter().flat_map(u16::to_be_bytes).collect();
    section(2, &[&[number], if number == 250 { &[] } else { &dates }, &numbers])
}

pub fn encode(description: &Description, values: &[f64], compress: bool) -> Result<Vec<u8>, String> {
    let factor = unit_factor(description);
    let converted = (factor != 1.0).then(|| values.iter().map(|value| value / factor).collect::<Vec<_>>());
    let floor =
        |least: f64| f64::from(if f64::from(least as f32) > least { (least as f32).next_down() } else { least as f32 });
    let packed = pack(converted.as_deref().unwrap_or(values), description.bits, floor)?;
    let Scaling { reference, binary_scale, bits, .. } = packed.scaling;
    let scaling = [&from_ieee(reference)[..], &from_signed::<2>(binary_scale.into()), &[0, 0, bits, 0]].concat();
    let representation = section(5, &[&from_unsigned::<4>(packed.count), &[0, 0], &scaling]);
    let bitmap = packed.bitmap.map_or_else(|| section(6, &[&[NO_BITMAP]]), |bitmap| section(6, &[&[BITMAP], &bitmap]));
    let message = assemble(head(description)?, &[&representation, &bitmap], &packed.data);
    if !compress {
        return Ok(message);
    }
    let compressed = Message::new(&message).and_then(|mut message| {
        message.set_text(c"packingType", c"grid_ccsds")?;
        Ok(message.bytes()?.to_vec())
    });
    compressed.map_err(|error| format!("CCSDS packing failed; {error}"))
}

/// Unpacks the `count` values of a packing other than the simple one; `None` if there are not so many.
///
/// ecCodes gets them under a minimal header of our own, so that nothing else in the file can affect it.
pub fn unpack_compressed(representation: &[u8], data: &[u8], count: usize) -> Result<Option<Vec<f64>>, String> {
    const MISSING_VALUE: f64 = -1e100;
    if unsigned(&representation[5..9]) != count {
        return Ok(None);
    } else if count == 0 {
        return Ok(Some(Vec::new()));
    } else if !compressed::is_consistent(representation, data, count) {
        return Err("its compressed data do not agree with their description".into());
    }
    let time = Time::instant(Date::new([2000, 1, 1, 0, 0, 0], Calendar::Gregorian).expect("it is a date"), 0);
    let row = Area { pole: None, size: [count, 1], first: [0.0; 2], last: [0.0; 2] };
    let plain = Description::new(
        Parameter::Grib2(Grib2Code { discipline: 0, category: 0, number: 0 }),
        Level::Single(SingleLevel::GROUND),
        time,
        Some(row),
    );
    let message = assemble(head(&plain)?, &[representation, &section(6, &[&[NO_BITMAP]])], data);
    // Complex packing can mark missing values without a bit map, for which ecCodes would give 9999.
    let unpack =
        |mut message: Message| message.set_real(c"missingValue", MISSING_VALUE).and_then(|()| message.reals(c"values"));
    let mut values = Message::new(&message).and_then(unpack).map_err(|error| error.to_string())?;
    values.iter_mut().filter(|value| **value == MISSING_VALUE).for_each(|value| *value = f64::NAN);
    Ok((values.len() == count).then_some(values))
}

fn assemble(mut message: Vec<u8>, sections: &[&[u8]], data: &[u8]) -> Vec<u8> {
    message.extend(sections.concat());
    message.reserve(data.len() + 9);
    message.extend(from_unsigned::<4>(data.len() + 5));
    message.push(7);
    message.extend(data);
    message.extend(b"7777");
    let len = from_unsigned::<8>(message.len());
    message[8..16].copy_from_slice(&len);
    message
}

/// Sections 0 to 4, with room for the length.
pub fn head(description: &Description) -> Result<Vec<u8>, String> {
    let Description { origin, time, .. } = description;
    let area = description.area.ok_or_else(|| no_area(description))?;
    // A period cannot start before the reference time, so that moves back.
    let reference = time.reference.plus_seconds(time.range.start.min(0));
    let (discipline, product) = product::write(description, reference)?;
    // Code tables 1.2 and 1.4.
    let (significance, kind) = match origin.member {
        Some(_) => (u8::from(!time.is_assimilated), 5),
        None if time.is_assimilated => (0, 0),
        None => (1, 1),
    };
    let centres = [origin.centre, origin.sub_centre].map(u16::to_be_bytes).concat();
    let identification = section(
        1,
        &[
            &centres,
            &[MASTER_TABLES_VERSION, LOCAL_TABLES_VERSION],
            &[significance],
            &product::date(reference),
            &[0, kind],
        ],
    );
    let local = origin.local_section.map_or_else(Vec::new, |number| local_section(number, description));
    let indicator = [b"GRIB\xff\xff", &[discipline, 2][..], &[0; 8]].concat();
    Ok([indicator, identification, local, grid_section(&area, description.is_earth_relative), section(4, &[&product])]
        .concat())
}

fn grid_section(area: &Area, is_earth_relative: bool) -> Vec<u8> {
    let angle = |degrees: f64| from_signed::<4>((1e6 * degrees).round() as i64);
    let point =
        |[lon, lat]: [f64; 2]| [angle(lat), from_signed(((1e6 * lon).round() as i64).rem_euclid(360_000_000))].concat();
    let mut octets = vec![0];
    octets.extend(from_unsigned::<4>(area.size[0] * area.size[1]));
    octets.extend([0, 0, 0, u8::from(area.pole.is_some()), SHAPE_OF_EARTH]);
    octets.extend([255; 15]);
    octets.extend(area.size.iter().flat_map(|&points| from_unsigned::<4>(points)));
    octets.extend([0, 0, 0, 0, 255, 255, 255, 255]);
    octets.extend(point(area.first));
    octets.push(if area.pole.is_some() && !is_earth_relative { INCREMENTS | GRID_WINDS } else { INCREMENTS });
    octets.extend(point(area.last));
    octets.extend([0, 1].into_iter().flat_map(|axis| angle(area.spacing(axis))));
    octets.push(SCANNING_MODE);
    if let Some(pole) = area.pole {
        octets.extend(point([pole.lon + 180.0, -pole.lat]));
        octets.extend(from_ieee(pole.angle_of_rotation));
    }
    section(3, &[&octets])
}

fn section(number: u8, parts: &[&[u8]]) -> Vec<u8> {
    let content = parts.concat();
    [&from_unsigned::<4>(content.len() + 5)[..], &[number], &content].concat()
}
