#!/usr/bin/env bash
# Usage: scripts/test.sh [--quick | --desktop | --sanitize | --vector-widths]
#        scripts/test.sh [--gpu | --oldest-napari | --oldest-desktop]
#        scripts/test.sh PYTEST ARGUMENTS
set -eu
source "$(dirname "$0")/environment.sh"
need_packages gcc libc6-dev libij-java default-jdk-headless xdotool openbox
need_python_packages all,test

# These move the X server's mouse, so they get a screen to themselves.
on_a_desktop() {
    [ "$(uname)" = Linux ] || return 0
    NLFILTERS_DESKTOP=1 with_virtual_display sh -c 'openbox 2>/dev/null & exec "$@"' - "$@"
}

# That napari uses what its own dependencies have since deprecated.
oldest_pytest=(.venv-oldest/bin/python -m pytest -q -W ignore::DeprecationWarning -W ignore::FutureWarning)

need_oldest_napari() {
    local oldest python=.venv-oldest/bin/python
    oldest=$(sed -n 's/.*"napari>=\(.*\)",/\1/p' pyproject.toml)
    [ -x $python ] || uv venv --quiet --python .venv/bin/python .venv-oldest
    uv pip install --quiet --python $python --editable ".[all]" "napari==$oldest" \
        hypothesis pytest pytest-qt pytest-xdist
}

with_oldest_napari() {
    need_oldest_napari
    with_virtual_display "${oldest_pytest[@]}" -n auto --dist worksteal tests/widgets \
        tests/layers/test_{apply,workbench,lazy_layers,second_layers}.py
}

kernels=(pytest -q -p no:napari -p no:pytest-qt)

# Starts a command beside what follows. `join` waits for it, and prints what it said.
fork() {
    log=$(mktemp)
    trap 'jobs -pr | xargs kill 2>/dev/null || true; rm -f "$log"' EXIT
    "$@" >"$log" 2>&1 &
}

join() {
    wait $! || { cat "$log"; exit 1; }
    cat "$log"
}

with_bounds_checks() {
    NUMBA_BOUNDSCHECK=1 NUMBA_OPT=0 "${kernels[@]}" -n auto --dist worksteal -m 'not gpu' \
        tests/operations/test_{definitions,second_images,reductions}.py
}

with_narrower_vectors() {
    [ "$(uname -m)" = x86_64 ] || return 0
    echo "The kernels as compiled for SSE2, and for AVX2:"
    local narrow=("${kernels[@]}" tests/operations/test_vector_widths.py)
    fork env NUMBA_CPU_NAME=generic NUMBA_CPU_FEATURES= "${narrow[@]}"
    if grep -qw avx2 /proc/cpuinfo 2>/dev/null; then
        (set -a && source scripts/avx2.env && "${narrow[@]}")
    fi
    join
}

in_parallel=(with_virtual_display pytest -q -n auto --dist worksteal)
case "${1:-}" in
    "") "${in_parallel[@]}" --ignore tests/desktop ;;
    --quick)
        "${in_parallel[@]}" -m "not gpu" tests/operations/test_definitions.py \
            tests/engine/test_{conventions,errors}.py tests/layers/test_{apply,workbench}.py \
            tests/cli/test_formats.py tests/compatibility tests/test_{recipe,plugin}.py
        ;;
    --desktop) on_a_desktop pytest -q "${@:2}" tests/desktop ;;
    --oldest-desktop) need_oldest_napari && on_a_desktop "${oldest_pytest[@]}" tests/desktop ;;
    --sanitize) with_bounds_checks ;;
    --gpu) scripts/gpu_check.sh --emulated ;;
    --vector-widths) with_narrower_vectors ;;
    --oldest-napari) with_oldest_napari ;;
    *) with_virtual_display pytest "$@" ;;
esac
