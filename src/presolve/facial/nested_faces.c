/* Solves on the innermost of nested faces (see face.h), and carries the answer outward. */
#include "base/rates.h"
#include "linalg/vector.h"
#include "model/constraints.h"
#include "presolve/facial/face.h"
#include "presolve/step.h"

#include <math.h>

enum {
    /* Each face within a face may square the multipliers that the dual needs, until they drown in rounding.
     */
    SAFE_DEPTH = 2,
    DEEPEST_FACE = 6,
    MOST_MULTIPLIERS = 40,
    BACK_OFFS = 3,
};

/* Each face is solved more accurately than the problem around it, to leave room for postsolve. */
static const double INNER_SHARE = 0.5;

/* A larger multiplier makes the next face harder to leave. It must cut the error at least to this share. */
static const double WORTH_A_MULTIPLE = 0.8;

/* An error within this multiple of what x allows gains nothing from a larger one. */
static const double NEAR_X = 1.1;

/* The inner faces aim lower if the outermost misses their goal by this factor, and has a rough error. */
static const double WIDE_MISS = 100;
static const double ROUGH_ERROR = 1e-4;

static const double SECONDS_AFTER_A_STOP = 0.5; /* The search for a multiplier may go on so long. */
static const double HASTE = 25; /* It then goes so much faster where the error does not yet fall. */

/* A large problem's face may take the entries of this share of the constraints, unless it leaves no more than
 * the second share of the work. */
static const double FEW_EMPTIED = 0.01;
static const double WORTH_A_RISK = 1.0 / 3;

static const double CUBES_IN_AN_ITERATION = 40;

typedef struct {
    int depth;
    Face faces[DEEPEST_FACE];
    Problem problems[DEEPEST_FACE + 1]; /* face k leads from problem k to the next */
} Nest;

static void swap_problems(Problem *a, Problem *b) {
    const Problem first = *a;
    *a = *b;
    *b = first;
}

static void destroy(void *self) {
    Nest *nest = self;
    for (int level = 0; level < COUNT_OF(nest->problems); level++) {
        problem_free(&nest->problems[level]);
    }
    for (int level = 0; level < COUNT_OF(nest->faces); level++) {
        pool_release(&nest->faces[level].pool);
    }
}

static double cubes_of(const Problem *problem, double constraints) {
    double cubes = pow(constraints, 3);
    for (int64_t block = 0; block < problem->block_count; block++) {
        const BlockSpec spec = problem->blocks[block];
        cubes += traits_of(spec.kind)->is_matrix ? CUBES_IN_AN_ITERATION * pow(spec.order, 3) : 0;
    }
    return cubes;
}

/* Whether a solve that turns out to be in vain is soon over. */
static bool is_small(const Problem *problem) {
    return TYPICAL_ITERATIONS * cubes_of(problem, (double)problem->constraint_count) < COST_OF_A_MOMENT;
}

static double count_used(Context *context, const Problem *problem) {
    SCOPED(pool_release) Pool pool = {.context = context};
    bool *is_used = NEW(&pool, bool, problem->constraint_count);
    double count = 0;
    if (agree(context) == OK) {
        mark_used_constraints(context, problem, is_used);
        for (int64_t i = 0; i < problem->constraint_count; i++) {
            count += is_used[i];
        }
    }
    return count;
}

/* Returns why a large problem's answer is unlikely to carry over from its face, or NULL. A constraint that is
 * empty there ties entries of the slack outside the face, which the solve then takes no care of. */
static const char *doubt_about(Context *context, const Nest *nest, int depth) {
    if (depth > SAFE_DEPTH) {
        return "3 or more are nested, and an answer seldom carries over from so deep";
    }
    const Problem *outer = &nest->problems[0];
    const Problem *inner = &nest->problems[depth];
    const double given = count_used(context, outer);
    const double left = count_used(context, inner);
    double emptied = given - left;
    for (int level = 0; level < depth; level++) {
        emptied -= (double)nest->faces[level].confining;
    }
    const bool has_matrix =
        problem_has_cone(outer, CONE_SYMMETRIC) || problem_has_cone(outer, CONE_HERMITIAN);
    return has_matrix && emptied > FEW_EMPTIED * given &&
                   cubes_of(inner, left) > WORTH_A_RISK * cubes_of(outer, given)
               ? "it empties constraints, and an answer seldom carries over from such a face"
               : NULL;
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **self) {
    Context *context = pool->context;
    Nest *nest = NEW(pool, Nest, 1);
    TRY(agree(context));
    swap_problems(&stage->problem, &nest->problems[0]);
    const bool goes_deep = rules.face_depth != ANY_FACE_DEPTH || is_small(&nest->problems[0]);
    int depth = 0;
    while (depth != rules.face_depth && depth < (goes_deep ? DEEPEST_FACE : SAFE_DEPTH + 1) &&
           face_find(context, &nest->problems[depth], &nest->faces[depth], &nest->problems[depth + 1]) ==
               OK &&
           nest->faces[depth].confining > 0) {
        depth++;
    }
    stage->facts.has_face = depth > 0;
    const char *doubt =
        depth > 0 && !goes_deep && context->error == OK ? doubt_about(context, nest, depth) : NULL;
    if (doubt) {
        log_line(context, "face      not used: %s", doubt);
        depth = 0;
    }
    nest->depth = stage->face_depth = context->error == OK ? depth : 0;
    swap_problems(&stage->problem, &nest->problems[nest->depth]);
    if (nest->depth == 0) {
        destroy(nest);
        return context->error;
    }
    *self = nest;
    stage->units.tolerance_share *= pow(INNER_SHARE, depth);
    log_shape(context, "face", &stage->problem);
    if (depth > 1) {
        log_line(context, "          the innermost of %d nested faces%s", depth,
                 depth == DEEPEST_FACE ? "; no more are sought" : "");
    }
    return OK;
}

/* Gives each confining constraint the multiplier t, in the units of its scales, and sets s to match. */
static Status set_multipliers(Context *context, const Face *face, const Problem *outer, const Scales *scales,
                              double t, Solution *solution) {
    const Range range = constraint_range(context, outer);
    for (int64_t i = 0; i < range.count; i++) {
        if (face->signs[range.first + i] != 0) {
            solution->y[i] = -t * face->signs[range.first + i] * scales->s / scales->rows[i];
        }
    }
    return solution_set_slack(context, outer, solution->claim == CLAIM_OPTIMAL, solution);
}

/* s + tA is semidefinite on the face for any t, and within any margin of the cone once t is large. It need
 * never reach the cone, and a large t rounds badly, so t grows only as far as it helps. A rough point, as
 * after a stop, gets a rough t. `reached` gets the judgement of that t. */
static Status complete_dual(Pool *pool, const Face *face, const Problem *outer, Judge judge,
                            Solution *solution, Judgement *reached) {
    Context *context = pool->context;
    Scales scales;
    TRY(measure_scales(pool, outer, &scales));
    const Vector y = {constraint_range(context, outer).count, solution->y, 0, context};
    double t = 1e-2 * vector_weighted_norm(vector_in(y, scales.rows), y) / scales.s + 1e-8;
    double best_t = t;
    *reached = (Judgement){INFINITY, 0};
    const double last_moment = MPI_Wtime() + SECONDS_AFTER_A_STOP;
    for (int trial = 0; trial < MOST_MULTIPLIERS; trial++, t *= 4) {
        if (!comm_all(context, MPI_Wtime() < last_moment) && should_stop(context)) {
            break;
        }
        Judgement judged;
        TRY(set_multipliers(context, face, outer, &scales, t, solution));
        TRY(judge.measure(judge.data, outer, solution, &judged));
        const double error = judged.error;
        const double least = reached->error;
        const double goal = fmax(judge.tolerance, (judged.of_x > judge.tolerance ? NEAR_X : 1) * judged.of_x);
        if (error <= goal) {
            *reached = judged;
            return OK;
        }
        if (error > 10 * least) {
            break;
        }
        if (error < WORTH_A_MULTIPLE * least) {
            best_t = t;
            *reached = judged;
        }
        const bool falls_as_inverse = error > 0.2 * least && error < 0.3 * least;
        const bool is_flat = error > WORTH_A_MULTIPLE * least && error > WIDE_MISS * goal;
        t *= falls_as_inverse ? fmax(1, error / goal / 3)
                              : (is_flat && context->stop_reason != STOP_NONE ? HASTE : 1);
    }
    return set_multipliers(context, face, outer, &scales, best_t, solution);
}

static Status lift(Context *context, const Nest *nest, Judge judge, Solution *solution, Judgement *reached) {
    SCOPED(pool_release) Pool pool = {.context = context};
    *reached = (Judgement){0};
    for (int level = nest->depth - 1; level >= 0; level--) {
        const Judge at_level = {judge.measure, judge.data, judge.tolerance * pow(INNER_SHARE, level)};
        TRY(face_postsolve(&nest->faces[level], &nest->problems[level], solution));
        if (solution->claim != CLAIM_PRIMAL_RAY) {
            TRY(complete_dual(&pool, &nest->faces[level], &nest->problems[level], at_level, solution,
                              reached));
        }
    }
    return OK;
}

/* An inner face's multiplier makes the next face's larger, until that drowns in rounding. A looser goal then
 * gives a better point, and bisection seeks the tightest that can be met. */
static Status postsolve(Context *context, const void *self, Judge judge, Solution *solution) {
    const Nest *nest = self;
    const Problem *given = &nest->problems[0]; /* Every face has its constraints. */
    const bool may_back_off = nest->depth > 1 && solution->claim == CLAIM_OPTIMAL;
    SCOPED(solution_free) Solution inner = {0};
    TRY(may_back_off ? solution_copy(context, given, solution, &inner) : OK);
    Judgement best;
    TRY(lift(context, nest, judge, solution, &best));
    double missed = fmax(judge.tolerance, best.of_x);
    double met = fmin(best.error, 1);
    const bool backs_off = may_back_off && best.error > fmax(ROUGH_ERROR, WIDE_MISS * missed);
    for (int i = 0; backs_off && i < BACK_OFFS; i++) {
        SCOPED(solution_free) Solution other = {0};
        Judgement reached;
        judge.tolerance = sqrt(missed * met);
        TRY(solution_copy(context, given, &inner, &other));
        TRY(lift(context, nest, judge, &other, &reached));
        *(reached.error <= judge.tolerance ? &met : &missed) = judge.tolerance;
        if (reached.error < best.error) {
            const Solution worse = *solution;
            *solution = other;
            other = worse;
            best = reached;
        }
    }
    return OK;
}

const PresolveStep FACE_STEP = {.apply = apply, .postsolve = postsolve, .destroy = destroy};
