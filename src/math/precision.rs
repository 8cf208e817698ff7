//! Single or double precision.

/// The precision of the model's fields.
#[cfg(not(feature = "double"))]
pub type Real = f32;
/// The precision of the model's fields.
#[cfg(feature = "double")]
pub type Real = f64;

/// A value in double precision, whichever precision `Real` has.
#[inline(always)]
pub fn wide(value: impl Into<f64>) -> f64 {
    value.into()
}
