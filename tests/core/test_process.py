import subprocess
import sys

IN_A_CALLBACK = """
import ctypes, signal, time
from fundkeel.core.process import repeat_lost_interrupts

signal.signal(signal.SIGINT, signal.default_int_handler)
repeat_lost_interrupts()
ctypes.CFUNCTYPE(None)(lambda: 1 / 0)()
try:
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    for _ in range(2000):
        time.sleep(0.01)
except KeyboardInterrupt:
    print("stopped")
"""


def test_an_interrupt_inside_a_callback_still_stops_the_run():
    done = subprocess.run([sys.executable, "-c", IN_A_CALLBACK], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "stopped"
    assert "ZeroDivisionError" in done.stderr
    assert "KeyboardInterrupt" not in done.stderr
