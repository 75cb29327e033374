"""Settings for a process that is calreport's own: the command's, or a worker's. A caller's is left alone."""

import atexit
import ctypes
import gc
import sys

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Its environment. Before macOS 15, nothing else limits Apple's Accelerate."""

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # in glibc's malloc.h
_LARGEST_REUSED = 4 * 1024**2
"""In bytes. Larger arrays would leave wide holes in the heap, and numpy gives them huge pages, which come cheaply."""
_MOST_KEPT = 64 * 1024**2


def tune_process() -> None:
    _collect_garbage_seldom()
    _reuse_freed_memory()


def _reuse_freed_memory() -> None:
    """glibc would give each freed array back to the system, and have its pages cleared again for the next one."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
        mallopt(_M_TRIM_THRESHOLD, _MOST_KEPT)


def _collect_garbage_seldom() -> None:
    """The libraries make a great many objects that last. Searching them for cycles, while they load and again at the
    end, takes a fifth of a short command's time."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
