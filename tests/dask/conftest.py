import logging

import dask
import pytest
from distributed import Client, LocalCluster


@pytest.fixture(autouse=True)
def quick_scheduler(request):
    """Run tasks in the test's own thread, unless it has a cluster."""
    with dask.config.set({} if "client" in request.fixturenames else {"scheduler": "synchronous"}):
        yield


@pytest.fixture(scope="class")
def client():
    """Two worker processes on loopback, as the active scheduler."""
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client
