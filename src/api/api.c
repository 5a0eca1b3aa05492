/* The public interface. Each call starts with a clean error, and works in the C locale. */
#include "api/handle.h"

#include "base/comm/comm.h"
#include "driver/read.h"
#include "driver/solve.h"
#include "io/output.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

_Static_assert((int)ERROR_INPUT == (int)SDPMPI_KIND_INPUT && (int)ERROR_LIMIT == (int)SDPMPI_KIND_LIMIT,
               "one numbering");

Context *begin_call(sdpmpi_solver *solver) {
    solver->context.error = OK;
    solver->context.message[0] = '\0';
    return &solver->context;
}

int code_of(Status status) {
    if (status == OK) {
        return SDPMPI_OK;
    }
    return status == ERROR_INPUT ? SDPMPI_ERROR_INPUT : SDPMPI_ERROR_RESOURCE;
}

/* Returns the caller's locale, for leave(). */
static locale_t enter(sdpmpi_solver *solver) {
    begin_call(solver);
    return uselocale(solver->c_locale);
}

static int leave(sdpmpi_solver *solver, locale_t callers) {
    uselocale(callers);
    return code_of(solver->context.error);
}

const char *sdpmpi_version(void) {
    return SDPMPI_VERSION;
}

sdpmpi_solver *sdpmpi_create(MPI_Comm comm) {
    sdpmpi_solver *solver = calloc(1, sizeof *solver);
    locale_t c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    int ready = solver && c_locale;
    MPI_Allreduce(MPI_IN_PLACE, &ready, 1, MPI_INT, MPI_MIN, comm);
    if (!ready || !solver) {
        if (c_locale) {
            freelocale(c_locale);
        }
        free(solver);
        return NULL;
    }
    solver->c_locale = c_locale;
    solver->kept_plan.pool.context = &solver->context;
    solver->options = default_options();
    MPI_Comm_dup(comm, &solver->context.comm);
    MPI_Comm_rank(comm, &solver->context.rank);
    MPI_Comm_size(comm, &solver->context.size);
    clock_start(&solver->context.clock);
    return solver;
}

void forget_solution(sdpmpi_solver *solver) {
    solution_free(&solver->solution);
    free(solver->whole_y);
    solver->whole_y = NULL;
    solver->are_digits_sorted = false;
}

void forget_problem(sdpmpi_solver *solver) {
    problem_file_free(&solver->file);
    forget_solution(solver);
    solver->result = (Result){0};
    solver->precedent = (Precedent){0};
    solution_free(&solver->start);
    solution_free(&solver->earlier_start);
    solver->has_problem = solver->follows_precedent = solver->start_is_stale = false;
    solver->source[0] = '\0';
    solver->is_defined = solver->has_new_entries = solver->is_sorted = false;
    solver->entry_error[0] = '\0';
}

void sdpmpi_destroy(sdpmpi_solver *solver) {
    if (solver) {
        forget_problem(solver);
        pool_release(&solver->kept_plan.pool);
        freelocale(solver->c_locale);
        MPI_Comm_free(&solver->context.comm);
        free(solver);
    }
}

const char *sdpmpi_error(const sdpmpi_solver *solver) {
    return solver->context.message;
}

int sdpmpi_error_kind(const sdpmpi_solver *solver) {
    return (int)solver->context.error;
}

int sdpmpi_set_option(sdpmpi_solver *solver, const char *name, const char *value) {
    locale_t callers = enter(solver);
    set_option(&solver->context, &solver->options, name, value);
    return leave(solver, callers);
}

const char *sdpmpi_describe_option(int index, const char **argument, const char **help) {
    return describe_option(index, argument, help);
}

void sdpmpi_set_log(sdpmpi_solver *solver, sdpmpi_log_callback *log, void *user) {
    solver->context.log = log;
    solver->context.log_user = user;
}

void sdpmpi_set_phase_log(sdpmpi_solver *solver, sdpmpi_log_callback *log, void *user) {
    solver->context.phase_log = log;
    solver->context.phase_log_user = user;
}

void sdpmpi_set_stop(sdpmpi_solver *solver, sdpmpi_stop_callback *stop, void *user) {
    solver->context.stop = stop;
    solver->context.stop_user = user;
}

void sdpmpi_set_progress(sdpmpi_solver *solver, sdpmpi_progress_callback *progress, void *user) {
    solver->options.progress = progress;
    solver->options.progress_user = user;
}

void sdpmpi_keep_y(sdpmpi_solver *solver, int keep) {
    solver->drops_y = !keep;
}

static Status check_usage(sdpmpi_solver *solver) {
    Context *context = &solver->context;
    check_options(context, &solver->options);
    const char *paths[] = {solver->source,        solver->options.solution,   solver->options.json,
                           solver->options.trace, solver->options.checkpoint, solver->options.proof};
    for (int i = 1; i < COUNT_OF(paths) && context->rank == 0; i++) {
        for (int earlier = 0; earlier < i && *paths[i]; earlier++) {
            if (same_file(paths[i], paths[earlier])) {
                fail(context, ERROR_INPUT, "%s: writing there would replace %s", paths[i],
                     earlier == 0 ? "the problem" : "another output");
            }
        }
        /* A solution may take the place of the point that it started from. */
        if (paths[i] != solver->options.solution && same_file(paths[i], solver->options.initial)) {
            fail(context, ERROR_INPUT, "%s: writing there would replace the initial point", paths[i]);
        }
        if (*paths[i] && refuse_to_replace_problem(context, paths[i]) == OK) {
            output_check(context, paths[i]);
        }
    }
    TRY(agree(context));
    const char *checkpoint = solver->options.checkpoint;
    return *checkpoint ? checkpoint_check_folder(context, checkpoint) : OK;
}

int sdpmpi_read(sdpmpi_solver *solver, const char *path) {
    locale_t callers = enter(solver);
    Context *context = &solver->context;
    forget_problem(solver);
    if (!path) {
        fail(context, ERROR_INPUT, "the path of the problem is NULL");
    }
    snprintf(solver->source, sizeof solver->source, "%s", path ? path : "");
    clock_start(&context->clock);
    clock_enter(&context->clock, PHASE_READ);
    solver->has_problem =
        check_usage(solver) == OK && read_problem_to_solve(context, (Source){.path = solver->source},
                                                           &solver->options, &solver->file) == OK;
    clock_enter(&context->clock, PHASE_OTHER);
    return leave(solver, callers);
}

/* sdpmpi_get_y() is local. */
static Status gather_y(sdpmpi_solver *solver) {
    Context *context = &solver->context;
    const Range range = constraint_range(context, &solver->file.problem);
    int64_t capacity = 0;
    reserve(context, &solver->whole_y, &capacity, range.total + 1, sizeof(double));
    if (agree(context) == OK) {
        range_gather(context, range, solver->solution.y, sizeof(double), solver->whole_y);
    } else {
        forget_solution(solver);
    }
    return context->error;
}

static double unix_time(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static Status settle_and_solve(sdpmpi_solver *solver) {
    Context *context = &solver->context;
    Options settled = solver->options;
    Options *options = &settled;
    if (!solver->has_problem || *solver->entry_error) {
        fail(context, ERROR_INPUT, "%s",
             solver->has_problem ? solver->entry_error : "there is no problem to solve");
    }
    TRY(check_usage(solver));
    if (!comm_all(context, !solver->has_new_entries)) {
        solver->has_new_entries = false;
        solver->has_problem = problem_settle(context, &solver->file.problem) == OK;
        TRY(context->error);
    }
    solver->is_sorted = false;
    const double reading = solver->result.outcome == OUTCOME_NONE ? context->clock.seconds[PHASE_READ] : 0;
    clock_start(&context->clock);
    context->clock.seconds[PHASE_READ] = reading;
    context->deadline =
        context->clock.since + fmin(options->time_limit - reading, options->deadline - unix_time());
    context->stop_reason = context->stop_seen = STOP_NONE;
    context->flops = 0;
    forget_solution(solver);
    options->guess = solver->start.y ? &solver->start : NULL;
    options->earlier_guess = solver->earlier_start.y ? &solver->earlier_start : NULL;
    options->guess_is_stale = solver->start_is_stale;
    options->kept_plan = solver->follows_precedent ? &solver->kept_plan : NULL;
    follow_precedent(solver->follows_precedent ? solver->precedent : (Precedent){0}, options);
    const Status status = solve(context, &solver->file, options, &solver->solution, &solver->result);
    solution_free(&solver->earlier_start);
    if (solver->start_is_stale) {
        solver->earlier_start = solver->start;
        solver->start = (Solution){0};
    }
    solution_free(&solver->start);
    solver->precedent = precedent_of(&solver->result, &solver->file.problem);
    solver->follows_precedent = solver->start_is_stale = solver->kept_plan.is_in_use = false;
    TRY(status);
    return solver->drops_y || is_dry_run(options) ? OK : gather_y(solver);
}

int sdpmpi_solve(sdpmpi_solver *solver) {
    locale_t callers = enter(solver);
    settle_and_solve(solver);
    return leave(solver, callers);
}

const char *sdpmpi_status(const sdpmpi_solver *solver) {
    return outcome_name(solver->result.outcome);
}
