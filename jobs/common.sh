# shellcheck shell=bash
# Shared by the job scripts, which set SDPMPI_ROOT first.

# shellcheck source=jobs/site.sh
source "$SDPMPI_ROOT/jobs/site.sh"
# shellcheck source=/dev/null
[[ -z ${SDPMPI_SITE:-} ]] || source "$SDPMPI_SITE"
THREADS_PER_RANK=${SLURM_CPUS_PER_TASK:-$THREADS_PER_RANK}

load_modules() {
    ((${#MODULES[@]} == 0)) || module load "${MODULES[@]}"
}

# Sets `tasks` to the job's number, however they were asked for.
read_allocation() {
    tasks=${SLURM_NTASKS:-}
    if [[ -z $tasks ]]; then
        local sum=${SLURM_TASKS_PER_NODE//(x/*} # as in 32(x3),16
        sum=${sum//)/}
        tasks=$((${sum//,/+}))
    fi
}

is_srun() {
    [[ ${LAUNCHER[0]} == *srun ]]
}

is_open_mpi() {
    [[ $("${LAUNCHER[0]}" --version 2>&1) =~ Open\ ?(MPI|RTE) ]]
}

# Sets `launch` to the command that starts the program on so many ranks.
launch_on() {
    launch=("${LAUNCHER[@]}" -n "$1")
    if is_srun; then
        launch+=(--cpus-per-task="$THREADS_PER_RANK")
    elif ((THREADS_PER_RANK > 1)) && is_open_mpi; then
        launch+=(--map-by "slot:PE=$THREADS_PER_RANK")
    fi
    launch+=("$PROGRAM" --threads "$THREADS_PER_RANK")
}

# The last task of an array has the array's own id, by which SLURM would mean all its tasks.
own_job() {
    if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then echo "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"; else echo "$SLURM_JOB_ID"; fi
}

# The job's time limit as a Unix time. Without one, it is decades away.
end_of_job() {
    local left
    left=$(squeue --noheader --jobs="$(own_job)" --format=%L | head -n 1) || true
    local -a part=([2]=9999)
    if [[ $left =~ ^(([0-9]+)-)?(([0-9]+):)?([0-9]+):([0-9]+)$ ]]; then # [days-][hours:]minutes:seconds
        part=("${BASH_REMATCH[@]}")
    fi
    echo $(($(date +%s) + ((10#${part[2]:-0} * 24 + 10#${part[4]:-0}) * 60 + 10#${part[5]:-0}) * 60 + 10#${part[6]:-0}))
}

# docs/checkpoints.md has the offset.
iterations_in() {
    if [[ -f $1 ]]; then od -An -j80 -N8 -td8 "$1"; else echo 0; fi
}

# Whether these options ask for a plan or a text, and not for a solve.
solves_nothing() {
    local option
    for option; do
        [[ ! $option =~ ^--?(dry-run(=1)?|plan-ranks(=.*)?|h|help|version)$ ]] || return 0
    done
    return 1
}

# solve_and_requeue PROBLEM [options]: writes NAME.sol and NAME.json in the current folder. Ahead of the time limit,
# or on SIGUSR1, it saves NAME.checkpoint and requeues the job, which then resumes. A dry run writes NAME.plan.json alone.
solve_and_requeue() {
    local problem=$1 name=${1##*/} warned=0 status=0 solver='' end deadline before
    shift
    [[ -e ${problem%.gz} ]] || name=${name%.gz} # A file and its packed namesake may be different problems.
    load_modules
    read_allocation
    launch_on "$tasks"
    if solves_nothing "$@"; then
        "${launch[@]}" --checkpoint "./$name.checkpoint" --json "./$name.plan.json" "$@" -- "$problem"
        return
    fi
    end=$(end_of_job)
    deadline=$((end - WARNING_SECONDS))
    before=$(iterations_in "./$name.checkpoint")
    # These two pass SIGUSR1 on. Intel's mpirun dies of it, so other launchers leave it to the deadline.
    if is_srun || is_open_mpi; then
        trap 'warned=1; [[ -z $solver ]] || kill -USR1 "$solver" 2>/dev/null || true' USR1
    else
        trap : USR1
    fi
    "${launch[@]}" --deadline "$deadline" --checkpoint "./$name.checkpoint" --json "./$name.json" "$@" \
        -- "$problem" "./$name.sol" &
    solver=$!
    # A job that reaches its limit is lost, so one that is still busy just before is requeued as it is.
    while kill -0 "$solver" 2>/dev/null && (($(date +%s) < end - WARNING_SECONDS / 10)); do
        sleep 0.5
    done
    if kill -0 "$solver" 2>/dev/null; then status=75; else wait "$solver" || status=$?; fi
    if ((status == 0)); then
        rm -f "./$name.checkpoint"
    elif ((status > 3 && (warned || $(date +%s) >= deadline))); then
        if (($(iterations_in "./$name.checkpoint") > before)); then
            echo "Requeueing job $(own_job)"
            scontrol requeue "$(own_job)"
        else
            echo "Not requeueing: this run saved no new iteration. Give the job more time or more ranks." >&2
        fi
    fi
    return "$status"
}
