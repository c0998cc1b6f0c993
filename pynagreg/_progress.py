"""Show the core's progress events in a tqdm bar."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from pynagreg._events import PROGRESS, listening
from pynagreg._optional import import_optional

_NO_BAR = nullcontext()


def progress_bar(enabled: bool, description: str) -> AbstractContextManager[None]:
    """Return a context in which this thread's calls into the core move a bar, if `enabled`."""
    return _bar(description) if enabled else _NO_BAR


@contextmanager
def _bar(description: str) -> Iterator[None]:
    tqdm = import_optional("tqdm", "progress=True").tqdm

    with tqdm(desc=description, unit="fit") as bar:

        def advance(flag: str, done: int, total: float, text: str) -> None:
            if flag == PROGRESS:
                bar.total = int(total)
                bar.update(done - bar.n)

        with listening(advance):
            yield
        # The last fits may have ended on threads that cannot report.
        if bar.total:
            bar.update(bar.total - bar.n)
