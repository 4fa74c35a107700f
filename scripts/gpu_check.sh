#!/usr/bin/env bash
# Checks and times the GPU path. It installs nothing, and needs no napari and no network.
# Usage: scripts/gpu_check.sh [--wheels FOLDER] [--output FOLDER] [--emulated]
#   --wheels    has pure Python wheels of the packages that the server lacks
#   --output    gets the logs, and the table in gpu.md; the default is benchmark-output/gpu
#   --emulated  rehearses all of it on tests/emulator, where the times mean nothing
# PYTHON names the interpreter. The default is python3.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3} output=$root/benchmark-output/gpu wheels= emulated=
while [ $# -gt 0 ]; do
    case $1 in
        --wheels) wheels=$(realpath "$2") && shift ;;
        --output) output=$(realpath -m "$2") && shift ;;
        --emulated) emulated=1 ;;
        *) sed -n '3,7s/^# //p' "$0" >&2 && exit 2 ;;
    esac
    shift
done
cd "$root"
mkdir -p "$output"
scratch=$(mktemp -d)
trap 'jobs -pr | xargs -r kill 2>/dev/null; rm -rf "$scratch"' EXIT
export PYTHONPATH=$root/src:$root/tests:$scratch${PYTHONPATH:+:$PYTHONPATH} PYTHONUTF8=1
if [ -n "$wheels" ]; then
    for wheel in "$wheels"/*.whl; do "$python" -m zipfile --extract "$wheel" "$scratch"; done
fi

# Prints those of the named modules that Python cannot find.
missing() {
    "$python" -c 'import importlib.util, sys
print(*(name for name in sys.argv[1:] if not importlib.util.find_spec(name)), end="")' "$@"
}

lacking=$(missing cupy numba scipy skimage pytest platformdirs dask toolz cloudpickle)
if [ -n "$lacking" ]; then
    echo "Error: $python lacks $lacking. Install them, or give their wheels with --wheels." >&2
    exit 1
fi

run=("$python" -m)
# Other plugins that a server happens to have could change the tests, or fail to load.
export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1
tests=("$python" -m pytest -q -p no:cacheprovider -m gpu --require-gpu)
if [ -n "$emulated" ]; then
    run+=(emulator) tests+=(--emulate-gpu)
else
    "$python" -c 'from napari_nlfilters._engine import device_status
status = device_status()
raise SystemExit(None if status.on_gpu else f"Error: there is no GPU to check: {status.reason}.")'
fi
in_parallel=()
if [ -z "$(missing xdist)" ]; then
    # Each process takes about half a gigabyte of the card's memory.
    in_parallel=(-p xdist.plugin -n auto --maxprocesses 12 --dist worksteal)
else
    echo "Without pytest-xdist the tests run in one process, which takes several times as long."
fi
[ -z "$(missing hypothesis)" ] || echo "Without hypothesis the tests that draw their inputs are left out."

# Runs a command with its output in a log, and says how it went.
stage() {
    local name=$1 log=$output/$2 start=$SECONDS
    if "${@:3}" >"$log" 2>&1; then
        echo "$name passed in $((SECONDS - start)) s: $(tail -n 1 "$log" | cut -c 1-200)"
    else
        touch "$scratch/failed"
        tail -n 40 "$log"
        echo "$name FAILED after $((SECONDS - start)) s. See $log."
    fi
}

# Compiling takes most of the time, so these three run side by side.
stage "nlfilters info --check" info.log "${run[@]}" napari_nlfilters._cli.info &
stage "The tests" tests.log "${tests[@]}" ${in_parallel[@]+"${in_parallel[@]}"} &
if [ -n "$emulated" ]; then
    echo "The emulator looks for races in every test."
elif command -v compute-sanitizer >/dev/null; then
    stage "The race check" races.log compute-sanitizer --tool racecheck --error-exitcode 1 \
        "${tests[@]}" tests/gpu/test_kernels.py -k shares_memory &
else
    echo "compute-sanitizer is not installed, so there is no race check."
fi
wait
stage "The timing" gpu.md "${run[@]}" benchmarks gpu

if [ -e "$scratch/failed" ]; then
    echo "The check FAILED after $SECONDS s."
    exit 1
fi
[ -n "$emulated" ] || cat "$output/gpu.md"
echo "The check passed in $SECONDS s. The logs and the table are in $output."
