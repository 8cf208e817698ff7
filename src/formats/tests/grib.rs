//! The framing, packing and times of GRIB.

use super::*;
use crate::formats::grib::eccodes::Message;

const EDITIONS: [Format; 2] = [Format::Grib1, Format::Grib2];

#[test]
fn records_of_both_editions_are_found_between_control_words_and_padding() {
    let mut written = sample("T", 1);
    let member = Some(Member { number: 3, total: 20, kind: 55 });
    written.0.origin = Origin { process: Some(132), experiment: 300, member, ..written.0.origin };
    let framed = EDITIONS.map(|format| {
        let mut record = written.clone();
        record.0.origin.local_section = Some(253);
        let message = bytes_of(format, &[record]);
        let word = (message.len() as u32).to_be_bytes();
        [&word[..], &message, &[0; 5], &word].concat()
    });
    let file = open(&[&framed.concat()[..], &[0; 8]].concat()).unwrap();
    assert_eq!(file.records.len(), 2);
    for (record, local_section) in file.records.iter().zip([None, Some(253)]) {
        assert_eq!(record.origin, Origin { local_section, ..written.0.origin });
        assert_eq!(file.values(record).unwrap(), written.1);
    }
}

#[test]
fn no_damaged_octet_of_a_header_ends_the_program() {
    for format in EDITIONS {
        let (message, mut refused) = (bytes_of(format, &[sample("T", 0)]), 0);
        for (place, octet) in (0..message.len() - 70).flat_map(|place| [0, 1, 64, 130, 255].map(|octet| (place, octet)))
        {
            let mut damaged = message.clone();
            damaged[place] = octet;
            refused += usize::from(open(&damaged).and_then(|file| file.values(&file.records[0])).is_err());
        }
        assert!(refused > 50, "{refused}");
    }
}

#[test]
fn a_message_or_a_grid_beyond_the_limits_is_refused_at_once() {
    let fault = |format, place: usize, octets: &[u8]| {
        let mut message = bytes_of(format, &[sample("T", 0)]);
        message[place..place + octets.len()].copy_from_slice(octets);
        open(&message).err().unwrap().to_string()
    };
    assert!(fault(Format::Grib2, 12, &[0x40]).contains("messages of 1 GiB at most"));
    // Octets 7 to 10 of the grid section, which follows 8 and 54 octets.
    assert!(fault(Format::Grib1, 68, &[0x80, 0, 0x80, 0]).contains("its grid has 1073741824 points"));
}

#[test]
fn eccodes_unpacks_what_we_pack_to_half_a_step() {
    let (description, _) = sample("T", 0);
    let values = Array2::from_shape_fn([5, 7], |(j, i)| -3.3 + ((7 * j + i) as f64).sin());
    for (format, compress) in [(Format::Grib1, false), (Format::Grib2, false), (Format::Grib2, true)] {
        for bits in [1, 4, 8, 12, 16, 24, 32] {
            let message = bytes_of(
                Encoding { compress, ..format.into() },
                &[(Description { bits, ..description.clone() }, values.clone())],
            );
            let theirs = Message::new(&message).unwrap().reals(c"values").unwrap();
            let (theirs, file) = (Array2::from_shape_vec([5, 7], theirs).unwrap(), open(&message).unwrap());
            // The range is just under 2, and the step a power of two.
            let half_step = if bits < 16 { 2.0 } else { 1.0 } / 2f64.powi(bits.into());
            assert!(distance(&theirs, &values) <= half_step, "{format:?} {compress} {bits}");
            assert!(distance(&theirs, &file.values(&file.records[0]).unwrap()) < 1e-12, "{format:?} {bits}");
        }
    }
}

#[test]
fn records_of_over_eight_and_over_sixteen_mebibytes_read_back() {
    let (mut description, _) = sample("T", 0);
    description.area.as_mut().unwrap().size = [2100, 2100];
    let values = Array2::from_shape_fn([2100, 2100], |(j, i)| (j + i) as f64);
    for bits in [16, 32] {
        let message = bytes_of(Format::Grib1, &[(Description { bits, ..description.clone() }, values.clone())]);
        let file = open(&message).unwrap();
        assert!(file.values(&file.records[0]).unwrap() == values);
        assert!(Message::new(&message).unwrap().reals(c"values").unwrap() == values.as_slice().unwrap());
    }
}

#[test]
fn long_ranges_take_two_octets_or_a_longer_unit() {
    let code = |name, hours: [i64; 2]| {
        let mut record = sample(name, 0);
        let [start, end] = hours.map(|hours| 3600 * hours);
        record.0.time.range = TimeRange { start, end };
        Format::Grib1.check(std::slice::from_ref(&record.0)).ok()?;
        let message = bytes_of(Format::Grib1, std::slice::from_ref(&record));
        assert_eq!(open(&message).unwrap().records[0].time.range, record.0.time.range);
        // Octets 18 to 21 of the product section.
        Some([25, 26, 27, 28].map(|place| message[place]))
    };
    assert_eq!(code("TMAX_2M", [6, 9]), Some([1, 6, 9, 2]));
    assert_eq!(code("ASOB_S", [0, 9]), Some([1, 0, 9, 3]));
    assert_eq!(code("T", [300, 300]), Some([1, 1, 44, 10]));
    assert_eq!(code("TOT_PREC", [0, 300]), Some([10, 0, 100, 4]));
    assert_eq!(code("TOT_PREC", [0, 24 * 256]), None);
}
