"""Draws throughput against threads, from the TSV of lazycache-scale, as a PNG beside it."""
import argparse
from math import ceil
from pathlib import Path

from .figure import Figure, line_style, quoted
from .results import Row, read_table


def grouped(rows: list[Row], name: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[name], []).append(row)
    return groups


def thread_scaling(rows: list[Row]) -> Figure:
    """A row of panels for each miss ratio, and a panel for each number of shards."""
    def rate(row: Row) -> float:
        return float(row["requests_per_second"]) / 1e6

    ratios = grouped(rows, "target_miss_ratio")
    panels = [panel for part in ratios.values() for panel in grouped(part, "shards").values()]
    height = 320 * len(ratios) + 80
    figure = Figure("Throughput against threads (higher is better)", (960, height), len(ratios),
                    ceil(len(panels) / len(ratios)),
                    f"margins 0.07,0.8,{60 / height},{1 - 80 / height} spacing 0.07,0.14")
    for panel in panels:
        layers = []
        for policy, points in grouped(panel, "policy").items():
            data = figure.series((int(row["threads"]), rate(row), row["threads"]) for row in points)
            layers.append(f"{data} using 1:2:xtic(3) with linespoints {line_style(policy)} "
                          f"title {quoted(policy)}")
        ratio, shards = panel[0]["target_miss_ratio"], panel[0]["shards"]
        most_threads = max(int(row["threads"]) for row in panel)
        settings = [f"title '{float(ratio):.0%} misses, policy-shards {shards}'",
                    "xlabel 'threads'", f"xrange [0.9:{most_threads + 0.1}]",
                    "ylabel 'million requests a second'",
                    f"yrange [0:{1.05 * max(map(rate, ratios[ratio]))}]"]
        if panel is panels[0]:
            settings.append("key at screen 0.81,0.88 left top Left reverse")
        figure.panel(settings, layers)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    table = parser.parse_args().table
    thread_scaling(read_table(table)).save(table.with_suffix(".png"))


if __name__ == "__main__":
    main()
