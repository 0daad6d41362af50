"""Real text for values, from this machine's own files. One repeated byte would compress away."""
import atexit
import functools
import json
import random
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Callable

from .errors import CannotRun

JSON, HTML, RANDOM = "json", "html", "random"
# With few distinct values, a dictionary would hold many of them whole.
FEWEST, MOST = 100, 20_000
LONGEST_PAGE = 64 * 1024
RANDOM_SIZE = 900
FIELD = re.compile(r"^(\S+): ?(.*(?:\n .*)*)", re.MULTILINE)


def package_records() -> list[bytes]:
    """Every package that apt knows of, or else those installed: about 900 bytes each."""
    text = b""
    if shutil.which("apt-cache"):
        text = subprocess.run(["apt-cache", "dumpavail"], capture_output=True).stdout
    status = Path("/var/lib/dpkg/status")
    if status.is_file() and len(text) <= status.stat().st_size:
        text = status.read_bytes()
    records = text.decode(errors="replace").strip().split("\n\n")
    return [json.dumps(dict(FIELD.findall(record))).encode()
            for record in random.Random(1).sample(records, min(len(records), MOST))]


def html_pages() -> list[bytes]:
    paths = sorted(path for path in Path("/usr/share").rglob("*.html")
                   if path.is_file() and 0 < path.stat().st_size <= LONGEST_PAGE)
    return [path.read_bytes() for path in random.Random(1).sample(paths, min(len(paths), MOST))]


def random_bytes() -> list[bytes]:
    source = random.Random(1)
    return [source.randbytes(RANDOM_SIZE) for _ in range(MOST)]


SOURCES: dict[str, Callable[[], list[bytes]]] = {
    JSON: package_records, HTML: html_pages, RANDOM: random_bytes}


@functools.cache
def path_of(name: str) -> Path:
    """A file for lazycache-load's --values, which lasts until the program ends."""
    values = SOURCES[name]()
    if len(values) < FEWEST:
        raise CannotRun(f"needs {FEWEST} {name} values, and this machine has {len(values)}")
    with tempfile.NamedTemporaryFile(delete=False) as file:
        atexit.register(Path(file.name).unlink)
        file.writelines(value.replace(b"\n", b" ") + b"\n" for value in values)
    return Path(file.name)
