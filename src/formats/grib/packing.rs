//! GRIB's simple packing, which both editions share: `value = (R + X 2^E) / 10^D`, with the reference value R, the
//! packed integer X, the binary scale factor E and the decimal scale factor D.

use std::borrow::Cow;

use multiversion::multiversion;

/// The most bits for a value that are read.
const MAX_BITS: u8 = 56;
/// The least binary scale factor that readers in single precision can handle.
const MIN_BINARY_SCALE: i32 = -126;
/// Adding 2^52 rounds a double to an integer, which then lies in its lowest bits.
const ROUNDER: f64 = (1u64 << 52) as f64;

#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    /// R.
    pub reference: f64,
    /// E.
    pub binary_scale: i32,
    /// D.
    pub decimal_scale: i32,
    pub bits: u8,
}

pub struct Packed {
    pub scaling: Scaling,
    /// A bit for each point; `None` if all have a value.
    pub bitmap: Option<Vec<u8>>,
    pub count: usize,
    pub data: Vec<u8>,
}

/// `floor` gives the greatest number that the edition can code and that is not above its argument.
pub fn pack(values: &[f64], bits: u8, floor: fn(f64) -> f64) -> Result<Packed, String> {
    let ValueRange { least, greatest, has_missing } = value_range(values);
    let (least, greatest) = if least > greatest { (0.0, 0.0) } else { (least, greatest) };
    if least.abs().max(greatest.abs()) > f32::MAX.into() {
        return Err("it has a value beyond the range of GRIB".into());
    }
    let bitmap = has_missing.then(|| {
        let octet = |eight: &[f64]| eight.iter().zip(0..).map(|(value, n)| u8::from(!value.is_nan()) << (7 - n)).sum();
        values.chunks(8).map(octet).collect()
    });
    let present = match has_missing {
        true => Cow::Owned(values.iter().copied().filter(|value| !value.is_nan()).collect()),
        false => Cow::Borrowed(values),
    };
    let (reference, bits) = (floor(least), bits.clamp(1, 32));
    let step = (greatest - reference) / ((1u64 << bits) - 1) as f64;
    let binary_scale = if step > 0.0 { (step.log2().ceil() as i32).max(MIN_BINARY_SCALE) } else { 0 };
    let scaling = Scaling { reference, binary_scale, decimal_scale: 0, bits };
    Ok(Packed { scaling, bitmap, count: present.len(), data: to_octets(&present, scaling) })
}

struct ValueRange {
    least: f64,
    greatest: f64,
    /// Whether any value is missing.
    has_missing: bool,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn value_range(values: &[f64]) -> ValueRange {
    const WIDTH: usize = 16;
    let (mut least, mut greatest) = ([f64::INFINITY; WIDTH], [f64::NEG_INFINITY; WIDTH]);
    let (chunks, rest) = values.as_chunks::<WIDTH>();
    let last: [f64; WIDTH] = std::array::from_fn(|n| rest.get(n).copied().unwrap_or(f64::NAN));
    for chunks in [chunks, &[last]] {
        for chunk in chunks {
            for n in 0..WIDTH {
                least[n] = if chunk[n] < least[n] { chunk[n] } else { least[n] };
                greatest[n] = if chunk[n] > greatest[n] { chunk[n] } else { greatest[n] };
            }
        }
    }
    let has_missing = values.iter().fold(false, |found, value| found | value.is_nan());
    ValueRange {
        least: least.into_iter().fold(f64::INFINITY, f64::min),
        greatest: greatest.into_iter().fold(f64::NEG_INFINITY, f64::max),
        has_missing,
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn to_octets(values: &[f64], scaling: Scaling) -> Vec<u8> {
    let (factor, bits) = (2f64.powi(-scaling.binary_scale), usize::from(scaling.bits));
    let integers = values.iter().map(|value| ((value - scaling.reference) * factor + ROUNDER).to_bits() as u32);
    let mut data = vec![0; (values.len() * bits).div_ceil(8)];
    if bits == 16 {
        for (octets, count) in data.as_chunks_mut().0.iter_mut().zip(integers) {
            *octets = (count as u16).to_be_bytes();
        }
        return data;
    }
    let (mut pending, mut held, mut next) = (0u64, 0, 0);
    for count in integers {
        (pending, held) = (pending << bits | u64::from(count), held + bits);
        if held >= 32 {
            held -= 32;
            data[next..next + 4].copy_from_slice(&((pending >> held) as u32).to_be_bytes());
            next += 4;
        }
    }
    let rest = data.len() - next;
    data[next..].copy_from_slice(&((pending << (32 - held)) as u32).to_be_bytes()[..rest]);
    data
}

/// `None` if `data` is too short for `count` values.
pub fn unpack(mut data: Vec<u8>, count: usize, scaling: Scaling) -> Option<Vec<f64>> {
    let Scaling { reference, binary_scale, decimal_scale, bits } = scaling;
    let (step, factor, width) = (2f64.powi(binary_scale), 10f64.powi(-decimal_scale), usize::from(bits));
    if bits > MAX_BITS || count * width > 8 * data.len() {
        return None;
    }
    let value = |count: f64| (reference + count * step) * factor;
    Some(match bits {
        0 => vec![reference; count],
        16 => data.as_chunks().0[..count].iter().map(|&octets| value(u16::from_be_bytes(octets).into())).collect(),
        _ => {
            data.extend([0; 8]);
            let word = |bit: usize| u64::from_be_bytes(*data[bit / 8..].first_chunk().expect("it is padded"));
            (0..count).map(|n| value((word(n * width) << (n * width % 8) >> (64 - width)) as i64 as f64)).collect()
        }
    })
}
