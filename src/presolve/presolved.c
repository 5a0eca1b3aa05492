#include "presolve/presolved.h"

#include "model/block_factor.h"

#include <string.h>

#define ADDRESS_OF(step, name) &(step),
static const PresolveStep *const STEPS[] = {EACH_PRESOLVE_STEP(ADDRESS_OF)};

#define NAME_OF(step, name) name,
static const char *const NAMES[] = {EACH_PRESOLVE_STEP(NAME_OF)};

const char *presolve_step_name(int bit) {
    return NAMES[bit];
}

unsigned presolved_steps(const Presolved *presolved) {
    unsigned steps = 0;
    for (int i = 0; i < COUNT_OF(STEPS); i++) {
        steps |= (unsigned)(presolved->states[i] != NULL) << i;
    }
    return steps;
}

static Status store_from(int first_forward, Presolved *presolved) {
    const Problem *problem = &presolved->stage.problem;
    BlockSpec *blocks = NEW(&presolved->pool, BlockSpec, problem->block_count);
    TRY(agree(presolved->pool.context));
    memcpy(blocks, problem->blocks, (size_t)problem->block_count * sizeof *blocks);
    presolved->stored_shape =
        (Problem){problem->constraint_count, NULL, problem->block_count, .blocks = blocks};
    presolved->first_forward = first_forward;
    return OK;
}

Status presolve(Context *context, const Problem *problem, PresolveRules rules, Presolved *presolved) {
    *presolved = (Presolved){.pool = {.context = context}, .stage.units.tolerance_share = 1};
    presolved->states = NEW(&presolved->pool, void *, COUNT_OF(STEPS));
    TRY(problem_copy(context, problem, &presolved->stage.problem));
    TRY(store_from(0, presolved));
    for (int i = 0; i < COUNT_OF(STEPS); i++) {
        TRY(STEPS[i]->apply(&presolved->pool, rules, &presolved->stage, &presolved->states[i]));
        TRY(presolved->states[i] && !STEPS[i]->forward ? store_from(i + 1, presolved) : OK);
    }
    if (presolved->stage.is_reshaped && !presolved->stage.facts.is_decomposed) {
        stage_log_reshaping(context, &presolved->stage);
    }
    return OK;
}

static Status postsolve_through(Context *context, const Presolved *presolved, int first, Judge judge,
                                Solution *solution) {
    for (int i = COUNT_OF(STEPS) - 1; i >= first; i--) {
        TRY(presolved->states[i] ? STEPS[i]->postsolve(context, presolved->states[i], judge, solution) : OK);
    }
    return OK;
}

Status undo_presolve(Context *context, const Presolved *presolved, Judge judge, Solution *solution) {
    return postsolve_through(context, presolved, 0, judge, solution);
}

Status undo_presolve_to_store(Context *context, const Presolved *presolved, Solution *point) {
    return postsolve_through(context, presolved, presolved->first_forward, (Judge){0}, point);
}

Status map_forward(Context *context, const Presolved *presolved, Solution *point) {
    solution_trim(&presolved->stored_shape, point);
    bool keeps_factors = false;
    for (int i = 0; i < COUNT_OF(STEPS); i++) {
        keeps_factors |= presolved->states[i] && STEPS[i]->takes_factors;
    }
    TRY(keeps_factors ? OK : solution_expand(context, &presolved->stored_shape, point));
    for (int i = presolved->first_forward; i < COUNT_OF(STEPS); i++) {
        TRY(presolved->states[i] ? STEPS[i]->forward(context, presolved->states[i], point) : OK);
    }
    solution_trim(&presolved->stage.problem, point);
    return OK;
}

void presolved_destroy(Presolved *presolved) {
    for (int i = 0; presolved->states && i < COUNT_OF(STEPS); i++) {
        if (presolved->states[i] && STEPS[i]->destroy) {
            STEPS[i]->destroy(presolved->states[i]);
        }
    }
    presolved->states = NULL;
    problem_free(&presolved->stage.problem);
    pool_release(&presolved->pool);
}
