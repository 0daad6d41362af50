#!/usr/bin/env python3
"""Checks that includes point one way. Usage: layers.py [ROOT]"""
import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

# Lowest first. A part may include itself and the lines above its own, but not its neighbours.
LAYERS = """
    protocol policies
    server/base
    server/compression
    server/catalog server/store
    server/config
    server/types server/stats server/transport
    server/access server/advisor server/script
    server/snapshot
    server/replication/stream
    server/clients
    server/replication/primary
    server/engine
    server/replication/replica
    server/replication/report
    server/commands server/net server/process
    server/main.c
"""
# Handlers are reached through the command table alone. Their folders may form no circle.
HANDLERS = Path("server/commands")
PRODUCT = ("protocol", "policies", "server")
OUTSIDE = ("bench", "tests")

HEIGHTS = {Path(part): height
           for height, line in enumerate(LAYERS.splitlines()) for part in line.split()}
INCLUDE = re.compile(r'\s*#\s*include\s*(["<])(.+?)[">]')


class Include(NamedTuple):
    source: Path
    line: int
    target: Path


def sources(root: Path, folders: tuple[str, ...]) -> list[Path]:
    return sorted(path.relative_to(root)
                  for folder in folders for path in (root / folder).rglob("*.[ch]"))


def includes_of(root: Path, source: Path) -> Iterator[Include]:
    for number, line in enumerate((root / source).read_text().splitlines(), 1):
        match = INCLUDE.match(line)
        if match and (match[1] == '"' or (root / match[2]).is_file()):
            yield Include(source, number, Path(match[2]))


def part_of(path: Path) -> Path | None:
    return next((part for part in HEIGHTS if path.is_relative_to(part)), None)


def family_of(path: Path) -> Path:
    return HANDLERS / path.relative_to(HANDLERS).parts[0]


def objection(include: Include) -> str | None:
    own, other = part_of(include.source), part_of(include.target)
    if other == HANDLERS and own != HANDLERS:
        return f"nothing outside {HANDLERS} may"
    if not own:
        return None
    if not other or ".." in include.target.parts:
        return "that is not a path from the root to a listed folder"
    if other != own and HEIGHTS[other] >= HEIGHTS[own]:
        return f"{other} is not below {own}"
    return None


def circles(includes: list[Include], unit_of: Callable[[Path], Path]) -> Iterator[str]:
    needs: defaultdict[Path, set[Path]] = defaultdict(set)
    for include in includes:
        unit, other = unit_of(include.source), unit_of(include.target)
        if unit != other:
            needs[unit].add(other)
    while True:
        try:
            graphlib.TopologicalSorter({key: sorted(needs[key]) for key in needs}).prepare()
            return
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            needs[circle[0]].remove(circle[1])
            yield "a circle of includes: " + " -> ".join(map(str, circle))


def faults(root: Path) -> Iterator[str]:
    for folder in sorted({path.parent for path in sources(root, PRODUCT) if not part_of(path)}):
        yield f"{folder}: holds code that is in no layer; see LAYERS in tests/layers.py"
    within: defaultdict[Path, list[Include]] = defaultdict(list)
    for source in sources(root, PRODUCT + OUTSIDE):
        part = part_of(source)
        for include in includes_of(root, source):
            if reason := objection(include):
                yield f"{source}:{include.line}: includes {include.target}, but {reason}"
            elif part and part == part_of(include.target):
                within[part].append(include)
    yield from circles(within[HANDLERS], family_of)
    for includes in within.values():  # nor may modules, x.c and x.h being one
        yield from circles(includes, lambda path: path.with_suffix(""))


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1] if len(sys.argv) > 1 else "."))) or 0)
