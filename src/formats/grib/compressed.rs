//! Checks that the data section of GRIB2's complex, JPEG 2000, PNG or CCSDS packing agrees with the data representation
//! section (section 5).
//!
//! ecCodes unpacks them unchecked, and writes past the end of its arrays where they disagree.

use super::octets::unsigned;

/// Data representation templates; code table 5.0. NCEP used the large numbers before the WMO assigned the small ones.
const COMPLEX: usize = 2;
const SPATIAL_DIFFERENCING: usize = 3;
const JPEG: usize = 40;
const EARLY_JPEG: usize = 40_000;
const PNG: usize = 41;
const EARLY_PNG: usize = 40_010;
const CCSDS: usize = 42;
/// The most bits of any number in these packings.
const MAX_BITS: usize = 32;
/// The most blocks between two reference samples; CCSDS 121.0-B.
const LONGEST_INTERVAL: usize = 4096;

/// Whether `data` can be `count` values as `section` describes them. Other packings than those above always pass.
pub fn is_consistent(section: &[u8], data: &[u8], count: usize) -> bool {
    let number = |first: usize, len: usize| section.get(first - 1..first - 1 + len).map(unsigned);
    let fits = || match (number(10, 2)?, number(20, 1)) {
        (COMPLEX, _) => groups_fit(section, data, count, 0),
        (SPATIAL_DIFFERENCING, _) => match (number(48, 1)?, number(49, 1)?) {
            (0, _) => groups_fit(section, data, count, 0),
            // The first values and the least difference come before the groups.
            (order @ 1..=2, octets @ 0..=4) => groups_fit(section, data, count, (order + 1) * octets),
            _ => None,
        },
        // A constant field has no data.
        (JPEG | EARLY_JPEG | PNG | EARLY_PNG | CCSDS, Some(0)) => Some(true),
        (JPEG | EARLY_JPEG, _) => jpeg_fits(data, count),
        (PNG | EARLY_PNG, bits) => png_fits(data, count, bits?),
        (CCSDS, _) => {
            let (block, interval) = (number(23, 1)?, number(24, 2)?);
            Some(block > 0 && block.is_multiple_of(2) && (1..=LONGEST_INTERVAL).contains(&interval))
        }
        _ => Some(true),
    };
    fits() == Some(true)
}

/// Complex packing; templates 5.2 and 7.2. After `head` octets come the groups' references, widths and lengths, and
/// then their values.
fn groups_fit(section: &[u8], data: &[u8], count: usize, head: usize) -> Option<bool> {
    let section = section.get(..47)?;
    let number = |first: usize, len: usize| unsigned(&section[first - 1..][..len]);
    let (groups, [reference_bits, width_bits, length_bits]) = (number(32, 4), [20, 37, 47].map(|at| number(at, 1)));
    if groups > count || reference_bits.max(width_bits).max(length_bits) > MAX_BITS {
        return Some(false);
    }
    let after = |start: usize, bits: usize| start + (groups * bits).div_ceil(8);
    let widths = after(head, reference_bits);
    let lengths = after(widths, width_bits);
    let (mut values, mut bits) = (0, 0);
    for n in 0..groups {
        let width = number(36, 1) + entry(data, widths, n, width_bits)?;
        let length = match n + 1 == groups {
            true => number(43, 4),
            false => number(38, 4) + number(42, 1) * entry(data, lengths, n, length_bits)?,
        };
        (values, bits) = (values + length, bits + width * length);
        if width > MAX_BITS || values > count {
            return Some(false);
        }
    }
    let end = after(lengths, length_bits) + bits.div_ceil(8);
    // The groups of a constant field take no room, and writers differ in what else they give of it.
    Some(end == head || (values == count && end <= data.len()))
}

/// Number `n` of a list of `bits`-bit numbers that starts at the octet `start`.
fn entry(data: &[u8], start: usize, n: usize, bits: usize) -> Option<usize> {
    if bits == 0 {
        return Some(0);
    }
    let end = (n + 1) * bits;
    let octets = data.get(start + n * bits / 8..start + end.div_ceil(8))?;
    Some((unsigned(octets) >> (end.next_multiple_of(8) - end)) & ((1 << bits) - 1))
}

/// A JPEG 2000 code stream starts with the image's size and offset. Anything else is left to the library.
fn jpeg_fits(data: &[u8], count: usize) -> Option<bool> {
    if !data.starts_with(&[0xff, 0x4f, 0xff, 0x51]) {
        return Some(true);
    }
    let side =
        |far: usize, near: usize| unsigned(data.get(far..far + 4)?).checked_sub(unsigned(data.get(near..near + 4)?));
    Some(side(8, 16)? * side(12, 20)? == count)
}

/// A PNG image's first chunk, IHDR, has its size, its bit depth and its colour type.
fn png_fits(data: &[u8], count: usize, bits: usize) -> Option<bool> {
    let chunk = data.get(16..26)?;
    let channels = [1, 0, 3, 1, 2, 0, 4].get(usize::from(chunk[9]))?;
    Some(unsigned(&chunk[..4]) * unsigned(&chunk[4..8]) == count && bits <= channels * usize::from(chunk[8]))
}

#[cfg(test)]
mod tests {
    use super::super::edition2::unpack_compressed;
    use super::*;
    use crate::testing::survives_damage;

    /// Section 5 for six values of a template, with a reference of 0, no scaling, 8 bits, and then `rest`.
    fn section(template: u8, rest: &[u8]) -> Vec<u8> {
        [&[0, 0, 0, 21 + rest.len() as u8, 5, 0, 0, 0, 6, 0, template][..], &[0; 8], &[8, 0], rest].concat()
    }

    /// The values start with 7 and rise by 1, 2, 3, 11 and 12. The first group has four, the second two.
    #[test]
    fn damaged_groups_never_reach_eccodes() {
        let groups = [&[1, 0][..], &[0; 8], &[0, 0, 0, 2, 0, 8], &[0, 0, 0, 0, 1], &[0, 0, 0, 2, 8], &[1, 1]].concat();
        let (section, data) = (section(3, &groups), [7, 1, 0, 10, 2, 1, 4, 2, 0b0000_0110, 0b0100_0000]);
        assert_eq!(unpack_compressed(&section, &data, 6), Ok(Some(vec![7.0, 8.0, 10.0, 13.0, 24.0, 36.0])));
        let (head, body) = section.split_at(11);
        survives_damage(&[body, &data].concat(), 2000, |bytes| {
            let Some((body, data)) = bytes.split_at_checked(body.len()) else { return false };
            unpack_compressed(&[head, body].concat(), data, 6).is_ok_and(|values| values.is_some())
        });
    }

    #[test]
    fn pictures_must_have_the_size_of_the_field_and_blocks_a_length() {
        let jpeg = |width| [&[0xff, 0x4f, 0xff, 0x51, 0, 41, 0, 0, 0, 0, 0, width, 0, 0, 0, 2][..], &[0; 8]].concat();
        assert_eq!([3, 4].map(|width| is_consistent(&section(40, &[0, 255]), &jpeg(width), 6)), [true, false]);
        let png = |[width, depth]: [u8; 2]| [&[0; 16][..], &[0, 0, 0, width, 0, 0, 0, 2, depth, 0]].concat();
        assert_eq!(
            [[3, 8], [4, 8], [3, 4]].map(|own| is_consistent(&section(41, &[]), &png(own), 6)),
            [true, false, false]
        );
        assert_eq!([32, 0].map(|block| is_consistent(&section(42, &[14, block, 0, 128]), &[], 6)), [true, false]);
    }
}
