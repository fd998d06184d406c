"""Settings for a process that fundkeel owns: the command line, or a local worker. Never a caller's."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Importing numba and pandas makes many objects that live to the end.

    Sweeping them again and again, and once more at exit, would take a third of a short run.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
