//! BUFR messages that are made here, with the widths, scales and references of WMO's table B.

use super::assert_close;
use crate::formats::grib::octets::from_unsigned;
use crate::formats::observations::PrecipitationSum;
use crate::formats::observations::{Batch, bufr};
use crate::grid::LatLon;
use crate::testing::survives_damage;

/// Of edition 4: data from land, in version 14 of the master table.
const IDENTIFICATION: [u8; 22] = [0, 0, 22, 0, 0, 78, 0, 0, 0, 0, 0, 0, 0, 14, 0, 7, 228, 5, 6, 7, 8, 0];

/// With two subsets. The `fields` are numbers and their widths.
fn message(descriptors: &[usize], is_compressed: bool, fields: &[(u128, u32)]) -> Vec<u8> {
    let section = |content: &[u8]| [&from_unsigned::<3>(content.len() + 3), content].concat();
    let codes = descriptors.iter().flat_map(|code| [64 * (code / 100_000) + code / 1000 % 100, code % 1000]);
    let flags = if is_compressed { 0xc0 } else { 0x80 };
    let description: Vec<_> = [0, 0, 2, flags].into_iter().chain(codes.map(|octet| octet as u8)).collect();
    let bits: Vec<_> =
        fields.iter().flat_map(|&(number, width)| (0..width).rev().map(move |n| (number >> n) as u8 & 1)).collect();
    let octets = bits.chunks(8).map(|eight| eight.iter().zip(0..).map(|(bit, n)| bit << (7 - n)).sum::<u8>());
    let data: Vec<_> = [0].into_iter().chain(octets).collect();
    let body = [&IDENTIFICATION[..], &section(&description), &section(&data), b"7777"].concat();
    [&b"BUFR"[..], &from_unsigned::<3>(8 + body.len()), &[4], &body].concat()
}

/// A time, a place, a name, sums of rain, and a temperature that an operator has widened.
const DESCRIPTORS: [usize; 11] =
    [301_011, 301_012, 301_021, 1011, 102_000, 31_001, 4024, 13_011, 201_130, 12_101, 201_000];

/// Two reports that follow `DESCRIPTORS`, in a message that claims these `descriptors`.
fn stations(descriptors: &[usize], is_compressed: bool) -> Vec<u8> {
    let name = b"FARM     ".iter().fold(0, |name, &letter| name << 8 | u128::from(letter));
    let time = [(2020, 12), (5, 4), (6, 6), (7, 5), (8, 6)];
    let place = [(13_700_000, 25), (18_900_000, 26), (name, 72)];
    let common = [&time[..], &place, &[(2, 8), (2047, 12), (6, 14), (2042, 12), (21, 14)]].concat();
    let fields: Vec<_> = match is_compressed {
        true => {
            common.iter().flat_map(|&field| [field, (0, 6)]).chain([(28_315, 18), (2, 6), (0, 2), (1, 2)]).collect()
        }
        false => [&common[..], &[(28_315, 18)], &common, &[(28_316, 18)]].concat(),
    };
    message(descriptors, is_compressed, &fields)
}

fn read(bytes: &[u8], tables: &mut bufr::Tables) -> Batch {
    let mut batch = Batch { path: "bulletin".into(), reports: Vec::new(), damaged: Vec::new() };
    bufr::read(bytes, tables, &mut batch);
    batch
}

#[test]
fn compression_changes_no_report() {
    for is_compressed in [false, true] {
        let batch = read(&stations(&DESCRIPTORS, is_compressed), &mut bufr::Tables::default());
        let [first, second] = &batch.reports[..] else { panic!("{:?}", batch.damaged) };
        assert_eq!(
            (&*second.station, second.site, second.date.parts()),
            ("FARM", LatLon { lat: 47.0, lon: 9.0 }, [2020, 5, 6, 7, 8, 0])
        );
        assert_eq!(
            second.rain,
            [PrecipitationSum { period: 3600.0, amount: 0.5 }, PrecipitationSum { period: 21_600.0, amount: 2.0 }]
        );
        assert_close([first, second].map(|report| report.surface.unwrap().t), [283.15, 283.16]);
    }
}

#[test]
fn a_damaged_message_leaves_the_one_before_it_whole() {
    let mut tables = bufr::Tables::default();
    for sample in [false, true].map(|is_compressed| stations(&DESCRIPTORS, is_compressed)) {
        survives_damage(&sample, 800, |bytes| {
            // ecCodes takes long over each new table or element, so those two parts are put back.
            let is_kept = |at: usize| matches!(at, 11..30 | 37..59);
            let bytes: Vec<_> = (0..bytes.len()).map(|at| if is_kept(at) { sample[at] } else { bytes[at] }).collect();
            let batch = read(&[&sample[..], &bytes].concat(), &mut tables);
            assert!(batch.reports[..2].iter().all(|report| report.station == "FARM"));
            assert!(batch.reports.iter().all(|report| report.site.lat.abs() <= 90.0 && report.site.lon.abs() <= 180.0));
            batch.damaged.is_empty()
        });
    }
}

#[test]
fn descriptors_in_any_order_give_reports_or_a_cause() {
    let others = [103_005, 202_129, 203_010, 203_255, 204_002, 204_000, 205_002, 206_008, 207_002, 208_003, 222_000];
    let (choices, mut tables) = ([DESCRIPTORS, others].concat(), bufr::Tables::default());
    for is_compressed in [false, true] {
        survives_damage(&Vec::from_iter(0..DESCRIPTORS.len() as u8), 600, |indices| {
            let descriptors: Vec<_> = indices.iter().map(|&n| choices[usize::from(n) % choices.len()]).collect();
            let batch = read(&stations(&descriptors, is_compressed), &mut tables);
            assert!(batch.reports.len() + batch.damaged.len() <= 2, "{:?}", batch.damaged);
            batch.damaged.is_empty()
        });
    }
}

#[test]
fn a_message_may_not_grow_without_bound() {
    let fault =
        |descriptors: &[usize]| read(&message(descriptors, false, &[]), &mut Default::default()).damaged.remove(0);
    assert!(fault(&[104_255, 103_255, 102_255, 101_255, 201_000, 12_101]).contains("values"));
    assert!(fault(&[12_101].repeat(300_000)).contains("descriptors, with those of its sequences"));
}
