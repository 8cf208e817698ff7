//! Unpacks BUFR's data section (section 4), compressed or not, with the operators of table C, replications and
//! associated fields.

use std::collections::HashMap;

use super::Sections;
use super::tables::{ElementType, Node, TableBEntry, Template};
use crate::formats::observations::elements::Element;
use crate::formats::observations::subset::Subset;

/// A bound on the memory and time that a damaged message can take. A sonde's levels of each second have 100 000 values.
const MAX_VALUES: usize = 1 << 24;
/// The short delayed replication factor, of one bit: a part of a template is either there or not.
const SHORT_DELAYED_REPLICATION: Element = 31_000;

pub fn subsets(template: &Template, sections: &Sections) -> Result<Vec<Subset>, String> {
    let mut subsets = vec![Subset::new(sections.header()); sections.subsets];
    let mut bits = Bits { octets: sections.data, at: 0 };
    let mut budget = MAX_VALUES;
    // Compressed subsets are unpacked side by side, and others one after the other.
    let at_once = if sections.is_compressed { sections.subsets.max(1) } else { 1 };
    let mut is_cut_short = false;
    for (done, subsets) in subsets.chunks_mut(at_once).enumerate() {
        let mut unpacker = Unpacker {
            template,
            bits: &mut bits,
            budget: &mut budget,
            is_compressed: sections.is_compressed,
            is_last: (done + 1) * at_once == sections.subsets,
            raw: vec![None; subsets.len()],
            associated: vec![None; subsets.len()],
            subsets,
            changes: OperatorState::default(),
            rows: 0,
            is_past_data: false,
        };
        unpacker.walk(&template.nodes, 0)?;
        is_cut_short = unpacker.is_past_data;
    }
    // Writers pad with a few octets at most.
    let left_over = &sections.data[bits.at.div_ceil(8)..];
    if !is_cut_short && left_over.len() > 4 && left_over.iter().any(|&octet| octet != 0) {
        return Err("it has more data than its descriptors describe".into());
    }
    Ok(subsets)
}

struct Bits<'a> {
    octets: &'a [u8],
    at: usize,
}

impl Bits<'_> {
    fn take(&mut self, width: i32) -> Result<u64, String> {
        let width =
            usize::try_from(width).ok().filter(|&width| width < 64).ok_or("a number has an impossible width")?;
        let end = self.at + width;
        let octets = self.octets.get(self.at / 8..end.div_ceil(8)).ok_or("its data end before its descriptors do")?;
        self.at = end;
        let joined = octets.iter().fold(0, |joined, &octet| (joined << 8) | u128::from(octet));
        Ok((joined >> (end.next_multiple_of(8) - end)) as u64 & ((1 << width) - 1))
    }

    fn characters(&mut self, count: i32) -> Result<Vec<u8>, String> {
        (0..count).map(|_| Ok(self.take(8)? as u8)).collect()
    }
}

/// The changes that operators of table C have put in force: 2 01, 2 02, 2 07, 2 08, 2 04 and 2 03, in this order.
#[derive(Default)]
struct OperatorState {
    width: i32,
    scale: i32,
    /// Decimal digits that are added to scale, reference and width together.
    digits: i32,
    characters: i32,
    associated_widths: Vec<i32>,
    /// While it is above 0, the data are new references.
    reference_width: i32,
    references: HashMap<Element, i64>,
}

struct Unpacker<'a, 'b> {
    template: &'a Template,
    bits: &'a mut Bits<'b>,
    budget: &'a mut usize,
    is_compressed: bool,
    /// No other subset follows.
    is_last: bool,
    subsets: &'a mut [Subset],
    /// The latest number and its associated field, for each subset.
    raw: Vec<Option<u64>>,
    associated: Vec<Option<u64>>,
    changes: OperatorState,
    rows: u32,
    /// What follows is quality information about the data: confidences, statistics or substituted values.
    is_past_data: bool,
}

impl Unpacker<'_, '_> {
    fn walk(&mut self, nodes: &[Node], row: u32) -> Result<(), String> {
        // An empty replication takes time too.
        self.spend(1)?;
        for node in nodes {
            if self.is_past_data && self.is_last {
                break;
            }
            self.spend(self.subsets.len())?;
            match *node {
                Node::Element(element) => self.element(element, row)?,
                Node::Operator { x, y } => self.operator(x, y as i32)?,
                Node::Local(width) => self.associated_field().and_then(|()| self.numbers(width as i32, true))?,
                Node::Fixed(count, ref body) => self.replicate(count.into(), body)?,
                Node::Delayed(element, ref body) => {
                    self.numbers(self.template.entries[&element].width, false)?;
                    match (element, self.raw[0].unwrap_or(0)) {
                        (_, 0) => {}
                        (SHORT_DELAYED_REPLICATION, _) => self.walk(body, row)?,
                        (_, count) => self.replicate(count, body)?,
                    }
                }
            }
        }
        Ok(())
    }

    fn spend(&mut self, values: usize) -> Result<(), String> {
        *self.budget = self.budget.checked_sub(values).ok_or_else(|| format!("it has over {MAX_VALUES} values"))?;
        Ok(())
    }

    fn replicate(&mut self, count: u64, body: &[Node]) -> Result<(), String> {
        (0..count).try_for_each(|_| {
            self.rows += 1;
            self.walk(body, self.rows)
        })
    }

    fn operator(&mut self, x: u32, y: i32) -> Result<(), String> {
        let (changes, signed) = (&mut self.changes, if y == 0 { 0 } else { y - 128 });
        match (x, y) {
            (1, _) => changes.width = signed,
            (2, _) => changes.scale = signed,
            (3, 0) => changes.references.clear(),
            (3, 255) => changes.reference_width = 0,
            (3, _) => changes.reference_width = y,
            (4, 0) => drop(changes.associated_widths.pop()),
            (4, _) if changes.associated_widths.len() < 8 => changes.associated_widths.push(y),
            (5, _) => self.text(None, y)?,
            (7, 0..=9) => changes.digits = y,
            (8, _) => changes.characters = y,
            (22..=25 | 32 | 35 | 36, 0) | (37, 0 | 255) => self.is_past_data = true,
            _ => return Err(format!("foehn does not know the operator 2{x:02}{y:03}")),
        }
        Ok(())
    }

    fn element(&mut self, element: Element, row: u32) -> Result<(), String> {
        if let width @ 1.. = self.changes.reference_width {
            self.numbers(width, false)?;
            let (coded, sign) = (self.raw[0].unwrap_or(0) as i64, 1 << (width - 1));
            self.changes.references.insert(element, if coded & sign == 0 { coded } else { -(coded ^ sign) });
            return Ok(());
        }
        // Operators do not apply to class 31, the data description qualifiers.
        let is_plain = element / 1000 == 31;
        let TableBEntry { form, width, scale, reference } = self.entry(element, is_plain);
        self.associated.fill(None);
        if !is_plain {
            self.associated_field()?;
        }
        if form == ElementType::Text {
            return self.text(Some((element, row)), width / 8);
        }
        self.numbers(width, width > 1)?;
        if !self.is_past_data {
            let power = 10_f64.powi(scale.abs());
            let scaled = |whole: f64| if scale > 0 { whole / power } else { whole * power };
            for ((subset, raw), associated) in self.subsets.iter_mut().zip(&self.raw).zip(&self.associated) {
                let number = raw.map_or(f64::NAN, |raw| scaled(raw as f64 + reference as f64));
                subset.push(element, row, number, associated.map_or(f64::NAN, |field| field as f64));
            }
        }
        Ok(())
    }

    fn entry(&self, element: Element, is_plain: bool) -> TableBEntry {
        let (mut entry, changes) = (self.template.entries[&element], &self.changes);
        entry.reference = changes.references.get(&element).copied().unwrap_or(entry.reference);
        match entry.form {
            ElementType::Text if changes.characters > 0 => entry.width = 8 * changes.characters,
            ElementType::Quantity if !is_plain => {
                entry.width += changes.width + (10 * changes.digits + 2) / 3;
                entry.scale += changes.scale + changes.digits;
                entry.reference = entry.reference.saturating_mul(10_i64.pow(changes.digits as u32));
            }
            _ => {}
        }
        entry
    }

    fn associated_field(&mut self) -> Result<(), String> {
        if let width @ 1.. = self.changes.associated_widths.iter().sum::<i32>() {
            // All bits set is a missing field, unless there is but one.
            self.numbers(width, width > 1)?;
            std::mem::swap(&mut self.raw, &mut self.associated);
        }
        Ok(())
    }

    /// Fills `raw`. Compressed data are a local reference value, the width of the increments, and an increment for each
    /// subset.
    fn numbers(&mut self, width: i32, may_be_missing: bool) -> Result<(), String> {
        let known = |number: u64, width: i32| Some(number).filter(|_| !may_be_missing || number != (1 << width) - 1);
        let least = self.bits.take(width)?;
        let increment_width = if self.is_compressed { self.bits.take(6)? as i32 } else { 0 };
        for raw in &mut self.raw {
            *raw = match increment_width {
                0 => known(least, width),
                _ => {
                    known(self.bits.take(increment_width)?, increment_width).and_then(|step| known(least + step, width))
                }
            };
        }
        Ok(())
    }

    /// Reads a character string, and keeps it if it has an element and a row.
    fn text(&mut self, place: Option<(Element, u32)>, characters: i32) -> Result<(), String> {
        let common = self.bits.characters(characters)?;
        // Each subset gets a copy, in which eight letters take the room of a number.
        self.spend(self.subsets.len() * (common.len() / 8))?;
        let own_characters = if self.is_compressed { self.bits.take(6)? as i32 } else { 0 };
        for subset in self.subsets.iter_mut() {
            let own = self.bits.characters(own_characters)?;
            if let Some((element, row)) = place {
                subset.push_text(element, row, if own.is_empty() { &common } else { &own });
            }
        }
        Ok(())
    }
}
