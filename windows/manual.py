"""The manual as HTML pages that open from a folder, with no network."""

import html
import os
import re
import shutil
import sys
from collections import Counter
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

FIRST_PAGE = "Manual.html"
_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font: 16px/1.55 "Segoe UI", system-ui, sans-serif; color: #1c2733; max-width: 58rem;
  margin: 0 auto; padding: 1rem 1.5rem 4rem; }}
nav {{ border-bottom: 1px solid #d5dbe1; padding-bottom: .6rem; }}
a {{ color: #0b5cad; }}
h1, h2, h3 {{ line-height: 1.25; }}
h2 {{ margin-top: 2rem; }}
img {{ max-width: 100%; }}
code {{ font: .9em Consolas, monospace; background: #f2f4f6; padding: .1em .25em; }}
pre {{ background: #f2f4f6; padding: .8rem; overflow-x: auto; }}
pre code {{ padding: 0; }}
table {{ border-collapse: collapse; display: block; overflow-x: auto; }}
th, td {{ border: 1px solid #d5dbe1; padding: .3rem .6rem; text-align: left; vertical-align: top; }}
th {{ background: #f2f4f6; }}
</style>
</head>
<body>
<nav><a href="{home}">The manual of respmotion</a></nav>
<main>
{body}</main>
</body>
</html>
"""


def write(checkout: Path, folder: Path) -> None:
    """README.md and docs as pages in `folder`. A link that leads nowhere ends the build."""
    markdown = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
    places = {checkout / "README.md": folder / FIRST_PAGE}
    for source in sorted(checkout.glob("docs/**/*.md")):
        places[source] = folder / source.relative_to(checkout).with_suffix(".html")
    pages = {source: markdown.parse(source.read_text(encoding="utf-8")) for source in places}
    headings = {source: _name_headings(tokens) for source, tokens in pages.items()}

    broken = []
    for source, tokens in pages.items():
        place = places[source]
        place.parent.mkdir(parents=True, exist_ok=True)
        for token in (child for own in tokens for child in own.children or ()):
            key = {"link_open": "href", "image": "src"}.get(token.type)
            if key is None or (link := urlsplit(str(token.attrs[key]))).scheme:
                continue
            target = (source.parent / unquote(link.path)).resolve() if link.path else source
            if target in pages and unquote(link.fragment) in ("", *headings[target]):
                anchor = f"#{link.fragment}" if link.fragment else ""
                token.attrs[key] = _relative(places[target], place) + anchor
            elif target.is_file() and target not in pages:
                copy = folder / target.relative_to(checkout)
                if token.type != "image" and target.suffix not in (".png", ".pdf"):
                    copy = copy.with_name(f"{copy.name}.txt")  # which a browser shows
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(target, copy)
                token.attrs[key] = _relative(copy, place)
            elif target.is_dir():  # of source code, which the zip does not hold
                del token.attrs[key]
            else:
                broken.append(f"{source.relative_to(checkout)}: {link.geturl()} leads nowhere.")
        page = _PAGE.format(
            title=html.escape(next(iter(headings[source].values()), source.stem)),
            home=_relative(folder / FIRST_PAGE, place),
            body=markdown.renderer.render(tokens, markdown.options, {}),
        )
        place.write_text(page, encoding="utf-8")
    if broken:
        sys.exit("\n".join(broken))


def _name_headings(tokens: list[Token]) -> dict[str, str]:
    """Give each heading the anchor that GitHub gives it. Returns each anchor's heading."""
    named, seen = {}, Counter[str]()
    for k, token in enumerate(tokens):
        if token.type == "heading_open":
            text = "".join(part.content for part in tokens[k + 1].children or ())
            stem = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            anchor = f"{stem}-{seen[stem]}" if seen[stem] else stem
            seen[stem] += 1
            token.attrs["id"], named[anchor] = anchor, text
    return named


def _relative(target: Path, page: Path) -> str:
    return quote(os.path.relpath(target, page.parent))
