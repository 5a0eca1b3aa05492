#!/usr/bin/env bash
# Fuzzes the readers under AddressSanitizer and UBSan. Arguments go to libFuzzer, as in -max_total_time=600.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
"$root/jobs/setup.sh" clang libclang-rt-dev python3-numpy python3-pytest
folder=${SDPMPI_BUILD:-$root/build}/fuzz
mkdir -p "$folder/corpus"
cd "$folder"

OMPI_CC=clang mpicc -std=c11 -D_GNU_SOURCE -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
    -I "$root/src" -o fuzz_reader "$root/tests/fuzz/fuzz_reader.c" "$root"/src/base/{,comm/}*.c \
    "$root"/src/model/{entries,problem,decimals,rank_ones}.c \
    "$root"/src/io/{text/{text,fields,parallel_text},reader,numeral,output,shared_file,problem_file}.c \
    "$root"/src/io/{sdpa/{sdpa,sdpa_body},cbf/{cbf,cbf_form,sections},sedumi/{mat_format,sedumi_absent}}.c -lz -lm

PYTHONPATH=$root/tests /usr/bin/python3 -B - <<'PYTHON'
from pathlib import Path
from test_formats import BROKEN, FORMATS
for index, text in enumerate([*FORMATS.values(), *(case[0] for case in BROKEN)]):
    Path(f"corpus/seed{index}").write_text(text)
PYTHON

export OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self ASAN_OPTIONS=detect_leaks=0
./fuzz_reader -seed=1 -max_total_time=30 -max_len=600 -verbosity=0 -print_final_stats=1 "$@" corpus
