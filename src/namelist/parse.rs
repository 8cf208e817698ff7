//! The grammar of Fortran namelist input: groups, designators with subscripts, repeat counts, null values and comments.
//! Tokens are `nom` parsers; the loops around them choose the error messages.

use std::sync::Arc;

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_till, take_till1, take_while, take_while_m_n, take_while1};
use nom::character::complete::{char, digit1, i32 as integer, one_of, satisfy, space0};
use nom::combinator::{not, opt, peek, recognize, verify};
use nom::multi::{many0_count, separated_list1};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Offset, Parser};

use super::slips::TYPOGRAPHIC_QUOTES;
use super::{Assignment, Group, Literal, Location, RepeatedValue, Subscript, SyntaxError};

/// More values than any array of a weather model's namelist holds.
const MAX_REPEAT: usize = 10_000;
/// The most characters of a line that an error message quotes.
const MAX_QUOTED_CHARS: usize = 60;
/// More characters than a complex number has. Without a limit, the search would take quadratic time on a long line.
const MAX_COMPLEX_CHARS: usize = 250;

/// The groups of a file, in order. Text between groups is skipped, as in Fortran.
pub fn parse(file: &str, text: &str) -> Result<Vec<Group>, SyntaxError> {
    let newlines = text.match_indices('\n').map(|(offset, _)| offset).collect();
    Source { name: file.into(), text, newlines: Some(newlines) }.groups()
}

/// `key = values, ...` outside any group, as on a command line. No group can end here, so a path needs no quotes.
pub fn parse_assignments(origin: &str, text: &str) -> Result<Vec<Assignment>, SyntaxError> {
    let source = Source { name: origin.into(), text, newlines: None };
    match source.assignments(text)? {
        ("", assignments) => Ok(assignments),
        (rest, _) => Err(source.unexpected(rest)),
    }
}

type Token<'a, T> = IResult<&'a str, T, ()>;
type Parsed<'a, T> = Result<(&'a str, T), SyntaxError>;

struct Source<'a> {
    name: Arc<str>,
    text: &'a str,
    /// Offsets of the line ends, if the text is a file.
    newlines: Option<Vec<usize>>,
}

impl<'a> Source<'a> {
    fn groups(&self) -> Result<Vec<Group>, SyntaxError> {
        if let Some(offset) = self.text.trim_end_matches('\0').find('\0') {
            return Err(self.error(&self.text[offset..], "this is not a text file in UTF-8, UTF-16 or Latin-1"));
        }
        let mut groups = Vec::new();
        let mut rest = skip_blanks(self.text);
        while !rest.is_empty() {
            rest = skip_blanks(match self.group(rest) {
                Some(Ok((after, group))) => {
                    groups.push(group);
                    after
                }
                Some(Err(error)) if self.starts_line(rest) => return Err(error),
                // Free text, in which a word may start with `&` or `$` by chance.
                _ => rest.trim_start_matches(|c: char| !c.is_whitespace() && c != '!'),
            });
        }
        Ok(groups)
    }

    /// The group that starts at `input`, if one does.
    fn group(&self, input: &'a str) -> Option<Parsed<'a, Group>> {
        let (body, name) = group_start(input).ok()?;
        Some(self.assignments(body).and_then(|(rest, assignments)| {
            let (rest, closed) = match group_end(rest) {
                Ok((rest, _)) => (rest, true),
                Err(_)
                    if rest.is_empty()
                        || (self.starts_line(rest) && rest.starts_with('&') && group_start(rest).is_ok()) =>
                {
                    (rest, false)
                }
                Err(_) => return Err(self.unexpected(rest)),
            };
            Ok((rest, Group { name: name.to_ascii_uppercase(), at: self.location(input), assignments, closed }))
        }))
    }

    fn assignments(&self, input: &'a str) -> Parsed<'a, Vec<Assignment>> {
        let mut assignments = Vec::new();
        let mut rest = skip_blanks(skip_blanks(input).trim_start_matches(','));
        while let Ok((values, Designator { key, subscripts, component })) = designator(rest) {
            let (after, repeated_values) = self.values(values, key)?;
            assignments.push(Assignment {
                key: key.to_ascii_lowercase(),
                at: self.location(rest),
                subscripts: subscripts.unwrap_or_default(),
                component: component.map(str::to_ascii_lowercase),
                repeated_values,
            });
            rest = after;
        }
        Ok((rest, assignments))
    }

    /// Everything from an `=` to the next key or the end of the group.
    fn values(&self, input: &'a str, key: &str) -> Parsed<'a, Vec<RepeatedValue>> {
        let mut repeated_values: Vec<RepeatedValue> = Vec::new();
        let mut awaits_value = true;
        let mut rest = skip_blanks(input);
        while !self.ends_values(rest) {
            if let Some(after) = rest.strip_prefix([',', ';']) {
                if awaits_value {
                    repeated_values.push(RepeatedValue { repeat: 1, value: None });
                }
                awaits_value = true;
                rest = skip_blanks(after);
            } else {
                let (after, repeated) = self.repeated_value(rest)?;
                repeated_values.push(repeated);
                awaits_value = false;
                rest = skip_blanks(after);
            }
        }
        let last = repeated_values.last().and_then(|repeated| repeated.value.as_ref());
        let dots = last.is_some_and(|last| !last.quoted && last.text.bytes().all(|byte| byte == b'.'));
        let may_be_cut =
            repeated_values.is_empty() || !self.before(rest).ends_with(|c: char| c.is_whitespace() || c == ',');
        if rest.starts_with('/') && (dots || (may_be_cut && slash_inside_word(rest))) {
            return Err(self.error(rest, format!("the / in the value of {key} ends the group; put a path in quotes")));
        }
        Ok((rest, repeated_values))
    }

    fn ends_values(&self, rest: &str) -> bool {
        let ends_group = self.is_file() && rest.starts_with(['/', '&', '$']);
        rest.is_empty() || ends_group || designator(rest).is_ok()
    }

    /// `value`, `3*value` or `3*`.
    fn repeated_value(&self, input: &'a str) -> Parsed<'a, RepeatedValue> {
        let (rest, repeat) = match terminated(digit1::<_, ()>, char('*')).parse(input) {
            Ok((rest, digits)) => {
                let repeat = digits.parse().ok().filter(|repeat| (1..=MAX_REPEAT).contains(repeat));
                let message = || format!("the repeat count {digits} is out of range; use 1 to {MAX_REPEAT}");
                let repeat = repeat.ok_or_else(|| self.error(input, message()))?;
                if rest.chars().next().is_none_or(|c| self.separates(c)) {
                    return Ok((rest, RepeatedValue { repeat, value: None }));
                }
                (rest, repeat)
            }
            Err(_) => (input, 1),
        };
        let (rest, literal) = match rest.chars().next() {
            Some(quote @ ('\'' | '"')) => self.quoted(rest, quote)?,
            _ => self.word(rest)?,
        };
        Ok((rest, RepeatedValue { repeat, value: Some(literal) }))
    }

    /// A character constant. It may continue on the next line, and a doubled quote stands for the quote itself.
    fn quoted(&self, input: &'a str, quote: char) -> Parsed<'a, Literal> {
        let piece = alt((take_till1::<_, _, ()>(|c| c == quote), recognize((char(quote), char(quote)))));
        let string = delimited(char(quote), recognize(many0_count(piece)), char(quote)).parse(input);
        match string {
            Ok((rest, inner)) if rest.chars().next().is_none_or(|c| self.separates(c)) => {
                let text = inner.replace('\n', "").replace(&format!("{quote}{quote}"), &quote.to_string());
                Ok((rest, Literal { text, quoted: true, at: self.location(input) }))
            }
            _ if first_line(input).contains(TYPOGRAPHIC_QUOTES) => Err(self.unexpected(input)),
            _ => Err(self.error(input, format!("a closing {quote} or a comma is missing in: {}", first_line(input)))),
        }
    }

    /// A number, a logical, a string without quotes, or a complex number in its brackets.
    fn word(&self, input: &'a str) -> Parsed<'a, Literal> {
        let complex =
            recognize((char('('), take_while_m_n(0, MAX_COMPLEX_CHARS, |c| c != ')' && c != '\n'), char(')')));
        // `.TRUE..FALSE.` is two values that lack their comma.
        let glued = terminated(alt((tag_no_case(".true."), tag_no_case(".false."))), peek(char('.')));
        let plain = take_till1::<_, _, ()>(|c| self.separates(c));
        let is_value = |word: &str| !word.contains(['=', '\'', '"']) && !word.contains(TYPOGRAPHIC_QUOTES);
        let (rest, text) =
            verify(alt((complex, glued, plain)), is_value).parse(input).map_err(|_| self.unexpected(input))?;
        Ok((rest, Literal { text: text.to_owned(), quoted: false, at: self.location(input) }))
    }

    fn separates(&self, c: char) -> bool {
        c.is_whitespace() || matches!(c, ',' | ';' | '!') || (self.is_file() && matches!(c, '/' | '&' | '$'))
    }

    fn is_file(&self) -> bool {
        self.newlines.is_some()
    }

    fn before(&self, rest: &str) -> &'a str {
        &self.text[..self.text.offset(rest)]
    }

    fn starts_line(&self, rest: &str) -> bool {
        self.before(rest).chars().rev().take_while(|&c| c != '\n').all(char::is_whitespace)
    }

    fn location(&self, rest: &str) -> Location {
        let offset = self.text.offset(rest);
        let line = self.newlines.as_ref().map(|newlines| 1 + newlines.partition_point(|&newline| newline < offset));
        Location { file: self.name.clone(), line }
    }

    fn error(&self, rest: &str, message: impl Into<String>) -> SyntaxError {
        SyntaxError { at: self.location(rest), message: message.into() }
    }

    fn unexpected(&self, rest: &str) -> SyntaxError {
        let line = first_line(rest);
        let cause = if line.contains(TYPOGRAPHIC_QUOTES) {
            "Fortran does not know typographic quotes; retype them as ' or \" in"
        } else if line.starts_with('$') {
            "a shell variable was not filled in"
        } else if line.starts_with('#') {
            "a comment starts with ! and not with # in"
        } else {
            "expected key = value, but found"
        };
        self.error(rest, format!("{cause}: {line}"))
    }
}

/// The start of the first line, short enough for a message.
fn first_line(text: &str) -> &str {
    let start = text.char_indices().nth(MAX_QUOTED_CHARS).map_or(text, |(offset, _)| &text[..offset]);
    start.lines().next().unwrap_or_default().trim_end()
}

/// Whether the `/` at the start of `rest` has more of a path or a fraction behind it.
fn slash_inside_word(rest: &str) -> bool {
    group_end(rest).is_ok_and(|(after, _)| after.starts_with(|c: char| !c.is_whitespace() && !"!&$".contains(c)))
}

/// Skips white space and comments.
fn skip_blanks(input: &str) -> &str {
    let comment = preceded(char::<_, ()>('!'), take_till(|c| c == '\n'));
    many0_count(alt((take_while1(char::is_whitespace), comment))).parse(input).map_or(input, |(rest, _)| rest)
}

fn in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn name(input: &str) -> Token<'_, &str> {
    recognize((satisfy(|c| c.is_ascii_alphabetic()), take_while(in_name))).parse(input)
}

fn group_start(input: &str) -> Token<'_, &str> {
    preceded(one_of("&$"), verify(name, |name: &str| !name.eq_ignore_ascii_case("end"))).parse(input)
}

/// `/`, `/END`, `&END`, `$END` or `$`.
fn group_end(input: &str) -> Token<'_, &str> {
    let end = || (tag_no_case("end"), not(satisfy(in_name)));
    let lone_dollar = (char('$'), not(satisfy(|c| !c.is_whitespace())));
    alt((recognize((char('/'), opt(end()))), recognize((one_of("&$"), end())), recognize(lone_dollar))).parse(input)
}

/// What stands to the left of an `=`.
struct Designator<'a> {
    key: &'a str,
    subscripts: Option<Vec<Subscript>>,
    component: Option<&'a str>,
}

/// `key(subscripts)%component =`
fn designator(input: &str) -> Token<'_, Designator<'_>> {
    let subscripts = delimited((space0, char('(')), separated_list1(char(','), subscript), char(')'));
    let component = preceded((space0, char('%'), space0), name);
    let (rest, (key, subscripts, component)) = (name, opt(subscripts), opt(component)).parse(input)?;
    char('=').parse(skip_blanks(rest)).map(|(rest, _)| (rest, Designator { key, subscripts, component }))
}

/// `3`, `2:5`, `:` or `1:9:2`.
fn subscript(input: &str) -> Token<'_, Subscript> {
    let bound = || delimited(space0, opt(integer), space0);
    let stride = preceded(char(':'), verify(bound(), |stride| *stride != Some(0)));
    let section = (bound(), char(':'), bound(), opt(stride));
    alt((
        section.map(|(first, _, last, stride)| Subscript { first, last, stride: stride.flatten().unwrap_or(1) }),
        delimited(space0, integer, space0).map(|index| Subscript { first: Some(index), ..Subscript::ALL }),
    ))
    .parse(input)
}
