"""python -m benchmarks.evaluation DATA_FOLDER [rings|rivers|authors ...] [--methods ...]"""

import argparse
from pathlib import Path

from benchmarks.evaluation import authors, rings, rivers
from benchmarks.evaluation.scores import Row
from benchmarks.server import running_server

PROTOCOLS = {"rings": rings.evaluate, "rivers": rivers.evaluate, "authors": authors.evaluate}
METHODS = ["kalman", "dlf", "adaptive"]


def print_table(title: str, rows: list[Row]) -> None:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        cells = (row.get(name, "") for name in columns)
        print(
            f"| {' | '.join(c if isinstance(c, str) else f'{c:#.3g}' for c in cells)} |", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.evaluation")
    parser.add_argument("folder", type=Path, help="holds a folder for each protocol")
    parser.add_argument("protocols", nargs="*", help=f"of {', '.join(PROTOCOLS)}; by default all")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--cases", action="store_true", help="also print each case")
    options = parser.parse_args()
    names = options.protocols or list(PROTOCOLS)
    for name in names:
        if name not in PROTOCOLS:
            parser.error(f"{name!r} is not one of {', '.join(PROTOCOLS)}")
        if not (options.folder / name).is_dir():
            parser.error(f"there is no folder {options.folder / name}")
    with running_server() as server, server.client() as client:
        for name in names:
            report = PROTOCOLS[name](client, options.folder / name, options.methods)
            if options.cases and report.cases:
                print_table(f"{name}, case by case", report.cases)
            print_table(name, report.summary)


if __name__ == "__main__":
    main()
