//! A namelist value as it was written, and its conversion to Fortran's logical, integer, real and character types.

use std::fmt;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take_while1;
use nom::character::complete::{char, one_of};
use nom::combinator::{all_consuming, opt, recognize};
use nom::sequence::preceded;

use super::Location;

/// One value as it was written.
#[derive(Clone, Debug)]
pub struct Literal {
    /// Without the quotes around it.
    pub text: String,
    pub quoted: bool,
    pub at: Location,
}

impl Literal {
    /// Fortran's rule: an optional dot, then `T` or `F`, then anything.
    pub fn logical(&self) -> Option<bool> {
        let word = self.unquoted()?;
        match word.strip_prefix('.').unwrap_or(word).chars().next()? {
            't' | 'T' => Some(true),
            'f' | 'F' => Some(false),
            _ => None,
        }
    }

    /// A whole number that fits Fortran's default integer. `3.0` counts as 3.
    pub fn integer(&self) -> Option<i32> {
        self.real().filter(|x| x.fract() == 0.0 && x.abs() <= f64::from(i32::MAX)).map(|x| x as i32)
    }

    /// A finite number. Its exponent starts with `e`, `d`, `q` or a bare sign.
    pub fn real(&self) -> Option<f64> {
        let sign = || one_of::<_, _, ()>("+-");
        let digits = || take_while1(|c: char| c.is_ascii_digit());
        let mantissa = recognize((opt(sign()), opt(digits()), opt((char('.'), opt(digits())))));
        let exponent =
            alt((preceded(one_of("eEdDqQ"), recognize((opt(sign()), digits()))), recognize((sign(), digits()))));
        let (_, (mantissa, exponent)) = all_consuming((mantissa, opt(exponent))).parse(self.unquoted()?).ok()?;
        format!("{mantissa}e{}", exponent.unwrap_or("0")).parse().ok().filter(|x: &f64| x.is_finite())
    }

    /// The text without the blanks that Fortran strings are padded with.
    pub fn string(&self) -> &str {
        self.text.trim()
    }

    fn unquoted(&self) -> Option<&str> {
        (!self.quoted).then_some(&self.text)
    }
}

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.quoted { write!(f, "'{}'", self.string()) } else { f.write_str(&self.text) }
    }
}
