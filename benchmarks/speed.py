"""Time pynagreg beside other solvers on all three jobs, and print the tables as Markdown.

docs/performance.md gives the method. Run nothing else meanwhile.
"""

import argparse
import sys
import time

from speed_table import WORKLOADS, report
from speed_table.runner import Runner


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "filters",
        nargs="*",
        help="run the workloads whose name, or section (targets, other, growth), contains one of "
        "these, such as 'box' or 'stepwise 5,000'",
    )
    parser.add_argument("--adelie-python", metavar="PATH", help="an interpreter that has adelie")
    parser.add_argument("--no-peers", action="store_true", help="time only pynagreg")
    parser.add_argument("--list", action="store_true", help="list the workloads and stop")
    options = parser.parse_args()

    workloads = [w for w in WORKLOADS if w.matches(options.filters)]
    if not workloads:
        parser.error("no workload matches; see --list")
    if options.list:
        print("\n".join(f"{w.section}: {w.name}" for w in workloads))
        return 0

    start = time.perf_counter()
    with Runner(options.adelie_python, peers=not options.no_peers) as runner:
        rows = []
        for workload in workloads:
            rows.append(runner.run(workload))
            print(report.progress(rows[-1], time.perf_counter() - start), file=sys.stderr)
    print(report.render(rows, runner.versions, time.perf_counter() - start))
    return 0 if all(timing.counts for row in rows for timing in row.of("ours", "nag")) else 1


if __name__ == "__main__":
    sys.exit(main())
