"""Draws miss ratio against capacity for one trace."""
from pathlib import Path

from .figure import Figure, line_style, quoted
from .results import Row, common_options, read_table, run_to_table

POLICIES = "fifo,lru,d-fr,sieve,arc,s3-fifo+d-fr,learned-clock,belady"
SHARES = "0.1%,0.2%,0.3%,0.5%,1%,2%,3%,5%,10%,20%,30%,50%,100%"


def draw(rows: list[Row], path: Path) -> None:
    figure = Figure(f"Miss-ratio curves: {Path(rows[0]['trace']).name}", (860, 480))
    layers = []
    for policy in dict.fromkeys(row["policy"] for row in rows):
        points = sorted((int(row["capacity"].rstrip("b")), float(row["miss_ratio"]))
                        for row in rows if row["policy"] == policy)
        layers.append(f"{figure.series(points)} with linespoints {line_style(policy)} "
                      f"title {quoted(policy)}")
    unit = "bytes" if rows[0]["capacity"].endswith("b") else "objects"
    figure.panel(["logscale x", "format x '%.0s%c'", f"xlabel 'capacity in {unit}'",
                  "autoscale xfix", "ylabel 'miss ratio (lower is better)'", "yrange [0:*]",
                  "key outside Left reverse"], layers)
    figure.save(path)


def main() -> None:
    parser = common_options(__doc__)
    parser.add_argument("--policy", default=POLICIES)
    parser.add_argument("--capacity", default=SHARES)
    parser.add_argument("trace")
    options = parser.parse_args()
    table = options.out / "curves.tsv"
    run_to_table(options.sim,
                 ["--policy", options.policy, "--capacity", options.capacity, options.trace], table)
    draw(read_table(table), options.out / "curves.png")


if __name__ == "__main__":
    main()
