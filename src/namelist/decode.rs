//! The detection of a text file's encoding (UTF-8, UTF-16 or Latin-1) and line ends. Every file that users write is
//! read through here.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The size limit of a file: a thousand times the longest real namelist.
const MAX_BYTES: u64 = 16 << 20;

/// The text of a file of settings, such as a namelist or a list of stations. One that is far too long is not read.
pub fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    if File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(io::Error::other(format!("it has over {} MiB, which no such file has", MAX_BYTES >> 20)));
    }
    Ok(decode(&bytes))
}

/// Decodes UTF-8, UTF-16 or, failing those, Latin-1. The byte-order mark is dropped and every line ends in `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => {
            let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
            str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(latin1).collect(), str::to_owned)
        }
    };
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    char::decode_utf16(units).map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// Latin-1, with the quotes and the dash of Windows-1252, so that an error can name them.
fn latin1(byte: u8) -> char {
    match byte {
        0x91 => '‘',
        0x92 => '’',
        0x93 => '“',
        0x94 => '”',
        0x96 => '–',
        _ => char::from(byte),
    }
}
