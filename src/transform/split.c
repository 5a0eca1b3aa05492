/* Cuts blocks into their independent parts, and drops the rows that no entry uses. */
#include "transform/transform.h"

typedef struct {
    Parts parts;
    RowMap back;
} Split;

static Status apply(Pool *pool, TransformRules rules, Stage *stage, void **self) {
    Split *split = NEW(pool, Split, 1);
    TRY(agree(pool->context));
    const Parts *parts = &split->parts;
    TRY(find_parts(pool, &stage->problem, NULL, rules.keep_interior ? KEEP_UNUSED_ROWS : DROP_UNUSED_ROWS,
                   &split->parts));
    stage->units.block_count = stage->problem.block_count;
    stage->units.origins = parts->origins;
    if (parts->are_whole) {
        return OK;
    }
    *self = split;
    stage->is_reshaped = true;
    TRY(problem_rearrange(pool->context, parts->map, parts->blocks, parts->count, &stage->problem));
    return row_map_invert(pool, parts->map, &stage->problem, &split->back);
}

static Status lift(Context *context, const void *self, Judge judge, Solution *solution) {
    (void)context;
    (void)judge;
    const Split *split = self;
    row_map_apply(split->back, &solution->x);
    row_map_apply(split->back, &solution->s);
    return OK;
}

static Status push(Context *context, const void *self, Solution *solution) {
    (void)context;
    const Parts *parts = &((const Split *)self)->parts;
    row_map_apply(parts->map, &solution->x);
    row_map_apply(parts->map, &solution->s);
    solution_trim(&(Problem){.block_count = parts->count, .blocks = parts->blocks}, solution);
    return OK;
}

const Transform SPLIT_TRANSFORM = {.apply = apply, .lift = lift, .push = push};
