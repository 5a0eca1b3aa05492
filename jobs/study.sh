#!/usr/bin/env bash
# A scaling study on 1, 2, 4, ... ranks, up to $MOST_RANKS or this machine's cores. It needs no SLURM.
#
#   jobs/study.sh strong FOLDER PROBLEM [sdpmpi options]
#   jobs/study.sh weak FOLDER constraints|blocks|order SIZE [sdpmpi options]
#
# SIZE is for one rank, and grows so that the memory of a rank stays the same. Then run: jobs/report.py FOLDER
set -euo pipefail
SDPMPI_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck source=jobs/common.sh
source "$SDPMPI_ROOT/jobs/common.sh"
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

if ! [[ (${1:-} == strong && $# -ge 3) || (${1:-} == weak && ${4:-} =~ ^[1-9][0-9]*$) ]]; then
    sed -n 's/^#   /usage: /p' "${BASH_SOURCE[0]}" >&2
    exit 2
fi
kind=$1 folder=$2 problem=$3 shape=$3 size=${4:-}
if [[ $kind == strong ]]; then shift 3; else shift 4; fi
most=${MOST_RANKS:-$(($(nproc) / THREADS_PER_RANK))}
mkdir -p -- "$folder"
load_modules

for ((step = 1; step < 2 * most; step *= 2)); do
    ranks=$((step < most ? step : most))
    if [[ $kind == weak ]]; then
        problem=$folder/generated.dat-s
        power=$([[ $shape == blocks ]] && echo 1 || echo 0.5)
        "$SDPMPI_ROOT/jobs/generate.py" "$shape" "$(awk "BEGIN { printf \"%.0f\", $size * $ranks ^ $power }")" >"$problem"
    fi
    echo "$kind scaling on $ranks"
    launch_on "$ranks"
    run=$folder/$kind-$ranks
    rm -f -- "$run.json"
    # Exit code 1 comes with a result from the solver, as with --max-iterations, but without one from a launcher.
    "${launch[@]}" --all-ranks --json "$run.json" "$@" -- "$problem" >"$run.log" || (($? == 1))
    [[ -s $run.json ]] || {
        echo "study.sh: the run on $ranks left no result; see $run.log" >&2
        exit 1
    }
done
[[ $kind == strong ]] || rm -- "$problem"
