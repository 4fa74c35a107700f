#!/usr/bin/env bash
# Builds the sdist and the wheel, and uses the wheel in a clean environment outside the checkout.
# Usage: scripts/check_wheel.sh [PYTHON [REQUIREMENT]], for another Python or, say, a git URL.
set -eu
source "$(dirname "$0")/environment.sh"
need_python_packages all,test

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
uv build --quiet --out-dir "$work/dist"
twine check --strict "$work"/dist/*
for archive in "tar tzf $work/dist/*.tar.gz" "python -m zipfile -l $work/dist/*.whl"; do
    $archive >"$work/contents"
    for file in napari.yaml icon.png py.typed __init__.pyi common.cuh network.cu LICENSE; do
        grep -q "$file" "$work/contents" || { echo "$file is missing from: $archive"; exit 1; }
    done
done

cd "$work"
uv venv --quiet --python "${1:-python}" clean
uv pip install --quiet --python clean "${2:-$(echo dist/*.whl)}"
clean/bin/python -c 'import numpy, tifffile; tifffile.imwrite("in.tif", numpy.eye(9, dtype="u2") + 5)'
clean/bin/nlfilters apply in.tif -o out.tif --step median
clean/bin/python - <<'PYTHON'
import npe2, tifffile
from napari.components import ViewerModel

assert tifffile.imread("out.tif")[4, 4] == 5
npe2.PluginManager.instance().discover()
assert ViewerModel().open_sample("napari-nlfilters", "disks")
PYTHON
uv pip install --quiet --python clean PyQt6
clean/bin/npe2 validate --imports napari-nlfilters | tee validation
grep -q "valid!" validation
