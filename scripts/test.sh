#!/usr/bin/env bash
# Usage: scripts/test.sh [PYTEST ARGUMENTS]
set -eu
source "$(dirname "$0")/environment.sh"
need_python_packages all,test

if [ $# -gt 0 ]; then
    with_virtual_display pytest "$@"
    exit
fi
echo "The kernels, with Numba's bounds checking on:"
NUMBA_BOUNDSCHECK=1 pytest -q -n auto tests/operations/test_definitions.py -k 'not gpu'
echo "Everything:"
with_virtual_display pytest -q -n auto
