#!/usr/bin/env bash
# Runs tests on Windows' own Python and wheels, under Wine. It needs Debian on x86-64.
# Usage: scripts/test_windows.sh [PYTEST ARGUMENTS]
set -eu
source "$(dirname "$0")/environment.sh"
need_packages wine wine64 binutils-mingw-w64-x86-64
need_python_packages all,test

python=$PWD/.venv-windows/python
export WINEPREFIX=$PWD/.venv-windows/wine WINEDEBUG=-all
# Without the debugger, a crash ends the process, and does not wait for a click in a dialog.
export WINEDLLOVERRIDES='ucrtbase=n,b;mscoree=;mshtml=;winedbg.exe='
export WINEPATH="Z:$python;Z:$python/Library/bin"
unset PYTHONPATH
# Each step of Zarr passes through Wine's server, and takes many times as long as on Linux.
export NLFILTERS_EXAMPLES=${NLFILTERS_EXAMPLES:-20}

need_windows_python() {
    [ ! -f "$python/python.exe" ] || return 0
    command -v micromamba >/dev/null ||
        { echo "Windows' Python comes from conda-forge; install micromamba for that."; exit 1; }
    micromamba create --yes --quiet --prefix "$python" --channel conda-forge --platform win-64 \
        python=3.11 ucrt >/dev/null
}

need_windows_packages() {
    ! cat pyproject.toml scripts/test_windows.sh | cmp -s - "$python/installed" || return 0
    echo "Installing napari-nlfilters for Windows into .venv-windows"
    # Qt 6 needs parts of Windows that Wine lacks. Under some installation paths, PyQt5 5.15.12
    # gives Qt a damaged qt.conf, and QApplication then crashes. napari 0.10 needs Qt 6.
    uv pip install --quiet --python-platform x86_64-pc-windows-msvc --python-version 3.11 \
        --target "$python/Lib/site-packages" --editable ".[formats,pdf,test]" PyQt5==5.15.11 \
        "napari<0.10" pytest-timeout
    echo "Z:$PWD/src" | tee "$python"/Lib/site-packages/*napari_nlfilters*.pth >/dev/null
    cat pyproject.toml scripts/test_windows.sh >"$python/installed"
}

need_wine_prefix() {
    local windows=$WINEPREFIX/drive_c/windows
    [ ! -f "$windows/system32/bcryptprimitives.dll" ] || return 0
    WINEDLLOVERRIDES='mscoree=;mshtml=' with_virtual_display sh -c 'wine wineboot --init; wineserver -w' \
        >/dev/null 2>&1
    cp /usr/share/fonts/truetype/dejavu/DejaVuSans.ttf "$windows/Fonts"
    # Packages written in Rust take their random numbers from this library, which Wine 8 lacks.
    printf 'LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' \
        >"$WINEPREFIX/random.def"
    x86_64-w64-mingw32-as -o "$WINEPREFIX/empty.o" </dev/null
    x86_64-w64-mingw32-ld --shared --entry 0 -o "$windows/system32/bcryptprimitives.dll" \
        "$WINEPREFIX/empty.o" "$WINEPREFIX/random.def"
}

need_windows_python
need_windows_packages
need_wine_prefix
cp scripts/wine_sitecustomize.py "$python/Lib/site-packages/sitecustomize.py"

# Wine is slow, so these are the tests of what differs on Windows: files, processes, threads and
# machine code. The workflow on GitHub runs the rest on Windows itself.
[ $# -gt 0 ] || set -- -n 2 --dist worksteal --max-worker-restart 0 tests/compatibility \
    tests/engine/test_{compiling,interruption,scheduling}.py \
    tests/cli/test_{commands,identity,replacing,safety}.py \
    tests/layers/test_{folders,saving_safely}.py tests/widgets/test_files.py \
    tests/operations/test_vector_widths.py tests/test_plugin.py
set -o pipefail
echo "On Windows' Python, under Wine:"
# Python does not start there if its output goes straight to a file, so it is piped.
NLFILTERS_WINE=1 with_virtual_display sh -c 'wine "$@"; status=$?; wineserver -k; exit $status' - \
    "$python/python.exe" -m pytest -q -rfEs -p no:cacheprovider --timeout 1200 -m "not gpu" "$@" \
    </dev/null 2>&1 | cat
