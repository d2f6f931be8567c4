"""The process that thetaroute runs in: its settings, and the ways in which it runs out of memory.

This module is cheap to import, for `--help`.
"""

import errno
import gc
import mmap
import os
import resource
import sys

# What the dynamic loader and the threading module say when the address space is full.
_SYMPTOMS = ("failed to map segment", "cannot map zero-fill", "can't start new thread")
_LIBRARY_BYTES = 120 * 2**20


def tune_process() -> None:
    """Call this only in a process of our own. A program that uses the API keeps its settings."""
    # No matrix is ever multiplied, and each BLAS would start a spinning thread for every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A coordinator holds a million hop records, none in a cycle, and each collection reads them.
    gc.set_threshold(200_000, 50, 100)


def require_room_to_import(module: str) -> None:
    """Call this before numpy or scipy is imported, whose OpenBLAS hangs if it lacks memory."""
    if module not in sys.modules:
        mmap.mmap(-1, _LIBRARY_BYTES, flags=mmap.MAP_PRIVATE).close()


def is_out_of_memory(error: BaseException | None) -> bool:
    while error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        may_name_it = isinstance(error, ImportError | RuntimeError)
        if may_name_it and any(symptom in str(error) for symptom in _SYMPTOMS):
            return True
        error = error.__cause__ or error.__context__
    return False


def out_of_memory() -> str:
    """The message of the error, with the limit that caused it if there is one."""
    for limit, flag in ((resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")):
        if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
            return (
                f"out of memory, of which this process may have {most // 2**20:,} MB: "
                f"raise that (ulimit {flag}), or use fewer points or a smaller --window"
            )
    return "out of memory: use fewer points or a smaller --window"
