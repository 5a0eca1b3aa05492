/* Keeps a problem to its pattern (see pattern.h). The dead constraints go, the blocks fall into their parts,
 * and a Hermitian part that has turned out real becomes a real block. */
#include "presolve/step.h"
#include "presolve/symmetry/pattern.h"

typedef struct {
    Pattern pattern;
    int64_t constraints[2]; /* The first counts the given problem's, and the second the live ones. */
    void *split;            /* This is the state of COMPONENTS_STEP. */
    bool *was_hermitian;    /* Each part that is real now has this. */
} Restriction;

static void destroy(void *state) {
    Restriction *self = state;
    entries_free(&self->pattern.dead_costs);
}

/* Drops the dead constraints' numbers from a list in ranges, or gives them zeros. */
static Status move_numbers(Context *context, const Restriction *self, bool is_postsolve, double **numbers) {
    SCOPED(pool_release) Pool pool = {.context = context};
    double *whole[] = {NEW(&pool, double, self->constraints[0]), NEW(&pool, double, self->constraints[1])};
    TRY(agree(context));
    range_gather(context, range_of(context, self->constraints[is_postsolve]), *numbers, sizeof(double),
                 whole[is_postsolve]);
    for (int64_t at[2] = {0, 0}; at[0] < self->constraints[0]; at[0]++) {
        if (!self->pattern.is_dead[at[0]]) {
            whole[!is_postsolve][at[!is_postsolve]] = whole[is_postsolve][at[is_postsolve]];
            at[1]++;
        }
    }
    return range_take(context, range_of(context, self->constraints[!is_postsolve]), whole[!is_postsolve],
                      numbers);
}

static Status renumber_constraints(Context *context, Restriction *self, Problem *problem) {
    SCOPED(pool_release) Pool pool = {.context = context};
    int32_t *matrices = NEW(&pool, int32_t, problem->constraint_count + 1);
    TRY(agree(context));
    for (int64_t i = 0; i < problem->constraint_count; i++) {
        matrices[i + 1] = matrices[i] + !self->pattern.is_dead[i];
    }
    for (int64_t k = 0; k < problem->entries.count; k++) {
        problem->entries.items[k].matrix = matrices[problem->entries.items[k].matrix];
    }
    self->constraints[0] = problem->constraint_count;
    self->constraints[1] = problem->constraint_count = matrices[problem->constraint_count];
    return move_numbers(context, self, false, &problem->b);
}

static RowFate fate_of(const Restriction *self, int32_t block, int32_t row) {
    return (RowFate)self->pattern.fates.values[self->pattern.fates.start[block] + row];
}

/* Multiplies it by i, or by -i, or by 1. */
static void turn(int power, Entry *entry) {
    if (power != 0) {
        entry->value *= (power > 0) == (entry->part == 0) ? 1 : -1;
        entry->part = entry->part == 0;
    }
}

/* With D the phases, a becomes D'aD, or DaD' on the way back. It also drops the dead rows. */
static void turn_entries(const Restriction *self, bool is_postsolve, Entries *entries) {
    int64_t kept = 0;
    for (int64_t k = 0; k < entries->count; k++) {
        Entry entry = entries->items[k];
        const RowFate of_row = fate_of(self, entry.block, entry.row);
        const RowFate of_column = fate_of(self, entry.block, entry.column);
        turn((is_postsolve ? -1 : 1) * ((of_column == ROW_TURNED) - (of_row == ROW_TURNED)), &entry);
        entries->items[kept] = entry;
        kept += of_row != ROW_DEAD && of_column != ROW_DEAD;
    }
    entries->count = kept;
}

static void turn_point(const Restriction *self, bool is_postsolve, Solution *solution) {
    turn_entries(self, is_postsolve, &solution->x);
    turn_entries(self, is_postsolve, &solution->s);
    for (int64_t k = 0; k < solution->factor.count; k++) {
        Entry *entry = &solution->factor.items[k];
        turn((is_postsolve ? 1 : -1) * (fate_of(self, entry->block, entry->row) == ROW_TURNED), entry);
    }
}

static Status make_real(Pool *pool, Restriction *self, Problem *problem) {
    bool *marks = self->was_hermitian = NEW(pool, bool, problem->block_count);
    TRY(agree(pool->context));
    for (int64_t k = 0; k < problem->entries.count; k++) {
        marks[problem->entries.items[k].block] |= problem->entries.items[k].part != 0;
    }
    comm_reduce_flags(pool->context, true, marks, problem->block_count);
    for (int64_t block = 0; block < problem->block_count; block++) {
        marks[block] = problem->blocks[block].kind == CONE_HERMITIAN && !marks[block];
        problem->blocks[block].kind = marks[block] ? CONE_SYMMETRIC : problem->blocks[block].kind;
    }
    return OK;
}

/* The parts are split on a stage of their own, since later steps may still change the blocks at will. */
static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **state) {
    if (!rules.structure.signs) {
        return OK;
    }
    Restriction *self = *state = NEW(pool, Restriction, 1);
    TRY(agree(pool->context));
    TRY(keep_to_pattern(pool, rules.structure.may_round, &stage->problem, &self->pattern));
    if (!self->pattern.is_dead) {
        *state = NULL;
        return OK;
    }
    turn_entries(self, false, &stage->problem.entries);
    TRY(renumber_constraints(pool->context, self, &stage->problem));
    TRY(problem_settle(pool->context, &stage->problem));
    Stage own = {.problem = stage->problem};
    const Status status = COMPONENTS_STEP.apply(pool, rules, &own, &self->split);
    stage->problem = own.problem;
    TRY(status);
    TRY(make_real(pool, self, &stage->problem));
    stage->facts.has_signs = true;
    for (Side side = PRIMAL; side <= DUAL; side++) {
        stage->facts.is_rounded[side] = self->pattern.is_rounded[side];
    }
    log_shape(pool->context, "signs", &stage->problem);
    return OK;
}

static Status postsolve(Context *context, const void *state, Judge judge, Solution *solution) {
    const Restriction *self = state;
    TRY(self->split ? COMPONENTS_STEP.postsolve(context, self->split, judge, solution) : OK);
    turn_point(self, true, solution);
    if (!is_ray(solution->claim)) {
        entries_copy(context, &self->pattern.dead_costs, &solution->s);
    }
    return move_numbers(context, self, true, &solution->y);
}

/* The real part of (P + iQ)(P + iQ)' has the factor [P Q]. */
static void keep_real_parts(const Restriction *self, Solution *solution) {
    Entries *sides[] = {&solution->x, &solution->s};
    for (Side side = PRIMAL; side <= DUAL; side++) {
        int64_t kept = 0;
        for (int64_t k = 0; k < sides[side]->count; k++) {
            const Entry entry = sides[side]->items[k];
            sides[side]->items[kept] = entry;
            kept += entry.part == 0 || !self->was_hermitian[entry.block];
        }
        sides[side]->count = kept;
    }
    for (int64_t k = 0; k < solution->factor.count; k++) {
        Entry *entry = &solution->factor.items[k];
        if (self->was_hermitian[entry->block]) {
            entry->column = 2 * entry->column + (int32_t)entry->part;
            entry->part = 0;
        }
    }
}

static Status forward(Context *context, const void *state, Solution *solution) {
    const Restriction *self = state;
    turn_point(self, false, solution);
    TRY(self->split ? COMPONENTS_STEP.forward(context, self->split, solution) : OK);
    keep_real_parts(self, solution);
    return move_numbers(context, self, false, &solution->y);
}

const PresolveStep SIGNS_STEP = {
    .apply = apply, .postsolve = postsolve, .forward = forward, .destroy = destroy};
