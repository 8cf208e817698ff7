//! Hints for the errors that word processors and spreadsheets put into a text: typographic quotes and dashes, and
//! decimal commas. Each hint is the end of an error message.

pub const TYPOGRAPHIC_QUOTES: [char; 10] = ['‘', '’', '‚', '“', '”', '„', '«', '»', '´', '`'];
const DASHES: [char; 3] = ['–', '—', '−'];

pub const DECIMAL_POINT: &str = "; write decimals with a point";

/// The advice for a text in which a word starts with a typographic quote, or a number with a dash.
pub fn typography(text: &str) -> Option<&'static str> {
    text.split(|c: char| c.is_whitespace() || ",;|".contains(c)).find_map(|word| {
        if word.starts_with(TYPOGRAPHIC_QUOTES) {
            return Some("; remove the typographic quotes, or retype them as plain ones");
        }
        let is_number = word.strip_prefix(DASHES)?.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        is_number.then_some("; retype the typographic dash as -")
    })
}

/// Whether a comma stands between two digits.
pub fn has_decimal_comma(text: &str) -> bool {
    text.as_bytes().windows(3).any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']))
}
