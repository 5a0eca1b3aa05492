/* The part of the public interface that changes a problem's constants, or its start, for the next solve. */
#include "api/handle.h"

#include "base/array.h"
#include "base/comm/comm.h"

static Status check_changeable(sdpmpi_solver *solver) {
    Context *context = &solver->context;
    if (!solver->has_problem || solver->file.sections.count > 0 || solver->file.layout) {
        return fail(context, ERROR_INPUT, "this needs a problem from sdpmpi_define() or from an SDPA file");
    }
    return OK;
}

/* The file no longer has the problem's decimals, and the answer is no longer its answer. */
static void note_change(sdpmpi_solver *solver) {
    solver->file.text_path = NULL;
    decimals_free(&solver->file.decimals);
    if (solver->precedent.is_good_start && has_solution(solver) && !solver->start.y) {
        solver->start = solver->solution;
        solver->solution = (Solution){0};
        solver->start_is_stale = true;
    }
    forget_solution(solver);
    solver->result = (Result){0};
    solver->follows_precedent = true;
    clock_start(&solver->context.clock);
}

int sdpmpi_set_b(sdpmpi_solver *solver, const double *b) {
    Context *context = begin_call(solver);
    Problem *problem = &solver->file.problem;
    if (check_changeable(solver) == OK) {
        check_numbers(context, "b", constraint_range(context, problem), b);
    }
    if (agree(context) == OK) {
        const Range range = constraint_range(context, problem);
        array_copy(range.count, range.count > 0 ? b + range.first : b, problem->b);
        note_change(solver);
    }
    return code_of(context->error);
}

/* The entries are those of one element of the cones' space. */
static Status take_element(sdpmpi_solver *solver, int64_t count, const sdpmpi_entry *given,
                           Entries *entries) {
    const Problem *problem = &solver->file.problem;
    Problem element = {.block_count = problem->block_count, .blocks = problem->blocks};
    if (check_changeable(solver) == OK) {
        take_entries(&solver->context, count, given, true, &element);
    }
    if (agree(&solver->context) == OK) {
        problem_settle(&solver->context, &element);
    }
    *entries = element.entries;
    return solver->context.error;
}

static Status set_c(sdpmpi_solver *solver, int64_t count, const sdpmpi_entry *given) {
    Context *context = &solver->context;
    Entries *entries = &solver->file.problem.entries;
    SCOPED(entries_free) Entries c = {0};
    TRY(take_element(solver, count, given, &c));
    reserve(context, &entries->items, &entries->capacity, entries->count + c.count, sizeof(Entry));
    TRY(agree(context));
    problem_drop_constants(context, DUAL, &solver->file.problem);
    for (int64_t i = 0; i < c.count; i++) {
        entries->items[entries->count++] = c.items[i];
    }
    solver->has_new_entries = true;
    note_change(solver);
    return OK;
}

int sdpmpi_set_c(sdpmpi_solver *solver, int64_t count, const sdpmpi_entry *entries) {
    begin_call(solver);
    return code_of(set_c(solver, count, entries));
}

static Status set_initial(sdpmpi_solver *solver, const double *y, int64_t x_count, const sdpmpi_entry *x,
                          int64_t s_count, const sdpmpi_entry *s) {
    Context *context = &solver->context;
    const Range range = constraint_range(context, &solver->file.problem);
    SCOPED(solution_free) Solution start = {0};
    if (check_changeable(solver) == OK && check_numbers(context, "y", range, y) == OK &&
        solution_create(context, &solver->file.problem, &start) == OK && range.count > 0) {
        array_copy(range.count, y + range.first, start.y);
    }
    TRY(agree(context));
    TRY(take_element(solver, x_count, x, &start.x));
    TRY(take_element(solver, s_count, s, &start.s));
    solution_free(&solver->start);
    solver->start = start;
    solver->start_is_stale = false;
    start = (Solution){0};
    return OK;
}

int sdpmpi_set_initial(sdpmpi_solver *solver, const double *y, int64_t x_count, const sdpmpi_entry *x,
                       int64_t s_count, const sdpmpi_entry *s) {
    begin_call(solver);
    return code_of(set_initial(solver, y, x_count, x, s_count, s));
}
