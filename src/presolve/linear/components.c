/* Cuts blocks into their independent parts, and drops the rows that no entry uses. */
#include "presolve/step.h"

#include "model/block_factor.h"

typedef struct {
    Parts parts;
    RowMap back;
} Split;

/* Blocks that are cliques have their origins already. */
static Status trace_origins(Pool *pool, const Parts *parts, Stage *stage) {
    Units *units = &stage->units;
    if (!units->origins) {
        units->block_count = stage->problem.block_count;
        units->origins = parts->origins;
        return OK;
    }
    BlockOrigin *origins = NEW(pool, BlockOrigin, parts->count);
    TRY(agree(pool->context));
    for (int32_t part = 0; part < parts->count; part++) {
        origins[part] = units->origins[origin_of(parts->origins, part).block];
    }
    units->origins = origins;
    return OK;
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **self) {
    Split *split = NEW(pool, Split, 1);
    TRY(agree(pool->context));
    const Parts *parts = &split->parts;
    TRY(find_parts(pool, &stage->problem, NULL, rules.keep_interior ? KEEP_UNUSED_ROWS : DROP_UNUSED_ROWS,
                   &split->parts));
    TRY(trace_origins(pool, parts, stage));
    if (parts->are_whole) {
        return OK;
    }
    *self = split;
    stage->is_reshaped = true;
    TRY(problem_rearrange(pool->context, parts->map, parts->blocks, parts->count, &stage->problem));
    return row_map_invert(pool, parts->map, &stage->problem, &split->back);
}

static Problem shape_of(const Parts *parts) {
    return (Problem){.block_count = parts->count, .blocks = parts->blocks};
}

/* A block is a factor as a whole. Its parts may share columns, as nothing depends on the entries between
 * them. */
static Status factor_siblings(Context *context, const Parts *parts, Solution *solution) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Problem shape = shape_of(parts);
    bool *marks = NULL;
    TRY(find_factored_blocks(&pool, &shape, solution, &marks));
    if (!marks) {
        return OK;
    }
    bool *is_factored = NEW(&pool, bool, parts->map.block_count);
    TRY(agree(context));
    for (int64_t part = 0; part < parts->count; part++) {
        is_factored[parts->origins[part].block] |= marks[part];
    }
    for (int64_t part = 0; part < parts->count; part++) {
        marks[part] = !marks[part] && is_factored[parts->origins[part].block];
    }
    return solution_factor_blocks(context, &shape, marks, solution);
}

static Status postsolve(Context *context, const void *self, Judge judge, Solution *solution) {
    (void)judge;
    const Split *split = self;
    TRY(factor_siblings(context, &split->parts, solution));
    row_map_apply(split->back, &solution->x);
    row_map_apply(split->back, &solution->s);
    return solution_move_factors(context, split->back, NULL, solution);
}

static Status forward(Context *context, const void *self, Solution *solution) {
    const Parts *parts = &((const Split *)self)->parts;
    const Problem shape = shape_of(parts);
    row_map_apply(parts->map, &solution->x);
    row_map_apply(parts->map, &solution->s);
    solution_move_factors(context, parts->map, parts->blocks, solution);
    solution_trim(&shape, solution);
    return agree(context);
}

const PresolveStep COMPONENTS_STEP = {.apply = apply, .postsolve = postsolve, .forward = forward};
