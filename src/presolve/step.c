#include "presolve/step.h"

Status cost_once_split(Context *context, PresolveRules rules, const Problem *problem, bool is_rough,
                       double *cost) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Parts parts;
    TRY(find_parts(&pool, problem, NULL, DROP_UNUSED_ROWS, &parts));
    SCOPED(problem_free) Problem copy = {0};
    if (!parts.are_whole) {
        TRY(problem_copy(context, problem, &copy));
        TRY(problem_rearrange(context, parts.map, parts.blocks, parts.count, &copy));
    }
    return rules.appraiser.cost(rules.appraiser.data, parts.are_whole ? problem : &copy, is_rough, cost);
}

void stage_decompose(Context *context, const char *label, double tolerance_share, Problem *problem,
                     Stage *stage) {
    const Problem old = stage->problem;
    if (stage->is_reshaped && !stage->facts.is_decomposed) {
        stage_log_reshaping(context, stage);
    }
    stage->problem = *problem;
    *problem = old;
    stage->facts.is_decomposed = true;
    stage->units.tolerance_share *= tolerance_share;
    log_shape(context, label, &stage->problem);
}

void stage_log_reshaping(Context *context, const Stage *stage) {
    log_shape(context, "presolved", &stage->problem);
    if (stage->facts.is_dualised) {
        log_line(context, "          in the %s form", stage->problem.swapped ? "dual" : "primal");
    }
}
