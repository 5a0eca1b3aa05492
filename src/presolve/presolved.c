#include "presolve/presolved.h"

#include "model/block_factor.h"

#include <string.h>

#define ADDRESS_OF(step, name) &(step),
static const Transform *const TRANSFORMS[] = {EACH_TRANSFORM(ADDRESS_OF)};

#define NAME_OF(step, name) name,
static const char *const NAMES[] = {EACH_TRANSFORM(NAME_OF)};

const char *transform_name(int bit) {
    return NAMES[bit];
}

unsigned stack_steps(const TransformStack *stack) {
    unsigned steps = 0;
    for (int i = 0; i < COUNT_OF(TRANSFORMS); i++) {
        steps |= (unsigned)(stack->states[i] != NULL) << i;
    }
    return steps;
}

static Status store_from(int first_pushing, TransformStack *stack) {
    const Problem *problem = &stack->stage.problem;
    BlockSpec *blocks = NEW(&stack->pool, BlockSpec, problem->block_count);
    TRY(agree(stack->pool.context));
    memcpy(blocks, problem->blocks, (size_t)problem->block_count * sizeof *blocks);
    stack->stored_shape = (Problem){problem->constraint_count, NULL, problem->block_count, .blocks = blocks};
    stack->first_pushing = first_pushing;
    return OK;
}

Status stack_apply(Context *context, const Problem *problem, TransformRules rules, TransformStack *stack) {
    *stack = (TransformStack){.pool = {.context = context}, .stage.units.tolerance_share = 1};
    stack->states = NEW(&stack->pool, void *, COUNT_OF(TRANSFORMS));
    TRY(problem_copy(context, problem, &stack->stage.problem));
    TRY(store_from(0, stack));
    for (int i = 0; i < COUNT_OF(TRANSFORMS); i++) {
        TRY(TRANSFORMS[i]->apply(&stack->pool, rules, &stack->stage, &stack->states[i]));
        TRY(stack->states[i] && !TRANSFORMS[i]->push ? store_from(i + 1, stack) : OK);
    }
    if (stack->stage.is_reshaped && !stack->stage.is_decomposed) {
        stage_log_reshaping(context, &stack->stage);
    }
    return OK;
}

static Status lift_through(Context *context, const TransformStack *stack, int first, Judge judge,
                           Solution *solution) {
    for (int i = COUNT_OF(TRANSFORMS) - 1; i >= first; i--) {
        TRY(stack->states[i] ? TRANSFORMS[i]->lift(context, stack->states[i], judge, solution) : OK);
    }
    return OK;
}

Status stack_lift(Context *context, const TransformStack *stack, Judge judge, Solution *solution) {
    return lift_through(context, stack, 0, judge, solution);
}

Status stack_lift_to_store(Context *context, const TransformStack *stack, Solution *point) {
    return lift_through(context, stack, stack->first_pushing, (Judge){0}, point);
}

Status stack_push(Context *context, const TransformStack *stack, Solution *point) {
    solution_trim(&stack->stored_shape, point);
    bool keeps_factors = false;
    for (int i = 0; i < COUNT_OF(TRANSFORMS); i++) {
        keeps_factors |= stack->states[i] && TRANSFORMS[i]->takes_factors;
    }
    TRY(keeps_factors ? OK : solution_expand(context, &stack->stored_shape, point));
    for (int i = stack->first_pushing; i < COUNT_OF(TRANSFORMS); i++) {
        TRY(stack->states[i] ? TRANSFORMS[i]->push(context, stack->states[i], point) : OK);
    }
    solution_trim(&stack->stage.problem, point);
    return OK;
}

void stack_destroy(TransformStack *stack) {
    for (int i = 0; stack->states && i < COUNT_OF(TRANSFORMS); i++) {
        if (stack->states[i] && TRANSFORMS[i]->destroy) {
            TRANSFORMS[i]->destroy(stack->states[i]);
        }
    }
    problem_free(&stack->stage.problem);
    pool_release(&stack->pool);
}
