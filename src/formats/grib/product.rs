//! GRIB2's product definition section (section 4): parameter, fixed surfaces, forecast time, statistical processing and
//! ensemble member, as DWD codes them.

use super::octets::{from_ieee, from_signed, from_unsigned, ieee, signed, unsigned};
use crate::calendar::Date;
use crate::formats::catalogue::{self, FieldInfo, Levels, Statistic};
use crate::formats::levels::{FixedSurface, SingleLevel};
use crate::formats::{Description, Grib1Code, Grib2Code, Level, Member, Parameter, Time, TimeRange, VerticalGridId};

/// The local discipline whose category and number are a table and a parameter of GRIB1, as ECMWF has it.
pub const CODES_OF_GRIB1: u8 = 192;
/// The numbers of the product definition templates, indexed by whether they have a chemical constituent, statistical
/// processing and an ensemble member.
const TEMPLATES: [[[usize; 2]; 2]; 2] = [[[0, 1], [8, 11]], [[40, 41], [42, 43]]];
/// Templates up to this one start as template 4.0 does.
const LAST_PLAIN_TEMPLATE: usize = 15;
/// Code table 4.4: the units of fixed length, with their seconds.
const UNITS: [(u8, i64); 7] = [(2, 86_400), (12, 43_200), (11, 21_600), (10, 10_800), (1, 3600), (0, 60), (13, 1)];
/// The types of statistical processing of code table 4.10, in its order.
const STATISTICS: [Statistic; 4] = [Statistic::Mean, Statistic::Sum, Statistic::Maximum, Statistic::Minimum];
/// "Summation" in that table, which DWD uses for `DURSUN_M`.
const SUMMATION: u8 = 11;

/// Types of generating process; code table 4.3. The last is DWD's.
const FORECAST: u8 = 2;
const ENSEMBLE_FORECAST: u8 = 4;
const NUDGING: u8 = 202;
/// DWD's type of ensemble member, which leaves the kind of perturbation open.
const ANY_MEMBER: u8 = 192;

/// Types of fixed surface; code table 4.5.
const ISOBARIC: u8 = 100;
const SEA_LEVEL: u8 = 101;
const ALTITUDE: u8 = 102;
const HYBRID: u8 = 105;
const DEPTH: u8 = 106;
const SNOW: u8 = 114;
const GENERALISED_HEIGHT: u8 = 150;

/// The description, except its grid, its centre and its bits per value.
pub fn read(discipline: u8, section: &[u8], reference: Date) -> Result<Description, String> {
    let (template, code) =
        (unsigned(&section[7..9]), Grib2Code { discipline, category: section[9], number: section[10] });
    let parts = (0..8).map(|n| [n / 4, n / 2 % 2, n % 2]).find(|&[a, b, c]| TEMPLATES[a][b][c] == template);
    let mut time = Time::instant(reference, 0);
    if parts.is_none() && template > LAST_PLAIN_TEMPLATE {
        let level = Level::Single(SingleLevel::from_grib2([FixedSurface::NONE; 2]));
        return Ok(Description::new(Parameter::Grib2(code), level, time, None));
    }
    let [has_constituent, has_statistic, has_member] = parts.unwrap_or_default().map(|part| part == 1);
    let mut rest = &section[11..];
    let mut take = |is_there: bool, count: usize| {
        is_there.then(|| rest.split_off(..count).ok_or("its product definition is too short")).transpose()
    };
    let constituent = take(has_constituent, 2)?.map(|octets| unsigned(octets) as u16);
    let common = take(true, 23)?.expect("it is always there");
    let (member, statistic) = (take(has_member, 3)?, take(has_statistic, 24)?);

    let seconds = |code: u8| {
        let unit = UNITS.iter().find(|&&(known, _)| known == code);
        unit.map(|&(_, seconds)| seconds).ok_or_else(|| format!("its unit of time, {code}, is unknown"))
    };
    (time.unit, time.is_assimilated) = (seconds(common[6])?, common[0] == NUDGING);
    time.range = TimeRange::instant(signed(&common[7..11]) * time.unit);
    if let Some(octets) = statistic {
        time.range.end += unsigned(&octets[15..19]) as i64 * seconds(octets[14])?;
        time.statistic = match octets[12] {
            SUMMATION => Statistic::Sum,
            code => STATISTICS.get(usize::from(code)).copied().unwrap_or(Statistic::Instant),
        };
        if time.is_assimilated {
            (time.reference, time.range) = (time.valid(), TimeRange { start: -time.range.length(), end: 0 });
        }
    }
    let surfaces @ [first, second] = [11, 17].map(|place| read_surface(&common[place..place + 6]));
    let known = parts.and_then(|_| identify(code, constituent, time.statistic, surfaces));
    let (parameter, level) = match (known, code) {
        (Some((field, level)), _) => {
            time.statistic = field.statistic;
            (Parameter::Known(field), level)
        }
        (None, Grib2Code { discipline: CODES_OF_GRIB1, category: table, number }) => {
            (Parameter::Grib1(Grib1Code { table, number }), level_between(surfaces))
        }
        (None, _) => (Parameter::Grib2(code), level_between(surfaces)),
    };
    let mut description = Description::new(parameter, level, time, None);
    description.origin.process = Some(common[2]);
    description.origin.member =
        member.map(|octets| Member { number: octets[1].into(), total: octets[2].into(), kind: 0 });
    description.sea_level_height = second.value.filter(|_| second.kind == SEA_LEVEL && is_hhl(&description));
    let list = rest.len().checked_sub(4 * unsigned(&section[5..7])).map_or(&[][..], |start| &rest[start..]);
    match (first.kind, list.last_chunk()) {
        (GENERALISED_HEIGHT, Some(&uuid)) if list.len() == 24 => {
            let (half_levels, kind) = (ieee(list) as usize, ieee(&list[4..]) as u8);
            description.grid_id = Some(VerticalGridId { half_levels, kind, uuid });
        }
        _ => description.vertical = list.chunks(4).map(ieee).collect(),
    }
    Ok(description)
}

fn is_hhl(description: &Description) -> bool {
    description.field().is_some_and(|field| field.name == "HHL") && matches!(description.level, Level::HalfLevel(_))
}

fn code_of(field: &FieldInfo) -> Grib2Code {
    field.grib2.unwrap_or(Grib2Code {
        discipline: CODES_OF_GRIB1,
        category: field.grib1.table,
        number: field.grib1.number,
    })
}

/// Its number in code table 4.10.
fn statistical_processing(statistic: Statistic) -> Option<u8> {
    let statistic = if statistic == Statistic::WindMaximum { Statistic::Maximum } else { statistic };
    STATISTICS.iter().position(|&other| other == statistic).map(|code| code as u8)
}

/// The catalogue's field and its level. Of fields with the same first fixed surface, one whose second matches too is
/// preferred.
fn identify(
    code: Grib2Code,
    constituent: Option<u16>,
    statistic: Statistic,
    surfaces @ [first, second]: [FixedSurface; 2],
) -> Option<(&'static FieldInfo, Level)> {
    let fields = catalogue::all().iter().filter(|field| {
        code_of(field) == code
            && field.constituent == constituent
            && statistical_processing(field.statistic) == statistical_processing(statistic)
    });
    let level_of = |field: &FieldInfo| match field.levels {
        Levels::Single(single) => single.grib2[0].fits(first).then_some(Level::Single(single)),
        levels => levels.adopt(level_between(surfaces)),
    };
    let found = fields.filter_map(|field| Some((field, level_of(field)?)));
    found.min_by_key(|(_, level)| !matches!(level, Level::Single(single) if single.grib2[1].fits(second)))
}

fn level_between(surfaces: [FixedSurface; 2]) -> Level {
    let [first, second] = surfaces;
    match (first.kind, first.value, second.value.filter(|_| second.kind == first.kind)) {
        (HYBRID | GENERALISED_HEIGHT, Some(top @ 1.0..), Some(_)) => Level::Layer(top as usize - 1),
        (HYBRID | GENERALISED_HEIGHT, Some(number @ 1.0..), None) => Level::HalfLevel(number as usize - 1),
        (SNOW, Some(number @ 1.0..), _) => Level::Snow(number as usize - 1),
        (ISOBARIC, Some(pascal), _) if second.kind == FixedSurface::NONE.kind => Level::Pressure(pascal),
        (ALTITUDE, Some(metres), None) => Level::Altitude(metres),
        (DEPTH, Some(top), Some(bottom)) => Level::SoilLayer([top, bottom]),
        (DEPTH, Some(depth), None) => Level::Depth(depth),
        _ => Level::Single(SingleLevel::from_grib2(surfaces)),
    }
}

fn surfaces_of(description: &Description) -> [FixedSurface; 2] {
    let (level, model) = (description.level, if description.grid_id.is_some() { GENERALISED_HEIGHT } else { HYBRID });
    let at = |kind: u8| FixedSurface { kind, value: Some(level.coordinate()) };
    match level {
        Level::Layer(_) => [at(model), FixedSurface { kind: model, value: Some(level.coordinate() + 1.0) }],
        _ if is_hhl(description) => [at(model), FixedSurface { kind: SEA_LEVEL, value: description.sea_level_height }],
        Level::HalfLevel(_) => [at(model), FixedSurface::NONE],
        Level::Pressure(_) => [at(ISOBARIC), FixedSurface::NONE],
        Level::Altitude(_) => [at(ALTITUDE), FixedSurface::NONE],
        Level::Depth(_) => [at(DEPTH), FixedSurface::NONE],
        Level::SoilLayer(depths) => depths.map(|depth| FixedSurface { kind: DEPTH, value: Some(depth) }),
        Level::Snow(_) => [at(SNOW), FixedSurface::NONE],
        Level::Single(single) => single.grib2,
    }
}

fn read_surface(octets: &[u8]) -> FixedSurface {
    let is_given = octets[1] != 255 && octets[2..] != [255; 4];
    let value = is_given.then(|| signed(&octets[2..]) as f64 / 10f64.powi(signed(&octets[1..2]) as i32));
    FixedSurface { kind: octets[0], value }
}

/// A fixed surface's type, scale factor and scaled value, with the fewest decimals that give the value, and four at
/// most.
fn write_surface(FixedSurface { kind, value }: FixedSurface) -> Vec<u8> {
    let Some(value) = value else { return vec![kind, 255, 255, 255, 255, 255] };
    let scaled = |decimals: u8| value * 10f64.powi(decimals.into());
    let is_enough =
        |&decimals: &u8| (scaled(decimals) - scaled(decimals).round()).abs() < 1e-6 || scaled(decimals) > 2e8;
    let decimals = (0..4).find(is_enough).unwrap_or(4);
    [&[kind, decimals][..], &from_signed::<4>(scaled(decimals).round() as i64)].concat()
}

pub fn date(date: Date) -> [u8; 7] {
    let [year, month, day, hour, minute, second] = date.parts();
    [year >> 8, year, month, day, hour, minute, second].map(|part| part as u8)
}

/// The discipline, and the section after its length and number. Times are exact: if their unit is too long, a shorter
/// one is taken.
pub fn write(description: &Description, reference: Date) -> Result<(u8, Vec<u8>), String> {
    let Description { time, origin, .. } = description;
    let lacks = |what: &str| format!("GRIB2 cannot give the {what} of {}", description.name());
    let (code, constituent) = match description.parameter {
        Parameter::Known(field) => (code_of(field), field.constituent),
        Parameter::Grib1(Grib1Code { table, number }) => {
            (Grib2Code { discipline: CODES_OF_GRIB1, category: table, number }, None)
        }
        Parameter::Grib2(code) => (code, None),
        Parameter::Named { .. } => return Err(lacks("parameter")),
    };
    let TimeRange { start, end } = time.range_since(reference);
    let is_exact = |&(_, seconds): &(u8, i64)| seconds <= time.unit && start % seconds == 0 && end % seconds == 0;
    let (unit, seconds) = UNITS.into_iter().find(is_exact).unwrap_or((13, 1));
    if end < start || i32::try_from(end / seconds).is_err() {
        return Err(lacks("time"));
    }
    let (statistic, surfaces @ [first, _]) = (statistical_processing(time.statistic), surfaces_of(description));
    let list: Vec<u8> = match description.grid_id {
        Some(VerticalGridId { half_levels, kind, uuid }) if first.kind == GENERALISED_HEIGHT => {
            [&from_ieee(half_levels as f64)[..], &from_ieee(kind.into()), &uuid].concat()
        }
        _ => description.vertical.iter().flat_map(|&value| from_ieee(value)).collect(),
    };
    let [a, b, c] = [constituent.is_some(), statistic.is_some(), origin.member.is_some()].map(usize::from);
    let generating_process = match origin.member {
        _ if time.is_assimilated => NUDGING,
        Some(_) => ENSEMBLE_FORECAST,
        None => FORECAST,
    };
    let mut octets =
        [from_unsigned::<2>(list.len() / 4), from_unsigned(TEMPLATES[a][b][c]), [code.category, code.number]].concat();
    octets.extend(constituent.into_iter().flat_map(u16::to_be_bytes));
    octets.extend([generating_process, 0, origin.process.unwrap_or(255), 0, 0, 0, unit]);
    octets.extend(from_signed::<4>(if statistic.is_some() { start } else { end } / seconds));
    octets.extend(surfaces.into_iter().flat_map(write_surface));
    if let Some(member) = origin.member {
        let octet = |number: u16| u8::try_from(number).map_err(|_| lacks("ensemble member, which is above 255,"));
        octets.extend([ANY_MEMBER, octet(member.number)?, octet(member.total)?]);
    }
    if let Some(statistic) = statistic {
        let statistic = if description.name() == "DURSUN_M" { SUMMATION } else { statistic };
        octets.extend(date(time.valid()));
        // One time range, no missing values, and a continuous increment of the forecast time.
        octets.extend([1, 0, 0, 0, 0, statistic, 2, unit]);
        octets.extend(from_unsigned::<4>(((end - start) / seconds) as usize));
        octets.extend([255, 0, 0, 0, 0]);
    }
    octets.extend(list);
    Ok((code.discipline, octets))
}
