import shlex

import pytest
from typer.testing import CliRunner

from napari_nlfilters._cli.app import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, checks its exit status, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0):
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return invoke


@pytest.fixture(params=["whole", "streamed"])
def either_way(request, monkeypatch):
    if request.param == "streamed":
        for module in ("views", "ngff.arrays"):
            monkeypatch.setattr(f"napari_nlfilters._io.{module}.SLAB_BYTES", 500)
