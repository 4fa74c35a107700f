#!/usr/bin/env bash
# Usage: scripts/test.sh [PYTEST ARGUMENTS]
set -eu
source "$(dirname "$0")/environment.sh"
need_packages g++
need_python_packages all,test

if [ $# -gt 0 ]; then
    with_virtual_display pytest "$@"
    exit
fi
echo "The kernels, with Numba's bounds checking on:"
NUMBA_BOUNDSCHECK=1 pytest -q -n auto tests/operations/test_definitions.py -m 'not host and not gpu'
if [ "$(uname)" = Linux ]; then
    echo "The CUDA source on the host, under AddressSanitizer:"
    LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)" \
        ASAN_OPTIONS=detect_leaks=0 pytest -q -n auto tests/operations -m host --sanitize
fi
echo "Everything:"
with_virtual_display pytest -q -n auto
