"""Hand points to local processes or to a Dask cluster, and outlive the workers that die."""

import logging
import os
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, contextmanager
from typing import Any

from ..base.types import Progress
from ..errors import EngineError, InputError, NeuromatchError
from .points import ERROR, Point, Result, evaluate

ATTEMPTS = 3
_LOST = {"status": ERROR, "message": "it took its worker down repeatedly, perhaps for lack of memory."}
_CONNECT_SECONDS = 10
_POLL_SECONDS = 1.0


def on_local_cores(
    points: Iterator[tuple[str, Point]], workers: int
) -> Generator[tuple[str, Result], None, None]:
    """Yield each point's key and result as it is done. Close the iterator to stop the workers.

    Each worker is a pool of its own, so a death is blamed on one point and disturbs no other.
    """
    from joblib.externals.loky import ProcessPoolExecutor

    pools = []
    running: dict[Future[Result], tuple[Any, str, Point, int]] = {}

    def start(pool: Any, key: str, point: Point, attempt: int) -> None:
        try:
            future = pool and pool.submit(evaluate, point)
        except BrokenExecutor:
            future = None
        if future is None:
            pools.append(pool := ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),)))
            future = pool.submit(evaluate, point)
        running[future] = pool, key, point, attempt

    try:
        for _, (key, point) in zip(range(workers), points, strict=False):
            start(None, key, point, 1)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                pool, key, point, attempt = running.pop(future)
                lost = isinstance(future.exception(), BrokenExecutor)
                if lost and attempt < ATTEMPTS:
                    start(None, key, point, attempt + 1)
                    continue
                yield key, _LOST if lost else future.result()
                if following := next(points, None):
                    start(pool, *following, 1)
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the sweep, and end with it even if it is killed."""

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


@contextmanager
def _without_dask_tracebacks() -> Iterator[None]:
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def on_cluster(
    points: Iterator[tuple[str, Point]], scheduler: str, progress: Progress
) -> Generator[tuple[str, Result], None, None]:
    """As `on_local_cores`. Dask itself moves the points of a lost worker to another."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise EngineError("--scheduler needs Dask. Install neuromatch's [dask] extra.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"no Dask scheduler answered at {scheduler}. Give the address that `dask scheduler` prints."
        ) from None

    running: dict[Future[Result], str] = {}
    with _without_dask_tracebacks(), closing(client):
        executor = client.get_executor(pure=False)
        try:
            while True:
                # Few points wait at the scheduler, so that memory does not grow with the grid.
                if not (n_workers := len(client.nthreads())):
                    progress("waiting for Dask workers", 0, 0)
                while len(running) <= 2 * n_workers and (following := next(points, None)):
                    running[executor.submit(evaluate, following[1])] = following[0]
                if not running:
                    return
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    lost = isinstance(future.exception(), KilledWorker)
                    yield running.pop(future), _LOST if lost else future.result()
        except NeuromatchError:
            raise
        except Exception as error:
            raise EngineError(
                f"the cluster at {scheduler} failed ({error!r:.200}). Check that it is up and that "
                "its scheduler and workers have neuromatch, then repeat the command to resume."
            ) from error
