//! One subset of a BUFR message, or one record of a `cdfin_*` file: its elements in the order of their template.

use super::elements::{ASSOCIATED_SIGNIFICANCE, Element};

/// From section 1 of a message.
#[derive(Clone, Copy, Default)]
pub struct Header {
    pub centre: u16,
    pub subcentre: Option<u16>,
    pub update: u8,
    /// WMO's common code table C-13.
    pub category: u8,
    pub subcategory: Option<u8>,
    pub local_subcategory: u8,
}

#[derive(Clone, Copy)]
pub struct Value {
    pub element: Element,
    /// 0 outside any replication; otherwise a number that is unique to one repetition of one replication.
    pub row: u32,
    /// NaN if it is missing, or a text.
    pub number: f64,
    /// Its associated field flags it as suspect.
    pub is_suspect: bool,
}

#[derive(Clone, Default)]
pub struct Subset {
    pub header: Header,
    pub values: Vec<Value>,
    texts: Vec<(Element, String)>,
    /// The associated field significance (code table 0 31 021) for the associated fields that follow.
    associated_significance: u8,
}

/// Some of the values of a subset.
#[derive(Clone, Copy)]
pub struct Elements<'a>(pub &'a [Value]);

impl Subset {
    pub fn new(header: Header) -> Self {
        Self { header, ..Self::default() }
    }

    /// `associated` is the field that precedes the number, or NaN.
    pub fn push(&mut self, element: Element, row: u32, number: f64, associated: f64) {
        if element == ASSOCIATED_SIGNIFICANCE {
            self.associated_significance = number as u8;
        }
        let is_suspect = matches!((self.associated_significance, associated as u8), (1 | 8, 1) | (2, 2 | 3));
        self.values.push(Value { element, row, number, is_suspect });
    }

    /// A missing text has all bits set, or none.
    pub fn push_text(&mut self, element: Element, row: u32, bytes: &[u8]) {
        self.push(element, row, f64::NAN, f64::NAN);
        let printable = bytes.iter().filter(|byte| (b' '..=b'~').contains(byte));
        let text: String = printable.map(|&byte| char::from(byte)).collect();
        if !text.trim().is_empty() {
            self.texts.push((element, text.trim().into()));
        }
    }

    pub fn text(&self, elements: &[Element]) -> Option<&str> {
        elements
            .iter()
            .find_map(|&element| self.texts.iter().find(|(own, _)| *own == element))
            .map(|(_, text)| &text[..])
    }

    pub fn all(&self) -> Elements<'_> {
        Elements(&self.values)
    }
}

impl<'a> Elements<'a> {
    /// Whether the template has one of them, missing or not.
    pub fn has(self, elements: &[Element]) -> bool {
        self.0.iter().any(|value| elements.contains(&value.element))
    }

    /// The first of `elements` that is not missing. Only its first occurrence counts: later ones mean something else.
    pub fn find(self, elements: &[Element]) -> Option<&'a Value> {
        let first = |&element: &Element| self.0.iter().find(|value| value.element == element);
        elements.iter().filter_map(first).find(|value| !value.number.is_nan())
    }

    pub fn any(self, elements: &[Element]) -> f64 {
        self.find(elements).map_or(f64::NAN, |value| value.number)
    }

    pub fn number(self, element: Element) -> f64 {
        self.any(&[element])
    }

    pub fn positions(self, element: Element) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(move |&at| self.0[at].element == element)
    }

    /// The positions of `elements`, each with that of the last of `qualifiers` before it. An element of the classes
    /// 1 to 9 holds for all that follows, until it comes again.
    pub fn qualified(
        self,
        elements: &[Element],
        qualifiers: &[Element],
    ) -> impl Iterator<Item = (usize, Option<usize>)> {
        let mut last = None;
        self.0.iter().enumerate().filter_map(move |(at, value)| {
            let before = if qualifiers.contains(&value.element) { last.replace(at) } else { last };
            elements.contains(&value.element).then_some((at, before))
        })
    }

    /// The number at a position; NaN without one.
    pub fn number_at(self, at: Option<usize>) -> f64 {
        at.map_or(f64::NAN, |at| self.0[at].number)
    }

    /// An entry of a code table.
    pub fn code(self, element: Element) -> Option<u32> {
        self.find(&[element]).map(|value| value.number as u32)
    }

    /// Whether one of `bits` is set in a flag table of this `width`. WMO counts bits from 1 at the left.
    pub fn has_flag(self, element: Element, width: u32, bits: &[u32]) -> bool {
        let flags = self.code(element).filter(|&flags| flags != (1 << width) - 1).unwrap_or(0);
        bits.iter().any(|bit| (flags >> (width - bit)) & 1 == 1)
    }
}

/// The first that is not missing.
pub fn first_of<const N: usize>(numbers: [f64; N]) -> f64 {
    numbers.into_iter().find(|number| !number.is_nan()).unwrap_or(f64::NAN)
}
