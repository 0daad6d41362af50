"""Sweeps each policy's parameter over a folder of traces, and draws the results."""
import sys
from pathlib import Path

from . import plots
from .results import Results, column, common_options, read_table, run_to_table

GENERATED = ["drift", "zipf:0.8:100000:500000", "zipf:1:100000:500000", "zipf:1.2:100000:500000"]
SUMMARIZED = ["relative_misses", "relative_promotions", "promotion_efficiency", "early_evictions"]


def traces_in(folder: Path) -> list[str]:
    traces = sorted(str(path) for path in folder.glob("[!.]*") if path.is_file())
    if not traces:
        sys.exit(f"{folder} is not a folder with traces in it")
    return traces


def write_medians(results: Results, path: Path) -> None:
    with path.open("w") as output:
        print("policy", *SUMMARIZED, sep="\t", file=output)
        for policy in results.by_policy:
            medians = (f"{results.median(policy, column(name)):.4f}" for name in SUMMARIZED)
            print(policy, *(text.replace("nan", "-") for text in medians), sep="\t", file=output)
    print(path)


def draw(out: Path) -> None:
    results = Results(read_table(out / "results.tsv"))
    write_medians(results, out / "medians.tsv")
    plots.single_queue(results).save(out / "single-queue.png")
    for frame in plots.FRAMES:
        plots.inside_frame(results, frame).save(out / f"{frame}.png")
    plots.offline_bounds(results).save(out / "offline.png")
    plots.tradeoff(results).save(out / "tradeoff.png")


def main() -> None:
    parser = common_options(__doc__)
    parser.add_argument("--traces", type=Path, help="generated ones by default")
    options = parser.parse_args()
    traces = traces_in(options.traces) if options.traces else GENERATED
    run_to_table(options.sim, ["--policy", ",".join(plots.needed_policies()), *traces],
                 options.out / "results.tsv")
    draw(options.out)


if __name__ == "__main__":
    main()
