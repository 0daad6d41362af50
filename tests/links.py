#!/usr/bin/env python3
"""Checks each link, image and anchor in a folder's Markdown pages. Usage: links.py [ROOT]"""
import re
import sys
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)
CODE = re.compile(r"(`+).+?\1")
HEADING = re.compile(r"^#+ +(.*?) *$", re.MULTILINE)
# [text](target), [label]: target, and HTML's attributes.
TARGET = re.compile(r'(?:\]\(|^ *\[[^]]+\]: +|\b(?:href|src)=")([^\s)"]+)')
NOT_OURS = {"build", "node_modules"}


def prose(page: Path) -> str:
    """The page with its blocks of code blanked, line for line."""
    return FENCED.sub(lambda block: "\n" * block[0].count("\n"), page.read_text("utf-8"))


@cache
def anchors(page: Path) -> set[str]:
    """As GitHub makes them from the headings."""
    titles = (re.sub(r"\]\(.*?\)", "", title).lower() for title in HEADING.findall(prose(page)))
    names = Counter(re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles)
    return {f"{name}-{i}" if i else name for name, count in names.items() for i in range(count)}


def objection(root: Path, page: Path, target: str) -> str | None:
    url = urlsplit(target)
    if url.scheme:
        return None
    file = (page.parent / unquote(url.path)).resolve() if url.path else page
    if not file.is_relative_to(root) or not file.exists():
        return "no such file"
    if url.fragment and file.suffix == ".md" and unquote(url.fragment) not in anchors(file):
        return "no such heading"
    return None


def faults(root: Path) -> Iterator[str]:
    pages = sorted(page for page in root.rglob("*.md")
                   if NOT_OURS.isdisjoint(page.relative_to(root).parts))
    if not pages:
        yield f"{root}: holds no pages"
    for page in pages:
        for number, line in enumerate(prose(page).splitlines(), 1):
            for target in TARGET.findall(CODE.sub("", line)):
                if reason := objection(root, page, target):
                    yield f"{page.relative_to(root)}:{number}: {target}: {reason}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1] if len(sys.argv) > 1 else ".").resolve())) or 0)
