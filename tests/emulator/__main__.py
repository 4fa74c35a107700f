"""``python -m emulator MODULE [ARGUMENT ...]`` runs a module on the emulator, with small images."""

import runpy
import sys
from importlib import import_module

from . import install

runtime = install()
import_module("napari_nlfilters._engine.gpu.rates").TEST_SIDE = 48
sys.argv = sys.argv[1:]
try:
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
finally:
    if runtime.faults:
        sys.exit("\n".join(runtime.faults))
