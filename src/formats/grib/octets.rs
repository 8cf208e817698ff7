//! Numbers as GRIB codes them: big-endian unsigned and sign-and-magnitude integers, and IEEE and IBM floats.

/// A big-endian number.
pub fn unsigned(octets: &[u8]) -> usize {
    octets.iter().fold(0, |number, &octet| number << 8 | usize::from(octet))
}

/// The lowest `N` octets of a number.
pub fn from_unsigned<const N: usize>(number: usize) -> [u8; N] {
    std::array::from_fn(|n| (number >> (8 * (N - 1 - n))) as u8)
}

/// A sign bit and a magnitude.
pub fn signed(octets: &[u8]) -> i64 {
    let magnitude = (unsigned(octets) & !(1 << (8 * octets.len() - 1))) as i64;
    if octets[0] & 0x80 == 0 { magnitude } else { -magnitude }
}

pub fn from_signed<const N: usize>(number: i64) -> [u8; N] {
    from_unsigned(number.unsigned_abs() as usize | usize::from(number < 0) << (8 * N - 1))
}

pub fn ieee(octets: &[u8]) -> f64 {
    f32::from_bits(unsigned(&octets[..4]) as u32).into()
}

pub fn from_ieee(value: f64) -> [u8; 4] {
    (value as f32).to_be_bytes()
}

/// IBM single precision: `sign * fraction * 16^(exponent - 64)`, with a fraction of 24 bits.
pub fn ibm(octets: &[u8]) -> f64 {
    let magnitude = unsigned(&octets[1..4]) as f64 * 16f64.powi(i32::from(octets[0] & 0x7f) - 70);
    if octets[0] & 0x80 == 0 { magnitude } else { -magnitude }
}

/// Encodes IBM single precision. `round` rounds the fraction to its 24 bits.
pub fn from_ibm(value: f64, round: fn(f64) -> f64) -> [u8; 4] {
    let fraction = |exponent: u8| round(value * 16f64.powi(70 - i32::from(exponent))).abs();
    let estimate = (64.0 + value.abs().log2() / 4.0).clamp(0.0, 127.0) as u8;
    let exponent = (estimate..127).find(|&exponent| fraction(exponent) < 16_777_216.0).unwrap_or(127);
    let [high, middle, low] = from_unsigned(fraction(exponent) as usize);
    [exponent | u8::from(value < 0.0) << 7, high, middle, low]
}
