//! A decoder of WMO BUFR, editions 2 to 4; Manual on Codes, FM 94.
//!
//! ecCodes supplies tables B and D, once for each template. As with GRIB we decode the octets ourselves, which is fast
//! and cannot crash on a damaged message.

mod tables;
mod unpack;

pub use tables::Tables;

use super::Batch;
use super::decoding::add_reports;
use super::platform::Platform;
use super::subset::Header;
use crate::formats::grib::octets::unsigned;

/// The sections of a message.
struct Sections<'a> {
    edition: u8,
    /// Section 1, of at least 17 octets.
    identification: &'a [u8],
    subsets: usize,
    is_compressed: bool,
    descriptors: &'a [u8],
    data: &'a [u8],
}

/// Where the next message starts.
pub fn find_message(bytes: &[u8]) -> Option<usize> {
    bytes.windows(8).position(|start| start.starts_with(b"BUFR") && (2..=4).contains(&start[7]))
}

pub fn read(bytes: &[u8], tables: &mut Tables, batch: &mut Batch) {
    let (mut next, mut number) = (0, 0);
    while let Some(start) = find_message(&bytes[next..]).map(|skipped| next + skipped) {
        report_missing_start(&bytes[next..start], next, number, batch);
        number += 1;
        let place = format!("message {number} at byte {start}");
        let outcome = whole_message(&bytes[start..]).and_then(|message| {
            next = start + message.len();
            read_message(message, &place, tables, batch)
        });
        if let Err(cause) = outcome {
            batch.damaged.push(format!("{place}: {cause}"));
        }
        // Without a length to trust, go on at the next message that can be found.
        if next <= start {
            next = find_message(&bytes[start + 4..]).map_or(bytes.len(), |skipped| start + 4 + skipped);
        }
    }
    report_missing_start(&bytes[next..], next, number, batch);
}

/// Reports a message that has lost its start. GTS bulletin headers lie between messages, and are text, so a `7777`
/// after binary data belongs to such a message.
fn report_missing_start(gap: &[u8], start: usize, messages: usize, batch: &mut Batch) {
    let is_binary = |bytes: &[u8]| bytes.contains(&0) && bytes.iter().any(|byte| !byte.is_ascii());
    if gap.windows(4).rposition(|mark| mark == b"7777").is_some_and(|end| is_binary(&gap[..end])) {
        batch.damaged.push(format!("byte {start}, after {messages} messages: a message lacks its start"));
    }
}

fn whole_message(bytes: &[u8]) -> Result<&[u8], String> {
    let len = unsigned(&bytes[4..7]);
    let message = bytes.get(..len).ok_or_else(|| format!("the file ends after {} of its {len} bytes", bytes.len()))?;
    if len >= 12 && message.ends_with(b"7777") { Ok(message) } else { Err("it does not end where it says".into()) }
}

fn read_message(message: &[u8], place: &str, tables: &mut Tables, batch: &mut Batch) -> Result<(), String> {
    let sections = Sections::of(message).ok_or("its sections do not fit its length")?;
    let subsets = unpack::subsets(tables.template(&sections)?, &sections)?;
    for (number, subset) in (1..).zip(&subsets) {
        if let Err(cause) = add_reports(subset, Platform::of(subset)?, &mut batch.reports) {
            batch.damaged.push(format!("{place}, subset {number}: {cause}"));
        }
    }
    Ok(())
}

impl<'a> Sections<'a> {
    fn of(message: &'a [u8]) -> Option<Self> {
        let (edition, mut rest) = (message[7], &message[8..message.len() - 4]);
        let mut next = |least: usize| {
            let section;
            (section, rest) = rest.split_at_checked(unsigned(rest.get(..3)?))?;
            (section.len() >= least).then_some(section)
        };
        let identification = next(if edition == 4 { 22 } else { 17 })?;
        if identification[if edition == 4 { 9 } else { 7 }] & 0x80 != 0 {
            next(4)?;
        }
        let (description, data) = (next(9)?, next(4)?);
        let (subsets, is_compressed) = (unsigned(&description[4..6]), description[6] & 0x40 != 0);
        Some(Self { edition, identification, subsets, is_compressed, descriptors: &description[7..], data: &data[4..] })
    }

    fn header(&self) -> Header {
        let octets = self.identification;
        let pair = |at: usize| u16::from_be_bytes([octets[at], octets[at + 1]]);
        if self.edition == 4 {
            return Header {
                centre: pair(4),
                subcentre: Some(pair(6)).filter(|&code| code != u16::MAX),
                update: octets[8],
                category: octets[10],
                subcategory: Some(octets[11]).filter(|&code| code != u8::MAX),
                local_subcategory: octets[12],
            };
        }
        Header {
            centre: octets[5].into(),
            subcentre: (octets[4] != u8::MAX).then_some(octets[4].into()),
            update: octets[6],
            category: octets[8],
            subcategory: None,
            local_subcategory: octets[9],
        }
    }
}
