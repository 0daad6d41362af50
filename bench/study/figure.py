"""A picture of one or more panels, drawn by gnuplot."""
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

# Okabe and Ito's colours, which stay distinct for colour-blind readers, and a few more.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000",
           "#999999", "#882255", "#999933", "#332288", "#44aa99"]
STYLE = """
set border 3 linecolor "#666666"
set tics nomirror out scale 0.5
set grid ytics linetype 1 linecolor "#e8e8e8"
unset key
"""


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''").replace("\n", " ") + "'"


def line_style(index: int) -> str:
    colour = COLOURS[index % len(COLOURS)]
    shape = [7, 5, 9, 13, 11][index % 5]
    return f"linecolor '{colour}' linewidth 2 pointtype {shape} pointsize 0.8"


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
