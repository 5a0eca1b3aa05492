#!/usr/bin/env bash
#SBATCH --job-name=sdpmpi-array
#SBATCH --requeue
#SBATCH --open-mode=append
# One problem of a list in each task. Submit it with: jobs/submit.sh --ntasks=8 array FOLDER [options]
set -euo pipefail
# shellcheck source=jobs/common.sh
source "${SDPMPI_ROOT:?submit this with jobs/submit.sh}/jobs/common.sh"
mapfile -d '' problems <"$1"
solve_and_requeue "${problems[SLURM_ARRAY_TASK_ID]}" "${@:2}"
