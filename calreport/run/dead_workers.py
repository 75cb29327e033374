"""Keep a pool from waiting for ever on a worker that died while it was sending a result.

loky reads a result to its end before it looks at its workers again, and the pipe stays open while this process or
another worker holds it. It has no public way to close that pipe, so tests/run/test_shared_tasks.py holds this to it.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait

import psutil
from joblib.externals.loky import ProcessPoolExecutor

SECONDS_TO_NOTICE = 1.0


@contextmanager
def watched(pool: ProcessPoolExecutor) -> Iterator[None]:
    """Break the pool if it has not noticed a death by itself. Its tasks then fail as after any other."""
    is_over = threading.Event()
    threading.Thread(target=_watch, args=(pool, is_over), daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def _watch(pool: ProcessPoolExecutor, is_over: threading.Event) -> None:
    dead_before: set[int] = set()
    with suppress(AttributeError, OSError):  # the pool has been shut down meanwhile
        while not is_over.wait(SECONDS_TO_NOTICE):
            workers = dict(pool._processes)
            dead = {pid for pid, worker in workers.items() if wait([worker.sentinel], timeout=0)}
            if dead & dead_before:
                for pid in workers.keys() - dead:
                    with suppress(psutil.NoSuchProcess):
                        psutil.Process(pid).kill()
                pool._result_queue._writer.close()
                return
            dead_before = dead
