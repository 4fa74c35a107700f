"""What users' editors are told."""

import re
from pathlib import Path

from mypy import api

PROGRAM = """
import numpy as np
import napari_nlfilters as nl

image = np.zeros((9, 9))
reveal_type(nl.median(image, radius=2))
reveal_type(nl.Recipe(["mean"])(image))
reveal_type(nl.denoise(image, backend="cpu"))
nl.median([1, 2, 3])
nl.median(image, raduis=2)
"""


def test_an_array_in_gives_one_out_and_a_wrong_keyword_is_seen(monkeypatch, tmp_path):
    monkeypatch.chdir(Path(__file__).parents[1])
    monkeypatch.setenv("MYPYPATH", "src")
    (program := tmp_path / "program.py").write_text(PROGRAM)
    lines = api.run([str(program)])[0].splitlines()
    revealed = [line for line in lines if "Revealed type" in line]
    assert ["numpy.ndarray[" in line for line in revealed] == [True] * 3
    assert set(re.findall(r":(\d+): error:", "\n".join(lines))) == {"10"}
