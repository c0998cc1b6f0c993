"""Run the three fits on Parquet files, with worker processes that each see a part of them."""

import tempfile

import dask.array as da
import dask.dataframe as dd
from distributed import Client

from pynagreg import bounded_lstsq, quantile_regression, stepwise

COLUMNS = ["distance", "stops", "rain", "driver_age"]


def write_trips(folder: str, rows: int = 400_000, rows_per_file: int = 100_000) -> None:
    """Make up delivery times, in which rain causes occasional long delays."""
    rng = da.random.default_rng(1)
    values = rng.uniform(size=(rows, 5), chunks=(rows_per_file, 5))
    trips = dd.from_dask_array(values * [30, 10, 1, 40, 1], columns=[*COLUMNS, "luck"])
    delay = (3 + 20 * trips.rain) * trips.luck**4
    trips.assign(minutes=5 + 2 * trips.distance + 3 * trips.stops + delay).to_parquet(folder)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Client(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ),
    ):
        write_trips(folder)
        trips = dd.read_parquet(folder)
        x, y = trips[COLUMNS], trips.minutes

        print(stepwise(x, y, criterion="bic").summary(), end="\n\n")
        print(bounded_lstsq(x, y, lower=0).summary(), end="\n\n")
        fit = quantile_regression(x, y, [0.5, 0.9], interval="kernel")
        print(fit.summary(), end="\n\n")

        # Residuals and predictions are Dask arrays, so only the two shares come back.
        print("Share of trips below each fit:", (fit.residuals < 0).mean(axis=0).compute().round(4))


if __name__ == "__main__":
    main()
