//! Reading text files as people write them and spreadsheets save them, with hints for the usual typing errors.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::namelist::decode;

/// What to tell someone whose decimal commas have been taken for the ends of cells.
pub const DECIMAL_COMMA: &str = "commas part the cells here, so write decimals with a point";

/// The number of bytes that are tested to tell text from binary data.
const SAMPLE: u64 = 4096;
/// The magic numbers of Excel's two formats.
const WORKBOOKS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];
/// Only opening quotes are a sign of error: the closing ones also stand for minutes and seconds of arc.
const OPENING_QUOTES: [char; 5] = ['‘', '‚', '“', '„', '«'];

/// The text of a file, whatever its encoding and its line ends. Messages call it `name`.
pub fn read_text(path: &Path, name: impl Display) -> Result<String, String> {
    read_bytes(path, name).map(|bytes| decode(&bytes))
}

/// The same for a file with names of places, which a wrong guess at its encoding would spoil.
pub fn read_text_with_names(path: &Path) -> Result<String, String> {
    let (name, bytes) = (path.display(), read_bytes(path, path.display())?);
    if str::from_utf8(&bytes).is_err() && !bytes.contains(&0) {
        log::warn!("{name} is not in UTF-8, and is read as Latin-1; save it as UTF-8 if its names come out wrong");
    }
    Ok(decode(&bytes))
}

fn read_bytes(path: &Path, name: impl Display) -> Result<Vec<u8>, String> {
    let unreadable = |error: std::io::Error| format!("cannot read {name}: {error}");
    let (mut file, mut bytes) = (File::open(path).map_err(unreadable)?, Vec::new());
    (&mut file).take(SAMPLE).read_to_end(&mut bytes).map_err(unreadable)?;
    if WORKBOOKS.iter().any(|mark| bytes.starts_with(mark)) {
        return Err(format!("{name} is a workbook or an archive; save it as CSV"));
    } else if decode(&bytes).contains('\0') {
        return Err(format!("{name} must be plain text, in UTF-8, UTF-16 or Latin-1"));
    }
    file.read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// The `fault` of some `text`, with any typographic quotes in that as its likely cause.
pub fn blame_quotes(fault: String, text: &str) -> String {
    if text.contains(OPENING_QUOTES) { fault + "; retype its typographic quotes as \"" } else { fault }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_read_to_its_end_and_anything_else_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let read = |bytes: &[u8]| {
            std::fs::write(file.path(), bytes).unwrap();
            read_text(file.path(), "it")
        };
        let wide: Vec<_> = "Köln\t7\r\n".repeat(1000).encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(read(&wide), Ok("Köln\t7\n".repeat(1000)));
        assert!(read(b"PK\x03\x04\x14\0").unwrap_err().starts_with("it is a workbook"));
        assert!(read(b"CDF\x01\0\0\0\0").unwrap_err().starts_with("it must be plain text"));
        assert!(read_text(Path::new("/dev/zero"), "it").unwrap_err().starts_with("it must be plain text"));
    }
}
