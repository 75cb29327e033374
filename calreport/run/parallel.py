"""Independent tasks on several cores, each on one BLAS thread so that no result depends on how many there are."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from importlib import import_module
from multiprocessing import resource_tracker
from typing import Literal, TypeVar

import psutil
from joblib import Parallel, cpu_count, delayed
from joblib.externals.loky import ProcessPoolExecutor, get_reusable_executor

from calreport.run.blas import one_accelerate_thread, one_blas_thread
from calreport.run.dead_workers import watched
from calreport.run.memory import free_memory
from calreport.run.process_settings import ONE_THREAD, tune_process
from calreport.run.progress import Progress, silent
from calreport.run.shared_tasks import Kind, SharedTasks

Result = TypeVar("Result")
Workers = Literal["processes", "threads"]
_IDLE_SECONDS = 300
_SITE_BYTES = 800_000_000
"""What a process needs to run a whole site."""
_WORKER_BYTES = 300_000_000
"""What a process needs to do some of a site's tasks."""


def job_count(jobs: int | None, *, whole_sites: bool = False) -> int:
    """Return the number of cores to use. Unless told, it is all that this process may have and has memory for.

    `whole_sites` is for a fleet, where each worker runs a site. Otherwise this process does, and workers help it.
    """
    if jobs:
        return jobs
    free = free_memory()
    affordable = free // _SITE_BYTES if whole_sites else (free - _SITE_BYTES) // _WORKER_BYTES
    return max(min(cpu_count(), affordable), 1)


def prepare_worker() -> None:
    tune_process()
    end_with_parent()


def end_with_parent() -> None:
    """Make a worker process end when the run that started it is killed, and not go on writing."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    starter = multiprocessing.parent_process()  # known even if it died while this process was starting
    parent = starter.pid if starter and starter.pid else os.getppid()

    def watch() -> None:
        _wait_for_end_of(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end_of(parent: int) -> None:
    if sys.platform == "win32":  # an orphan there keeps its parent's number
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:  # psutil would go on waiting until the dead parent had been reaped
        while os.getppid() == parent:
            time.sleep(0.2)


@contextmanager
def ctrl_c_blocked() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too. One that is started here never prints a traceback for it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _call(task: Callable[[], Result]) -> Result:
    """Run a task with Accelerate in the same mode as without workers. Their environment limits any other BLAS."""
    with one_accelerate_thread():
        return task()


def _pool(jobs: int) -> ProcessPoolExecutor:
    """Return a worker for each core but this process's own. They are kept from stage to stage."""
    # loky replaces a worker that has grown by 300 MB. No task is lost by that, so there is nothing to warn of.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
    return get_reusable_executor(jobs - 1, timeout=_IDLE_SECONDS, initializer=prepare_worker, env=ONE_THREAD)


class Crew:
    """This process and its workers, with one queue for the tasks of all stages."""

    def __init__(self, jobs: int, progress: Progress) -> None:
        self._jobs, self._progress = jobs, progress
        self._shared = SharedTasks(_pool(jobs), workers=jobs - 1) if jobs > 1 else None
        self._done: Counter[str] = Counter()
        self._total: Counter[str] = Counter()

    def start(
        self,
        tasks: Sequence[Callable[[], Result]],
        kind: Kind = Kind.ORDINARY,
        *,
        stage: str | None = None,
        together: int | None = None,
    ) -> Iterator[Result]:
        """Set the workers to the tasks, and give the results in order. This process joins in when it asks for one.

        Progress is shown for those with a `stage`.
        """
        calls = [partial(_call, task) for task in tasks]
        if self._shared is None:
            results: Iterator[Result] = (call() for call in calls)
        else:
            with ctrl_c_blocked():
                results = self._shared.add(calls, kind, together)
        if stage is None:
            return results
        self._total[stage] += len(calls)
        return self._counted(results, stage)

    def _counted(self, results: Iterable[Result], stage: str) -> Iterator[Result]:
        if not self._done[stage]:
            self._progress(stage, 0, self._total[stage])
        for result in results:
            self._done[stage] += 1
            self._progress(stage, self._done[stage], self._total[stage])
            yield result

    def stop(self) -> None:
        """End the workers if they still have tasks, whose results nobody will ask for."""
        if self._shared and self._shared.abandon():
            self.release_workers()

    def release_workers(self) -> None:
        """Have their memory back. Only tasks that stay here may be left."""
        release_workers(self._jobs)


@contextmanager
def crew_of(jobs: int, progress: Progress = silent) -> Iterator[Crew]:
    crew = Crew(jobs, progress)
    with watched(_pool(jobs)) if jobs > 1 else nullcontext(), one_blas_thread():
        try:
            yield crew
        finally:
            crew.stop()


def run(
    tasks: Sequence[Callable[[], Result]],
    *,
    jobs: int,
    stage: str = "",
    progress: Progress = silent,
    using: Workers = "processes",
) -> list[Result]:
    """Call each task and return the results in order.

    Threads suit only waiting for other programs: our array operations are too short to gain from them.
    """
    if using == "processes":
        with crew_of(jobs, progress) as crew:
            return list(crew.start(tasks, stage=stage))
    threads = Parallel(jobs, backend="threading", return_as="generator", batch_size=1, pre_dispatch=jobs + 1)
    results = []
    with one_blas_thread():
        progress(stage, 0, len(tasks))
        for result in threads(delayed(_call)(task) for task in tasks):
            results.append(result)
            progress(stage, len(results), len(tasks))
    return results


def _load(modules: Sequence[str]) -> None:
    for module in modules:
        import_module(module)


@contextmanager
def workers_loading(modules: Sequence[str], jobs: int) -> Iterator[None]:
    """Start the worker processes, and let them import some modules while this process does something else."""
    try:
        for _ in range(jobs - 1):
            with ctrl_c_blocked():
                _pool(jobs).submit(_load, modules)
        yield
    except BaseException:
        release_workers(jobs)
        raise


def release_workers(jobs: int) -> None:
    """End the worker processes, to have their memory back."""
    if jobs > 1:
        kill_pool(_pool(jobs))


def kill_pool(pool: ProcessPoolExecutor) -> None:
    time.sleep(0.05)  # loky prints a traceback if it is killed before it has queued a task that was just submitted
    pool.shutdown(kill_workers=True)
