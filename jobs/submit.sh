#!/usr/bin/env bash
# Submits a job with the settings of jobs/site.sh. Results go to the current folder.
#
#   jobs/submit.sh [sbatch options] solve PROBLEM [sdpmpi options]
#   jobs/submit.sh [sbatch options] array FOLDER [sdpmpi options]
#   jobs/submit.sh [sbatch options] strong FOLDER PROBLEM [sdpmpi options]
#   jobs/submit.sh [sbatch options] weak FOLDER constraints|blocks|order SIZE [sdpmpi options]
#
# Give each sbatch option as one word, as in --ntasks=64 --time=4:00:00.
set -euo pipefail
SDPMPI_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
export SDPMPI_ROOT
# shellcheck source=jobs/common.sh
source "$SDPMPI_ROOT/jobs/common.sh"

refuse() {
    echo "submit.sh: $1" >&2
    exit 2
}

options=(--cpus-per-task="$THREADS_PER_RANK" ${ACCOUNT:+"--account=$ACCOUNT"} ${PARTITION:+"--partition=$PARTITION"})
while [[ ${1:-} == -* ]]; do
    options+=("$1")
    shift
done
(($# >= 2)) || refuse "$(sed -n 's/^#   /usage: /p' "${BASH_SOURCE[0]}")"
[[ -x $PROGRAM ]] || refuse "$PROGRAM is not built; see README.md"
warning=--signal=B:USR1@$WARNING_SECONDS

case $1 in
solve)
    [[ -r $2 ]] || refuse "cannot read $2"
    exec sbatch "$warning" "${options[@]}" "$SDPMPI_ROOT/jobs/solve.sbatch" "${@:2}"
    ;;
array)
    mapfile -d '' problems < <(find -L "$(realpath -- "$2")" -maxdepth 1 -type f -regextype posix-extended \
        -iregex '.*\.(dat|dat-s|dat-c|sdpa|cbf|mat)(\.gz)?' -print0 | sort -z)
    ((${#problems[@]})) || refuse "$2 holds no problem files"
    most=$(scontrol show config | sed -n 's/^MaxArraySize *= *//p') || true
    ((${most:=1001} > 0)) || refuse "this cluster allows no job arrays"
    for ((first = 0; first < ${#problems[@]}; first += most)); do
        # The list is fixed now, so that the tasks keep their problems if the folder changes.
        list=$(mktemp "$PWD/sdpmpi-array-XXXXXX.list")
        part=("${problems[@]:first:most}")
        printf '%s\0' "${part[@]}" >"$list"
        sbatch "$warning" --array="0-$((${#part[@]} - 1))" "${options[@]}" \
            "$SDPMPI_ROOT/jobs/array.sbatch" "$list" "${@:3}"
    done
    ;;
strong | weak) exec sbatch "${options[@]}" "$SDPMPI_ROOT/jobs/study.sbatch" "$@" ;;
*) refuse "the job must be solve, array, strong or weak, not $1" ;;
esac
