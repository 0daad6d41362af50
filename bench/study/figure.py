"""A picture of one or more panels, drawn by gnuplot."""
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from .. import colours

# gnuplot's point types, for the policies that put a trial queue before a main one.
FRAME_SHAPES = {"arc": 9, "2q": 5, "s3-fifo": 13}
USUAL_SHAPE = 7
STYLE = """
set border 3 linecolor "#666666"
set tics nomirror out scale 0.5
set grid ytics linetype 1 linecolor "#e8e8e8"
unset key
"""


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''").replace("\n", " ") + "'"


def point_style(policy: str) -> str:
    shape = FRAME_SHAPES.get(policy.partition(":")[0].partition("+")[0], USUAL_SHAPE)
    return f"linecolor '{colours.of_policy(policy)}' pointtype {shape}"


def line_style(policy: str) -> str:
    """Dashes tell `arc+d-fr` from `d-fr`."""
    return f"{point_style(policy)} pointsize 0.9 linewidth 2 dashtype {2 if '+' in policy else 1}"


class Figure:
    def __init__(self, title: str, size: tuple[int, int], rows: int = 1, columns: int = 1,
                 placement: str = "") -> None:
        self.size = size
        self.data: list[str] = []
        self.commands = [f"set multiplot layout {rows},{columns} title {quoted(title)} "
                         f"font ',12' {placement}"]

    def series(self, points: Iterable[Sequence[float | str]]) -> str:
        """Returns the name by which a layer can plot the points."""
        name = f"$data{len(self.data)}"
        lines = (" ".join(f'"{cell}"' if isinstance(cell, str) else str(cell) for cell in point)
                 for point in points)
        self.data.append("\n".join([f"{name} << END", *lines, "END"]))
        return name

    def panel(self, settings: Sequence[str], layers: Sequence[str]) -> None:
        self.commands += ["reset", STYLE, *(f"set {setting}" for setting in settings),
                          "plot " + ", ".join(layers)]

    def save(self, path: Path) -> None:
        width, height = self.size
        script = [f"set terminal pngcairo noenhanced size {width},{height} font 'DejaVu Sans,9'",
                  f"set output {quoted(str(path))}", *self.data, *self.commands,
                  "unset multiplot"]
        try:
            subprocess.run(["gnuplot"], input="\n".join(script), text=True, check=True)
        except FileNotFoundError:
            sys.exit("gnuplot is not installed; `make deps study` installs it")
        except subprocess.CalledProcessError:
            sys.exit(f"gnuplot could not draw {path}")
        print(path)
