"""Settings for a process that is calreport's own: the command's, or a worker's. A caller's is left alone."""

import atexit
import ctypes
import gc
import sys
import threading

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Its environment. Before macOS 15, nothing else limits Apple's Accelerate."""

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # in glibc's malloc.h
_LARGEST_REUSED, _LARGEST_REUSED_IF_BULKY, _MOST_KEPT = 32 * 1024**2, 4 * 1024**2, 64 * 1024**2
"""In bytes. The first is the most that glibc allows."""
_is_tuned = threading.Event()


def tune_process() -> None:
    """glibc would give each freed array back to the system, and have its pages cleared again for the next one."""
    _is_tuned.set()
    _collect_garbage_seldom()
    _set_malloc_option(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
    _set_malloc_option(_M_TRIM_THRESHOLD, _MOST_KEPT)


def keep_large_arrays_off_the_heap() -> None:
    """A bulky site's would leave wide holes there."""
    _set_malloc_option(_M_MMAP_THRESHOLD, _LARGEST_REUSED_IF_BULKY)


def _set_malloc_option(option: int, value: int) -> None:
    if _is_tuned.is_set() and sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(option, value)


def _collect_garbage_seldom() -> None:
    """The libraries make a great many objects that last. Searching them for cycles, while they load and again at the
    end, takes a fifth of a short command's time."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
