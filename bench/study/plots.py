"""The study's pictures, and the parameter values that they need."""
from collections.abc import Sequence
from math import isnan

from .. import colours
from .figure import FRAME_SHAPES, USUAL_SHAPE, Figure, line_style, point_style, quoted
from .results import Measure, Results, column

RATIOS = ["0.05", "0.1", "0.2", "0.5", "0.9"]
FRAME_SWEEPS = {
    "prob-lru": RATIOS,
    "batch-lru": RATIOS,
    "delay-lru": RATIOS,
    "fifo-reinsertion": ["1", "2", "3", "4"],
    "d-fr": ["0.01", "0.05", "0.1", "0.2", "0.5"],
}
SINGLE_SWEEPS = FRAME_SWEEPS | {
    "age": ["0.1", "0.25", "0.5", "1", "2"],
    "random-lru": ["1", "2", "4", "16", "64"],
    "learned-clock": ["1", "2", "3", "6", "12"],
}
TOLERANCES = ["0.5", "1", "2", "5", "10"]
OFFLINE_SWEEPS = {
    "belady-random": TOLERANCES,
    "belady-random-lru": TOLERANCES,
    "offline-fr": ["1", "2", "3", "5"],
}
VALUE_NAMES = {
    "prob-lru": "probability", "batch-lru": "batch ratio", "delay-lru": "delay ratio",
    "fifo-reinsertion": "counter bits", "d-fr": "delay ratio", "age": "factor",
    "random-lru": "samples", "learned-clock": "effort", "belady-random": "tolerance",
    "belady-random-lru": "tolerance", "offline-fr": "passes",
}
FRAMES = ["arc", "2q"]
# Where each label sits in the trade-off, so that none covers another.
DEFAULTS = {
    "fifo": "right", "lru": "above", "prob-lru:0.5": "right", "batch-lru:0.5": "above",
    "delay-lru:0.2": "above", "fifo-reinsertion:1": "right", "random-lru:16": "above",
    "d-fr:0.05": "below", "age:0.5": "left", "sieve": "above", "arc": "above",
    "arc+d-fr:0.05": "right", "2q": "above", "2q+d-fr:0.05": "left", "s3-fifo": "right",
    "s3-fifo+d-fr:0.05": "below", "learned-clock:3": "left",
}
LABEL_PLACES = {"right": "left offset 1,0", "left": "right offset -1,0",
                "above": "center offset 0,0.9", "below": "center offset 0,-0.9"}
PROMOTIONS = r"relative promotions\n(lower is better)"
MISSES = r"relative misses\n(lower is better)"
EFFICIENCY = r"promotion efficiency\n(higher is better)"

Sweeps = dict[str, list[str]]


def swept(sweeps: Sweeps, prefix: str = "") -> list[str]:
    return [f"{prefix}{rule}:{value}" for rule, values in sweeps.items() for value in values]


def unpromoted(frame: str) -> str:
    return f"{frame}+prob-lru:0"


def online_policies() -> list[str]:
    policies = [*DEFAULTS, *swept(SINGLE_SWEEPS)]
    for frame in FRAMES:
        policies += [unpromoted(frame), *swept(FRAME_SWEEPS, f"{frame}+")]
    return list(dict.fromkeys(policies))


def needed_policies() -> list[str]:
    return [*online_policies(), "belady", *swept(OFFLINE_SWEEPS)]


def shared_range(values: Sequence[float]) -> str:
    known = [value for value in values if not isnan(value)] or [0]
    margin = (max(known) - min(known)) * 0.08 or 0.1
    return f"yrange [{min(known) - margin}:{max(known) + margin}]"


def promotions_axis(axis: str, most: float) -> list[str]:
    """Logarithmic above about LRU's count, or learned-clock would squeeze the rest together."""
    tics = "0, 0.25, 0.5, 1, 2, 3" if most < 5 else "0, 0.5, 1, 2, 5, 10, 20, 50"
    return [f"{axis}range [-0.06:{max(most, 1) * 1.15}]", f"{axis}tics ({tics})",
            f"nonlinear {axis} via log({axis} + 0.5) inverse exp({axis}) - 0.5"]


def sweep_grid(results: Results, title: str, sweeps: Sweeps, measures: dict[str, Measure],
               prefix: str = "") -> Figure:
    """A column for each rule, and a row for each measure."""
    width = 125 + max(150 * len(sweeps), 700)
    figure = Figure(f"{title} (median and quartiles)", (width, 680), len(measures), len(sweeps),
                    f"margins {100 / width},0.99,0.08,0.9 spacing 0.012,0.05")
    for row, (label, measure) in enumerate(measures.items()):
        spread = [quartile for policy in swept(sweeps, prefix)
                  for quartile in results.quartiles(policy, measure)]
        most = max((value for value in spread if not isnan(value)), default=0)
        scale = (promotions_axis("y", most) if label == PROMOTIONS and most > 2
                 else [shared_range(spread)])
        for place, (rule, values) in enumerate(sweeps.items()):
            data = figure.series([value, *results.quartiles(f"{prefix}{rule}:{value}", measure)]
                                 for value in values)
            settings = [*scale, f"xrange [-0.5:{len(values) - 0.5}]", "xtics font ',8'",
                        f"title {quoted(prefix + rule if row == 0 else '')}",
                        f'ylabel "{label}"' if place == 0 else "format y ''"]
            if row == len(measures) - 1:
                settings.append(f"xlabel {quoted(VALUE_NAMES[rule])}")
            if isnan(results.median(f"{prefix}{rule}:{values[0]}", measure)):
                settings.append("label 'does not apply' at graph 0.5,0.5 center textcolor 'gray50'")
            figure.panel(settings, [
                f"{data} using 0:2:4 with filledcurves fillcolor '{colours.of_policy(rule)}' "
                "fillstyle solid 0.2 noborder",
                f"{data} using 0:3:xtic(1) with linespoints {line_style(prefix + rule)}"])
    return figure


def usual_measures(results: Results, eager: str, lazy: str) -> dict[str, Measure]:
    return {PROMOTIONS: results.relative("promotions", eager),
            MISSES: results.relative("misses", eager),
            EFFICIENCY: results.efficiency(lazy)}


def single_queue(results: Results) -> Figure:
    return sweep_grid(results, "Each rule against lru, by its value", SINGLE_SWEEPS,
                      usual_measures(results, "lru", "fifo"))


def inside_frame(results: Results, frame: str) -> Figure:
    return sweep_grid(results, f"Each rule inside {frame}, against plain {frame}", FRAME_SWEEPS,
                      usual_measures(results, frame, unpromoted(frame)), f"{frame}+")


def offline_bounds(results: Results) -> Figure:
    least = results.median("belady", column("relative_misses"))
    title = f"Knowing the future, against lru; belady's relative misses are {least:.2f}"
    return sweep_grid(results, title, OFFLINE_SWEEPS, {
        PROMOTIONS: column("relative_promotions"),
        MISSES: column("relative_misses"),
        "share of early evictions": column("early_evictions")})


def tradeoff(results: Results) -> Figure:
    def point(policy: str) -> list[float | str]:
        return [results.median(policy, column("relative_promotions")),
                results.median(policy, column("relative_misses")), policy.partition(":")[0]]

    figure = Figure("Misses against promotions (medians; lower left is better)", (900, 600))
    others = figure.series(map(point, online_policies()))
    layers = [f"{others} with points pointtype 7 pointsize 0.5 linecolor '#cccccc' "
              "title 'grey: other values and combinations'"]
    for policy, place in DEFAULTS.items():
        data = figure.series([point(policy)])
        layers += [f"{data} with points {point_style(policy)} pointsize 1.4 notitle",
                   f"{data} with labels {LABEL_PLACES[place]} "
                   f"textcolor '{colours.of_policy(policy)}' notitle"]
    shapes = {f"built on {frame}": shape for frame, shape in FRAME_SHAPES.items()}
    shapes["any other policy"] = USUAL_SHAPE
    layers += [f"keyentry with points pointtype {shape} linecolor 'black' title {quoted(meaning)}"
               for meaning, shape in shapes.items()]
    colour_note = (r"Each policy has its own colour, as in the other plots.\n"
                   "One with a + has the colour of what follows the +.")
    most = max(results.median(policy, column("relative_promotions")) for policy in DEFAULTS)
    figure.panel(["xlabel 'promotions, relative to lru (the scale tightens to the right)'",
                  "ylabel 'misses, relative to lru'",
                  *promotions_axis("x", most), "offsets 0,0,0.005,0.005",
                  f'key Left reverse spacing 1.3 title "{colour_note}" left'], layers)
    return figure
