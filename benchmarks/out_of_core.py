"""Fit generated data that is far larger than the memory of a local Dask cluster.

Each chunk is made afresh from its seed whenever a pass needs it, so the times include that; the
row "generate only" shows how much. Prints a Markdown table.
"""

import argparse
import logging
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

from pynagreg import bounded_lstsq, quantile_regression, stepwise


def generate_only(x: da.Array, y: da.Array) -> None:
    y.sum().compute()


# Each returns slopes, to be compared with those that made the data.
JOBS = {
    "generate only": generate_only,
    "stepwise": lambda x, y: stepwise(x, y).coef[1:],
    "bounded": lambda x, y: bounded_lstsq(x, y, 0, 1).x,
    "quantile": lambda x, y: quantile_regression(x, y, 0.3).coef[1:],
    "3 quantiles": lambda x, y: quantile_regression(x, y, [0.1, 0.5, 0.9]).coef[1:].T,
}
DEFAULT_JOBS = list(JOBS)[:4]


def true_slopes(columns: int) -> np.ndarray:
    return (np.arange(columns) % 3) / 2


def generate(rows: int, columns: int, tally: Path, block_id: tuple[int, int]) -> np.ndarray:
    """Make a chunk of [x y], with uniform columns and noise, and count that it was made."""
    with tally.open("ab") as file:
        file.write(b".")
    rng = np.random.default_rng(block_id[0])
    block = np.empty((rows, columns + 1), order="F")
    rng.random(out=block.T)
    block[:, -1] += block[:, :-1] @ true_slopes(columns) - 0.5
    return block


def lazy_data(chunks: int, rows: int, columns: int, tally: Path) -> tuple[da.Array, da.Array]:
    shape = ((rows,) * chunks, (columns + 1,))
    data = da.map_blocks(generate, rows, columns, tally, chunks=shape, meta=np.empty((0, 0)))
    return data[:, :-1], data[:, -1]


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 * (1 if sys.platform == "darwin" else 1024)


def measure(job: str, chunks: int, settings: argparse.Namespace) -> list[Any]:
    """Run one job on a new cluster, and return the cells that describe it."""
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=settings.workers,
            threads_per_worker=1,
            memory_limit=int(settings.worker_megabytes * 1e6),
            host="127.0.0.1",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        # A small fit first, so that imports are not timed.
        JOBS[job](*lazy_data(8, 1000, settings.columns, Path(folder, "warm-up")))
        tally = Path(folder, "tally")
        x, y = lazy_data(chunks, settings.chunk_rows, settings.columns, tally)
        workers = set(client.nthreads())
        start = time.perf_counter()
        slopes = JOBS[job](x, y)
        seconds = time.perf_counter() - start
        worker_peaks = client.run(peak_megabytes)
        if set(worker_peaks) != workers:
            raise RuntimeError("a worker was restarted, so its peak memory is unknown")
        return [
            f"{tally.stat().st_size / chunks:.3g}",
            f"{seconds:.1f}",
            f"{max(worker_peaks.values()):.0f}",
            f"{peak_megabytes():.0f}",
            "" if slopes is None else f"{abs(slopes - true_slopes(settings.columns)).max():.4f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=float, nargs="+", default=[1e7, 1e8])
    parser.add_argument("--columns", type=int, default=5)
    parser.add_argument("--chunk-rows", type=int, default=250_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--worker-megabytes", type=float, default=500)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=DEFAULT_JOBS)
    settings = parser.parse_args()

    print(
        f"{settings.workers} workers of {settings.worker_megabytes:g} MB, p = {settings.columns}\n"
    )
    print(
        "| Rows | Data (GB) | Job | Passes | Time (s) | Worker peak (MB) | Caller peak (MB) "
        "| Slope error |"
    )
    print("| --- " * 8 + "|")
    for wanted in settings.rows:
        chunks = max(1, round(wanted / settings.chunk_rows))
        rows = chunks * settings.chunk_rows
        size = f"{8e-9 * rows * (settings.columns + 1):.1f}"
        for job in settings.jobs:
            # A new caller for each job, because a process's peak memory cannot be reset.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as caller:
                cells = caller.submit(measure, job, chunks, settings).result()
            print("|", " | ".join([f"{rows:,}", size, job, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
