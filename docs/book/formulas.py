"""MkDocs hook: converts the LaTeX formulas to MathML, so that reading the book needs no script."""

import html
import logging
import re
from xml.etree import ElementTree

from latex2mathml.converter import convert
from mkdocs.structure.pages import Page

log = logging.getLogger("mkdocs.hooks.formulas")

# How pymdownx.arithmatex marks a formula: a span if it is inline, a div if it is displayed.
FORMULA = re.compile(
    r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL
)
CODE = re.compile(r"<code\b.*?</code>", re.DOTALL)
# The converter passes over an environment that it does not know.
ENVIRONMENTS = {"aligned", "array", "bmatrix", "cases", "matrix", "pmatrix"}
FUNCTION = re.compile(r"<mi>((?:arc)?(?:sin|cos|tan)h?|exp|ln|log)</mi>")
ARGUMENTS = {"mfrac": 2, "mroot": 2, "msub": 2, "msup": 2, "msubsup": 3}


def to_mathml(latex: str, display: str) -> str:
    """Raises an exception for a formula that would be rendered wrongly."""
    if unknown := set(re.findall(r"\\begin\{(.*?)\}", latex)) - ENVIRONMENTS:
        raise ValueError(f"unknown environment {min(unknown)}")
    braces = re.sub(r"\\.", "", latex)
    if braces.count("{") != braces.count("}"):
        raise ValueError("unbalanced braces")
    # The converter knows `aligned` only as `align*`, which has the same layout.
    mathml = convert(latex.replace("{aligned}", "{align*}"), display=display)
    # It copies what it does not know into the result: escapes in text, and unknown commands.
    mathml = re.sub(r"\\([_%])", r"\1", mathml)
    if command := re.search(r"\\[^<]*", mathml):
        raise ValueError(f"unknown command {command[0]}")
    for element in ElementTree.fromstring(mathml).iter():
        tag = element.tag.rpartition("}")[2]
        if len(element) != ARGUMENTS.get(tag, len(element)):
            raise ValueError(f"wrong number of arguments in <{tag}>")
    # It leaves no space around the name of a function, so that ln p would read "lnp".
    return FUNCTION.sub(r'<mo lspace="0.1em" rspace="0.15em">\1</mo>', mathml)


def on_page_content(content: str, page: Page, **_: object) -> str:
    def replace(match: re.Match[str]) -> str:
        latex, is_block = html.unescape(match[2]).strip(), match[1] == "div"
        try:
            mathml = to_mathml(latex, "block" if is_block else "inline")
        # The converter's exceptions have no common base.
        except Exception as error:  # noqa: BLE001
            log.warning("%s: cannot convert %s: %r", page.file.src_uri, latex, error)
            return ""
        return f'<div class="formula">{mathml}</div>' if is_block else mathml

    content = FORMULA.sub(replace, content)
    if stray := re.search(r"\$.*", CODE.sub("", content)):
        log.warning(
            "%s: a $ starts no formula (a $$ block needs blank lines around it): %.60s",
            page.file.src_uri,
            stray[0],
        )
    return content
