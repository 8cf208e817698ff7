"""MkDocs hook: checks the links of the top-level README.md, which is not a page of the book."""

import logging
import re
from pathlib import Path
from urllib.parse import urlsplit

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import Files

log = logging.getLogger("mkdocs.hooks.readme_links")


def has_anchor(files: Files, path: str, anchor: str) -> bool:
    """Only the anchors of the book's pages are known."""
    file = files.get_file_from_path(path.removeprefix("docs/"))
    if not path.startswith("docs/") or file is None or file.page is None:
        return False
    return anchor in (file.page.present_anchor_ids or ())


def on_env(_env: object, config: MkDocsConfig, files: Files) -> None:
    """This is the first event at which all pages are rendered, and so have their anchors."""
    root = Path(config.config_file_path).parent
    readme = (root / "README.md").read_text(encoding="utf-8")
    for link in re.findall(r"\]\(([^)\s]+)", readme):
        url = urlsplit(link)
        if url.scheme:
            continue
        if not (root / url.path).exists():
            log.warning("The top-level README.md links to a missing file: %s", link)
        elif url.fragment and not has_anchor(files, url.path, url.fragment):
            log.warning("The top-level README.md links to a missing anchor: %s", link)
