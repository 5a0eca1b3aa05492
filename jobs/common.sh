# shellcheck shell=bash
# Shared by the job scripts, which set SDPMPI_ROOT first.

# shellcheck source=jobs/site.sh
source "$SDPMPI_ROOT/jobs/site.sh"
# shellcheck source=/dev/null
[[ -z ${SDPMPI_SITE:-} ]] || source "$SDPMPI_SITE"

load_modules() {
    ((${#MODULES[@]} == 0)) || module load "${MODULES[@]}"
}

# Sets `launch` to the command that starts the program on so many ranks.
launch_on() {
    launch=("${LAUNCHER[@]}" -n "$1")
    if [[ ${LAUNCHER[0]} == *srun ]]; then
        launch+=(--cpus-per-task="$THREADS_PER_RANK")
    elif ((THREADS_PER_RANK > 1)); then
        launch+=(--map-by "slot:PE=$THREADS_PER_RANK")
    fi
    launch+=("$PROGRAM" --threads "$THREADS_PER_RANK")
}

# solve_and_requeue PROBLEM [options]: writes NAME.sol and NAME.json in the current folder. At SLURM's warning it
# saves NAME.checkpoint and requeues the job, which then resumes.
solve_and_requeue() {
    local problem=$1 name=${1##*/} warned=0 status=0 solver=
    shift
    name=${name%.gz}
    load_modules
    launch_on "$SLURM_NTASKS"
    # Both launchers pass SIGUSR1 on, while SIGTERM leaves the ranks about a second.
    trap 'warned=1; [[ -z $solver ]] || kill -USR1 "$solver" 2>/dev/null' USR1
    "${launch[@]}" --checkpoint "./$name.checkpoint" --json "./$name.json" "$@" -- "$problem" "./$name.sol" &
    solver=$!
    # A signal ends `wait` early, with a status above 128.
    until wait "$solver" && status=0; do
        status=$?
        kill -0 "$solver" 2>/dev/null || {
            ((status <= 128)) || { wait "$solver" && status=0 || status=$?; }
            break
        }
    done
    if ((warned && status > 3)); then
        echo "Requeueing job $SLURM_JOB_ID"
        scontrol requeue "$SLURM_JOB_ID"
    elif ((status == 0)); then
        rm -f "./$name.checkpoint"
    fi
    return "$status"
}
