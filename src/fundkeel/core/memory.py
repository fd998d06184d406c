"""Refuse a simulation that would not fit in memory, before it starts."""

import os
from contextlib import suppress
from pathlib import Path

from fundkeel.core.errors import InputError

_USABLE_SHARE = 0.7
_ASSUMED_BYTES = 32 * 2**30  # where the system does not say, as on Windows


def _installed_bytes() -> int:
    found = []
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):  # a container's own limit
        found.append(int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    return min(found, default=_ASSUMED_BYTES)


def check_memory(paths: int, numbers_per_path: int) -> None:
    """Raise `InputError`, naming a count that fits, if so many paths of so many numbers would not.

    >>> check_memory(1000, 200)
    """
    usable, needed = _USABLE_SHARE * _installed_bytes(), 8 * paths * numbers_per_path
    if needed > usable:
        fitting = float(f"{0.9 * usable / (8 * numbers_per_path):.2g}")
        raise InputError(
            f"paths is {paths:,}, which needs {needed / 1e9:,.1f} GB of memory, and about "
            f"{usable / 1e9:,.1f} GB can be used here. Give at most {fitting:,.0f}."
        )
