"""An interruption at the worst moment still lets the process end."""

import subprocess
import sys

PROGRAM = """
import threading, time
from napari_nlfilters._engine.threads import run_all

def start(thread, real=threading.Thread.start):
    real(thread)
    time.sleep(0.3)
    raise SystemExit(143)

threading.Thread.start = start
run_all(lambda _: 0, range(4), 2, lambda _: None)
"""


def test_a_signal_while_a_helper_thread_starts():
    assert subprocess.run([sys.executable, "-c", PROGRAM], timeout=20).returncode == 143
