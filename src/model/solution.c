#include "model/solution.h"

#include "base/array.h"
#include "model/constraints.h"

#include <math.h>
#include <stdlib.h>

Status solution_create(Context *context, const Problem *problem, Solution *solution) {
    int64_t capacity = 0;
    *solution = (Solution){0};
    TRY(reserve(context, &solution->y, &capacity, constraint_range(context, problem).count + 1,
                sizeof(double)));
    array_zero(constraint_range(context, problem).count, solution->y);
    return OK;
}

Status solution_copy(Context *context, const Problem *problem, const Solution *solution, Solution *copy) {
    if (solution_create(context, problem, copy) == OK &&
        entries_copy(context, &solution->x, &copy->x) == OK) {
        entries_copy(context, &solution->s, &copy->s);
        entries_copy(context, &solution->factor, &copy->factor);
        array_copy(constraint_range(context, problem).count, solution->y, copy->y);
        copy->lacks_rank_ones = solution->lacks_rank_ones;
        copy->claim = solution->claim;
        copy->least_eigenvalue = solution->least_eigenvalue;
    }
    return agree(context);
}

static void trim(const Problem *problem, Side side, Entries *entries) {
    int64_t kept = 0;
    for (int64_t i = 0; i < entries->count; i++) {
        Entry entry = entries->items[i];
        if (is_position_of(problem, &entry) &&
            (side == PRIMAL || problem->blocks[entry.block].kind != CONE_FREE)) {
            entry.matrix = OBJECTIVE;
            entries->items[kept++] = entry;
        }
    }
    entries->count = kept;
}

static void trim_factor(const Problem *problem, Entries *entries) {
    int64_t kept = 0;
    for (int64_t i = 0; i < entries->count; i++) {
        Entry entry = entries->items[i];
        const BlockSpec spec = entry.block >= 0 && entry.block < problem->block_count
                                   ? problem->blocks[entry.block]
                                   : (BlockSpec){0};
        entry.matrix = OBJECTIVE;
        entries->items[kept] = entry;
        kept += may_have_factor(spec) && MIN(entry.row, entry.column) >= 0 && entry.row < spec.order &&
                entry.column < MAX_TOTAL_ORDER && (int)entry.part < traits_of(spec.kind)->parts;
    }
    entries->count = kept;
}

void solution_trim(const Problem *problem, Solution *solution) {
    trim_factor(problem, &solution->factor);
    trim(problem, PRIMAL, &solution->x);
    trim(problem, DUAL, &solution->s);
}

void solution_scale(const Context *context, const Problem *problem, double primal, double dual,
                    Solution *solution) {
    entries_scale(primal, &solution->x);
    entries_scale(sqrt(primal), &solution->factor);
    entries_scale(dual, &solution->s);
    array_scale(constraint_range(context, problem).count, dual, solution->y);
}

Status solution_set_slack(Context *context, const Problem *problem, double weight, Solution *solution) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Constraints met;
    double *y = NULL;
    TRY(find_constraints_met(&pool, problem, &met));
    TRY(constraints_take(&pool, &met, solution->y, &y));
    Entries *s = &solution->s;
    s->count = 0;
    solution->lacks_rank_ones = problem->rank_one_count > 0;
    entries_copy(context, &problem->entries, s);
    for (int64_t i = 0; i < s->count; i++) {
        s->items[i].value *= met.of_entry[i] < 0 ? weight : -y[met.of_entry[i]];
    }
    trim(problem, DUAL, s);
    entries_sort(context, s);
    entries_merge(s, false);
    return agree(context);
}

Status solution_from_lists(Context *context, const Problem *problem, Digits *lists, Solution *solution) {
    const Range range = constraint_range(context, problem);
    TRY(entries_route_to_ranges(context, range, &lists->y));
    for (int64_t i = 0; i < lists->y.count; i++) {
        solution->y[lists->y.items[i].row - range.first] = lists->y.items[i].value;
    }
    solution->x = lists->x;
    solution->s = lists->s;
    lists->x = lists->s = (Entries){0};
    solution_trim(problem, solution);
    return OK;
}

Status solution_copy_with_digits(Context *context, const Problem *problem, const Solution *solution,
                                 Solution *copy) {
    TRY(solution_copy(context, problem, solution, copy));
    copy->digits.count = solution->digits.count;
    entries_copy(context, &solution->digits.y, &copy->digits.y);
    entries_copy(context, &solution->digits.x, &copy->digits.x);
    entries_copy(context, &solution->digits.s, &copy->digits.s);
    return agree(context);
}

void digits_free(Digits *digits) {
    entries_free(&digits->y);
    entries_free(&digits->x);
    entries_free(&digits->s);
    digits->count = 0;
}

void solution_free(Solution *solution) {
    digits_free(&solution->digits);
    free(solution->y);
    entries_free(&solution->x);
    entries_free(&solution->s);
    entries_free(&solution->factor);
    *solution = (Solution){0};
}
