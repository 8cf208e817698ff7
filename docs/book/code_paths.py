"""A hook of MkDocs: each path of the source tree that a page gives in backticks must exist."""

import logging
import re
from pathlib import Path

from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
PATH = re.compile(r"`((?:src|tests|runscripts)/[\w./*-]*)`")
# A recipe has the reader make this one.
TO_BE_MADE = "src/physics/convection/adjustment/mod.rs"

log = logging.getLogger("mkdocs.hooks.code_paths")


def on_page_markdown(markdown: str, page: Page, **_: object) -> None:
    for path in PATH.findall(markdown):
        if path != TO_BE_MADE and not any(ROOT.glob(path.rstrip("/"))):
            log.warning("%s names %s, which does not exist", page.file.src_uri, path)
