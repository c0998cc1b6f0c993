#!/usr/bin/env bash
# Build the package and both native libraries with flang, and run the suite. Arguments go to pytest.
source "$(dirname "$0")/common.sh"

need_debian flang-19 libomp-19-dev g++ libopenblas-dev pkg-config cmake
export FC=flang-new-19
use_venv
pip install -q --group dev --group test
install_package
install_native
# flang 19 puts array expressions in temporaries on the heap, and does not check that it got them.
run_tests -k "not valgrind and not running_out_of_memory_is_an_exception" "${@:-$root/tests}"
