/* The part of the public interface that takes a problem from memory, and gives the solution back. */
#include "api/handle.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "model/block_factor.h"
#include "model/rank_ones.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

_Static_assert((int)CONE_FREE == (int)SDPMPI_FREE && (int)CONE_EXCEPTIONAL == (int)SDPMPI_EXCEPTIONAL,
               "one numbering");

Status check_numbers(Context *context, const char *name, Range range, const double *numbers) {
    TRY(numbers || range.total == 0 ? OK : fail(context, ERROR_INPUT, "%s is NULL", name));
    for (int64_t i = range.first; numbers && i < range.first + range.count; i++) {
        TRY(isfinite(numbers[i]) ? OK : fail(context, ERROR_INPUT, "%s[%" PRId64 "] is not finite", name, i));
    }
    return OK;
}

static Status copy_structure(Context *context, int64_t m, const double *b, int64_t blocks, const int *cones,
                             const int64_t *orders, Problem *problem) {
    if (m < 0 || m > MAX_CONSTRAINTS || blocks < 0 || blocks > MAX_TOTAL_ORDER) {
        return fail(context, ERROR_INPUT,
                    "the number of constraints or of blocks is negative, or past its limit");
    }
    if ((m > 0 && !b) || (blocks > 0 && (!cones || !orders))) {
        return fail(context, ERROR_INPUT, "b, the cones or the orders are NULL");
    }
    TRY(problem_create(context, NULL, m, blocks, problem));
    const Range range = constraint_range(context, problem);
    TRY(check_numbers(context, "b", range, b));
    array_copy(range.count, range.count > 0 ? b + range.first : b, problem->b);
    for (int64_t k = 0, total = 0; k < problem->block_count; k++) {
        const ConeTraits *traits =
            cones[k] >= 0 && cones[k] < CONE_KIND_COUNT ? traits_of((ConeKind)cones[k]) : NULL;
        if (!traits || orders[k] < traits->least_order || orders[k] > traits->most_order ||
            (total += orders[k]) > MAX_TOTAL_ORDER) {
            return fail(context, ERROR_INPUT,
                        "block %" PRId64 " has no such cone, or an order outside the limits", k);
        }
        problem->blocks[k] = (BlockSpec){.kind = (ConeKind)cones[k], .order = (int32_t)orders[k]};
    }
    return OK;
}

int sdpmpi_define(sdpmpi_solver *solver, int64_t constraints, const double *b, int64_t blocks,
                  const int *cones, const int64_t *orders) {
    Context *context = begin_call(solver);
    forget_problem(solver);
    clock_start(&context->clock);
    copy_structure(context, constraints, b, blocks, cones, orders, &solver->file.problem);
    solver->has_problem = solver->is_defined = agree(context) == OK;
    return code_of(context->error);
}

static Status add_entry(Context *context, sdpmpi_entry given, Problem *problem) {
    const bool known = given.block >= 0 && given.block < problem->block_count;
    given.column =
        known && traits_of(problem->blocks[given.block].kind)->is_matrix ? given.column : given.row;
    const int64_t row = MIN(given.row, given.column);
    const int64_t column = MAX(given.row, given.column);
    if (known && given.constraint >= SDPMPI_OBJECTIVE && given.constraint < problem->constraint_count &&
        row >= 0 && column <= INT32_MAX && given.part >= 0 && given.part < 8 && isfinite(given.value)) {
        const Entry entry = {(int32_t)given.block,
                             (int32_t)given.constraint + 1,
                             (int32_t)row,
                             (int32_t)column,
                             given.part > 0 && given.row > given.column ? -given.value : given.value,
                             .part = (uint8_t)given.part};
        if (is_position_of(problem, &entry)) {
            return entries_append(context, &problem->entries, entry);
        }
    }
    return fail(context, ERROR_INPUT,
                "the entry for constraint %" PRId64 ", block %" PRId64 ", row %" PRId64 ", column %" PRId64
                ", part %" PRId64 " is out of range or not finite",
                given.constraint, given.block, given.row, given.column, given.part);
}

Status take_entries(Context *context, int64_t count, const sdpmpi_entry *entries, bool are_objective,
                    Problem *problem) {
    if (count < 0 || (count > 0 && !entries)) {
        return fail(context, ERROR_INPUT, "the number of entries is negative, or they are NULL");
    }
    for (int64_t i = 0; i < count; i++) {
        sdpmpi_entry entry = entries[i];
        entry.constraint = are_objective ? SDPMPI_OBJECTIVE : entry.constraint;
        TRY(add_entry(context, entry, problem));
    }
    return OK;
}

int sdpmpi_add_entries(sdpmpi_solver *solver, int64_t count, const sdpmpi_entry *entries) {
    Context *context = begin_call(solver);
    if (!solver->is_defined) {
        return code_of(fail(context, ERROR_INPUT, "entries need sdpmpi_define() first"));
    }
    solver->has_new_entries = true;
    if (take_entries(context, count, entries, false, &solver->file.problem) != OK) {
        snprintf(solver->entry_error, sizeof solver->entry_error, "%s", context->message);
    }
    return code_of(context->error);
}

bool has_solution(const sdpmpi_solver *solver) {
    return solver->result.outcome != OUTCOME_NONE && solver->result.outcome != OUTCOME_PLANNED;
}

double sdpmpi_get(const sdpmpi_solver *solver, const char *name) {
    const Result *result = &solver->result;
    const double *e = result->verdict.errors.dimacs;
    const bool solved = has_solution(solver);
    const struct {
        const char *name;
        bool known;
        double value;
    } numbers[] = {
        {"constraints", solver->has_problem, (double)solver->file.problem.constraint_count},
        {"blocks", solver->has_problem, (double)solver->file.problem.block_count},
        {"primal_objective", solved, result->verdict.errors.primal_objective},
        {"dual_objective", solved, result->verdict.errors.dual_objective},
        {"ray_violation", solved, result->verdict.ray_error},
        {"ray_is_firm", solved, ray_is_firm(result)},
        {"lower_bound", solved, result->certificate.bounds[BOUND_LOWER].value},
        {"upper_bound", solved, result->certificate.bounds[BOUND_UPPER].value},
        {"ray_is_proven", solved, result->certificate.proves_ray},
        {"digits", solved, digits_of(&result->verdict)},
        {"iterations", solved, result->iterations},
        {"checkpoint_saved", solved, result->checkpoint_saved && was_stopped(result->outcome)},
        {"other_side_feasible", solved, other_side_is_feasible(result)},
        {"own_term1", solved, result->verdict.errors.own[PRIMAL]},
        {"own_term2", solved, result->verdict.errors.own[DUAL]},
        {"dimacs1", solved, e[0]},
        {"dimacs2", solved, e[1]},
        {"dimacs3", solved, e[2]},
        {"dimacs4", solved, e[3]},
        {"dimacs5", solved, e[4]},
        {"dimacs6", solved, e[5]},
    };
    for (int i = 0; i < COUNT_OF(numbers); i++) {
        if (name && numbers[i].known && strcmp(numbers[i].name, name) == 0) {
            return numbers[i].value;
        }
    }
    return NAN;
}

int64_t sdpmpi_get_order(const sdpmpi_solver *solver, int64_t block, int *cone) {
    if (!solver->has_problem || block < 0 || block >= solver->file.problem.block_count) {
        return -1;
    }
    if (cone) {
        *cone = (int)solver->file.problem.blocks[block].kind;
    }
    return solver->file.problem.blocks[block].order;
}

int sdpmpi_get_y(sdpmpi_solver *solver, double *y) {
    Context *context = begin_call(solver);
    if (!has_solution(solver) || !solver->whole_y) {
        return code_of(fail(context, ERROR_INPUT, "there is no solution, or its y was not kept"));
    }
    if (!y && solver->file.problem.constraint_count > 0) {
        return code_of(fail(context, ERROR_INPUT, "y is NULL"));
    }
    array_copy(solver->file.problem.constraint_count, solver->whole_y, y);
    return SDPMPI_OK;
}

static Status gather_block(Context *context, const Entries *entries, int64_t block, BlockSpec spec, int root,
                           double *out) {
    const Entries own = entries_of_block(entries, block);
    SCOPED(entries_free) Entries all = {0};
    TRY(entries_route(context, &own, to_rank, &root, &all));
    if (context->rank == root && out) {
        array_zero(length_of(spec), out);
        for (const Entry *e = all.items; e < all.items + all.count; e++) {
            put_entry(spec, e, out);
        }
    }
    return OK;
}

static Status check_block(sdpmpi_solver *solver, int64_t block, int root) {
    Context *context = begin_call(solver);
    if (!has_solution(solver) || sdpmpi_get_order(solver, block, NULL) < 0 || root < 0 ||
        root >= context->size) {
        fail(context, ERROR_INPUT, "there is no solution, no block %" PRId64 ", or no rank %d", block, root);
    } else if (!solver->is_sorted) {
        solver->is_sorted = entries_sort(context, &solver->solution.x) == OK &&
                            entries_sort(context, &solver->solution.s) == OK;
    }
    return agree(context);
}

static Status get_block(sdpmpi_solver *solver, int64_t block, int root, double *x, double *s) {
    Context *context = &solver->context;
    const Problem *problem = &solver->file.problem;
    SCOPED(pool_release) Pool pool = {.context = context};
    BlockFactor factor;
    TRY(check_block(solver, block, root));
    TRY(solution_complete_slack(context, problem, &solver->solution));
    TRY(gather_block(context, &solver->solution.x, block, problem->blocks[block], root, x));
    TRY(block_factor_gather(&pool, problem, &solver->solution, (int32_t)block, &factor));
    for (int32_t j = 0; context->rank == root && x && factor.columns > 0 && j < factor.order; j++) {
        for (int32_t k = 0; k < factor.order * factor.parts; k++) {
            *x++ = block_factor_product(&factor, k / factor.parts, j, k % factor.parts);
        }
    }
    return gather_block(context, &solver->solution.s, block, problem->blocks[block], root, s);
}

int sdpmpi_get_block(sdpmpi_solver *solver, int64_t block, int root, double *x, double *s) {
    return code_of(get_block(solver, block, root, x, s));
}

int sdpmpi_get_factor(sdpmpi_solver *solver, int64_t block, int root, int64_t *columns, double *r) {
    SCOPED(pool_release) Pool pool = {.context = &solver->context};
    BlockFactor factor;
    if (check_block(solver, block, root) != OK ||
        block_factor_gather(&pool, &solver->file.problem, &solver->solution, (int32_t)block, &factor) != OK) {
        return code_of(solver->context.error);
    }
    if (columns) {
        *columns = factor.columns;
    }
    for (int64_t j = 0; solver->context.rank == root && r && j < factor.columns; j++) {
        for (int64_t i = 0; i < factor.order; i++, r += factor.parts) {
            array_copy(factor.parts, factor.values + (i * factor.columns + j) * factor.parts, r);
        }
    }
    return SDPMPI_OK;
}
