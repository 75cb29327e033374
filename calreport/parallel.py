"""Independent tasks on several cores, each on one BLAS thread so that no result depends on how many there are."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config
from threadpoolctl import threadpool_limits

from calreport.progress import Progress, silent

Result = TypeVar("Result")


def job_count(jobs: int | None) -> int:
    """Return the number of cores to use: all that this process may have, unless told."""
    return jobs or cpu_count()


def end_with_parent() -> None:
    """Make a worker process end when the run that started it is killed, and not go on writing."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run(
    tasks: Sequence[Callable[[], Result]],
    *,
    jobs: int,
    stage: str = "",
    progress: Progress = silent,
    using: Literal["threads", "processes"] = "threads",
) -> list[Result]:
    """Call each task and return the results in order.

    Threads suit array arithmetic and waiting for other programs. Processes suit Python-bound work such as
    drawing; their tasks must pickle.
    """
    backend: dict[str, Any] = {"backend": "threading"}
    if using == "processes":
        backend = {"backend": "loky", "inner_max_num_threads": 1, "initializer": end_with_parent}
    results: list[Result] = []
    progress(stage, 0, len(tasks))
    with threadpool_limits(1), parallel_config(**backend):
        pool = Parallel(max(1, min(jobs, len(tasks))), return_as="generator", batch_size=1, max_nbytes=None)
        for result in pool(delayed(task)() for task in tasks):
            results.append(result)
            progress(stage, len(results), len(tasks))
    return results
