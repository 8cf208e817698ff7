//! Expands the descriptors of a BUFR message into a template, with the WMO's and the centres' tables B and D as ecCodes
//! has them.

use std::collections::{BTreeSet, HashMap};

use super::Sections;
use crate::formats::grib::eccodes::Message;
use crate::formats::grib::octets::from_unsigned;
use crate::formats::observations::elements::Element;

/// No real template nests its sequences and replications deeper.
const MAX_NESTING: usize = 24;
/// A bound on the descriptors of a template, with those of its sequences. Real ones have some hundreds.
const MAX_DESCRIPTORS: usize = 1 << 18;

/// How an element is packed: its row of table B.
#[derive(Clone, Copy)]
pub struct TableBEntry {
    pub form: ElementType,
    pub width: i32,
    pub scale: i32,
    pub reference: i64,
}

/// The kind of an element's unit.
#[derive(Clone, Copy, PartialEq)]
pub enum ElementType {
    Quantity,
    /// Of a code table or a flag table.
    Code,
    Text,
}

pub enum Node {
    Element(Element),
    /// An operator descriptor `2 X Y` of table C.
    Operator {
        x: u32,
        y: u32,
    },
    /// A local element of this many bits (operator 2 06), which no table needs to know.
    Local(u32),
    /// A replication with a fixed count.
    Fixed(u32, Vec<Node>),
    /// A delayed replication, whose count is in the data as this element.
    Delayed(Element, Vec<Node>),
}

pub struct Template {
    pub nodes: Vec<Node>,
    pub entries: HashMap<Element, TableBEntry>,
}

/// A cache of templates and table B entries. ecCodes reads table B anew for each query, which takes some 30 ms.
#[derive(Default)]
pub struct Tables {
    /// By the octets that choose their tables, and by their descriptors.
    templates: HashMap<Vec<u8>, Result<Template, String>>,
    /// By those octets alone.
    entries: HashMap<[u8; 22], HashMap<Element, TableBEntry>>,
}

impl Tables {
    pub(super) fn template(&mut self, sections: &Sections) -> Result<&Template, String> {
        let identification = plain_identification(sections);
        let key = [&identification[..], sections.descriptors].concat();
        let make =
            || Template::new(&identification, sections.descriptors, self.entries.entry(identification).or_default());
        self.templates.entry(key).or_insert_with(make).as_ref().map_err(String::clone)
    }
}

/// A section 1 of edition 4 with nothing but the master table, the centre and the versions of the tables.
fn plain_identification(sections: &Sections) -> [u8; 22] {
    let (own, mut plain) = (sections.identification, [0; 22]);
    (plain[2], plain[3]) = (22, own[3]);
    if sections.edition == 4 {
        plain[4..8].copy_from_slice(&own[4..8]);
        plain[13..15].copy_from_slice(&own[13..15]);
    } else {
        (plain[5], plain[7]) = (own[5], own[4]);
        plain[13..15].copy_from_slice(&own[10..12]);
    }
    plain
}

/// A message without data, through which ecCodes is asked for its tables, so that it never sees a damaged message.
fn probe(identification: &[u8], elements: &[Element]) -> Result<Message, String> {
    let descriptors: Vec<u8> = elements.iter().flat_map(|code| [(code / 1000) as u8, (code % 1000) as u8]).collect();
    let description = [&from_unsigned::<3>(7 + descriptors.len())[..], &[0, 0, 1, 0x80], &descriptors].concat();
    let body = [identification, &description, &[0, 0, 4, 0], b"7777"].concat();
    let message = [&b"BUFR"[..], &from_unsigned::<3>(8 + body.len()), &[4], &body].concat();
    Message::new(&message).map_err(|error| error.to_string())
}

impl Template {
    /// It adds its elements to those that are `known`.
    fn new(identification: &[u8], octets: &[u8], known: &mut HashMap<Element, TableBEntry>) -> Result<Self, String> {
        let decimal =
            |pair: &[u8]| u32::from(pair[0] >> 6) * 100_000 + u32::from(pair[0] & 63) * 1000 + u32::from(pair[1]);
        let descriptors: Vec<_> = octets.chunks_exact(2).map(decimal).collect();
        let mut expansion = Expansion { tables: probe(identification, &[1001])?, elements: BTreeSet::new(), count: 0 };
        let nodes = expansion.nodes(&descriptors, 0);
        let Expansion { tables, elements, .. } = expansion;
        drop(tables);
        let versions = |cause| {
            let (centre, [master, local]) = (identification[5], [identification[13], identification[14]]);
            format!("{cause} (master table version {master}, local version {local} of centre {centre})")
        };
        let nodes = nodes.map_err(versions)?;
        if elements.is_empty() {
            return Err(versions("it describes no element".into()));
        }
        let new: Vec<_> = elements.iter().copied().filter(|element| !known.contains_key(element)).collect();
        if !new.is_empty() {
            known.extend(entries(identification, &new).map_err(versions)?);
        }
        Ok(Self { nodes, entries: elements.into_iter().map(|element| (element, known[&element])).collect() })
    }
}

fn entries(identification: &[u8], elements: &[Element]) -> Result<HashMap<Element, TableBEntry>, String> {
    let table = probe(identification, elements)?;
    let column = |key| table.integers(key).map_err(|error| error.to_string());
    let (widths, scales) = (column(c"expandedOriginalWidths")?, column(c"expandedOriginalScales")?);
    let references = column(c"expandedOriginalReferences")?;
    let types = table.texts(c"expandedTypes").map_err(|error| error.to_string())?;
    let entry = |n: usize| {
        let form = match &types.get(n)?[..] {
            "string" => ElementType::Text,
            "table" | "flag" => ElementType::Code,
            _ => ElementType::Quantity,
        };
        let small = |column: &[_]| i16::try_from(*column.get(n)?).ok().map(i32::from);
        Some(TableBEntry { form, width: small(&widths)?, scale: small(&scales)?, reference: *references.get(n)? })
    };
    let unknown = |element| format!("ecCodes' tables lack the element {element:06}");
    elements.iter().enumerate().map(|(n, &code)| Ok((code, entry(n).ok_or_else(|| unknown(code))?))).collect()
}

struct Expansion {
    tables: Message,
    /// Those that were met.
    elements: BTreeSet<Element>,
    /// Of all descriptors that were met.
    count: usize,
}

impl Expansion {
    fn nodes(&mut self, mut descriptors: &[u32], depth: usize) -> Result<Vec<Node>, String> {
        if depth > MAX_NESTING {
            return Err("its descriptors nest without end".into());
        }
        let mut nodes = Vec::new();
        while let Some(&descriptor) = descriptors.split_off_first() {
            self.count += 1;
            if self.count > MAX_DESCRIPTORS {
                return Err(format!("it has over {MAX_DESCRIPTORS} descriptors, with those of its sequences"));
            }
            let (x, y) = (descriptor / 1000 % 100, descriptor % 1000);
            let mut take = |count: u32| {
                descriptors
                    .split_off(..count as usize)
                    .ok_or_else(|| format!("too few descriptors follow {descriptor}"))
            };
            match descriptor / 100_000 {
                // Some writers pad the section with zeros.
                0 if descriptor == 0 => {}
                0 => nodes.push(Node::Element(self.note(descriptor))),
                1 if y > 0 => nodes.push(Node::Fixed(y, self.nodes(take(x)?, depth + 1)?)),
                1 => match take(1)?[0] {
                    count @ 31_000..=31_002 => {
                        nodes.push(Node::Delayed(self.note(count), self.nodes(take(x)?, depth + 1)?));
                    }
                    other => return Err(format!("foehn cannot replicate by {other:06}")),
                },
                2 if x == 6 => nodes.push(take(1).map(|_| Node::Local(y))?),
                2 => nodes.push(Node::Operator { x, y }),
                _ => {
                    let members = self.sequence(descriptor);
                    let members = members.ok_or_else(|| format!("ecCodes' tables lack the sequence {descriptor}"))?;
                    nodes.extend(self.nodes(&members, depth + 1)?);
                }
            }
        }
        Ok(nodes)
    }

    fn note(&mut self, element: Element) -> Element {
        self.elements.insert(element);
        element
    }

    /// The members of a sequence descriptor, from table D.
    fn sequence(&mut self, descriptor: u32) -> Option<Vec<u32>> {
        self.tables.set_integer(c"sequences", descriptor.into()).ok()?;
        self.tables.integers(c"sequences").ok()?.into_iter().map(|member| member.try_into().ok()).collect()
    }
}
