"""Settings for a process that fundkeel owns: the command line, or a local worker. Never a caller's."""

import atexit
import gc
import signal
import sys
import threading


def collect_garbage_rarely() -> None:
    """Importing numba and pandas makes many objects that live to the end.

    Sweeping them again and again, and once more at exit, would take a third of a short run.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def repeat_lost_interrupts() -> None:
    """Python drops an exception in a callback from C, where Ctrl-C can land while LLVM compiles."""
    report = sys.unraisablehook

    def hear(lost: "sys.UnraisableHookArgs") -> None:
        if not isinstance(lost.exc_value, KeyboardInterrupt):
            report(lost)
            return
        again = threading.Timer(0.02, signal.raise_signal, [signal.SIGINT])  # once the callback has returned
        again.daemon = True
        again.start()

    sys.unraisablehook = hear
