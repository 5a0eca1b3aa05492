#include "driver/policy/recipes.h"

#include "driver/policy/thresholds.h"

#include <math.h>

/* What the incumbent's runs have shown, since the blocks were last chosen. */
typedef struct {
    MethodTraits method;
    const ProblemRecord *problem; /* This is the last that was presolved. */
    RunRecord run;                /* This is the last that ended, or zeros. */
    bool is_even;                 /* Its data gave equilibration nothing to work on. */
    bool is_small;
    bool is_near;
    bool was_short;
    bool was_decomposed;
    bool saw_a_ray;
    bool first_was_equilibrated;
    bool left_small_out;
} Lessons;

static Lessons lessons_of(const Policy *policy, const History *history) {
    Lessons lessons = {
        .method = policy->methods[policy->incumbent],
        .problem = &history->problems[history->problem_count - 1],
        .is_small = pow((double)history->problems[GIVEN_PROBLEM].constraints, 3) < SHORT_SOLVE / 5,
        .is_near = history->best == OUTCOME_NEAR_OPTIMAL,
    };
    const bool keeps_blocks = lessons.problem->recipe.keeps_blocks;
    for (const ProblemRecord *problem = history->problems; problem <= lessons.problem; problem++) {
        const PresolveFacts facts = problem->facts;
        lessons.was_decomposed |=
            !keeps_blocks && (facts.is_decomposed || facts.is_rounded[PRIMAL] || facts.is_rounded[DUAL]);
    }
    for (const RunRecord *run = history->runs; run < history->runs + history->run_count; run++) {
        const ProblemRecord *problem = &history->problems[run->problem];
        if (run->role != ROLE_TRIAL && run->state == RUN_ENDED &&
            problem->recipe.keeps_blocks == keeps_blocks) {
            lessons.run = *run;
            lessons.is_even = problem->facts.is_even;
            lessons.was_short = run->iterations * run->step_cost < SHORT_SOLVE;
            lessons.saw_a_ray |= run->saw_a_ray;
            lessons.first_was_equilibrated |=
                problem->facts.is_equilibrated && !problem->recipe.variation.is_retry;
            lessons.left_small_out |= problem->facts.left_small_out;
        }
    }
    return lessons;
}

static bool may_suffer_from_start(const Lessons *lessons) {
    return lessons->run.start == START_WARM && !lessons->run.signs.has_converged &&
           (!lessons->is_near || lessons->was_short);
}

static bool was_on_a_face(const Lessons *lessons) {
    return lessons->problem->face_depth > 0;
}

/* A large model may cost far more as it was given, which the last digits are not worth. */
static bool may_suffer_from_elimination(const Lessons *lessons) {
    return lessons->problem->facts.is_reformulated &&
           (lessons->is_small || lessons->saw_a_ray || !lessons->is_near);
}

/* A ray must be tested against every way to a solution. The last digits are not worth a second long solve,
 * and a paper's method is otherwise run as its paper has it. */
static bool may_be_far(const Lessons *lessons) {
    const bool wants_solution = !lessons->method.has_own_path && (!lessons->is_near || lessons->was_short);
    return !lessons->method.decides_interior && !lessons->run.signs.has_converged &&
           (lessons->saw_a_ray || wants_solution);
}

static bool may_need_equilibration(const Lessons *lessons) {
    return may_be_far(lessons) && (!lessons->first_was_equilibrated || lessons->left_small_out) &&
           !lessons->is_even;
}

static bool stopped_far_out(const Lessons *lessons) {
    return may_be_far(lessons) && lessons->run.signs.went_far;
}

static bool wants_last_digits(const Lessons *lessons) {
    return lessons->is_near && lessons->was_short && !lessons->method.has_own_path;
}

static bool may_lack_an_interior(const Lessons *lessons) {
    return wants_last_digits(lessons) && !lessons->run.signs.has_converged;
}

static bool projections_may_be_inexact(const Lessons *lessons) {
    return lessons->method.decides_interior && lessons->run.can_use_qr;
}

/* Where the iterations converged, the fault is the decomposition's. Otherwise the last digits are not worth
 * the whole blocks. */
static bool may_suffer_from_decomposition(const Lessons *lessons) {
    return lessons->was_decomposed &&
           (!lessons->is_near || lessons->run.signs.has_converged || lessons->is_small);
}

typedef struct {
    bool (*may_help)(const Lessons *lessons);
    const char *reason;
    const char *announcement;
    bool suits_first_order;
    bool is_like_first;   /* It seeks faces, and is no retry in the eyes of the solver. */
    bool keeps_variables; /* So do the retries after it. */
    bool keeps_blocks;    /* The table then starts again. */
    Equilibration equilibration;
    bool keeps_residuals; /* That gives a problem without an interior one. */
    bool starts_on_qr;
} Retry;

static const char FURTHER_OUT[] = "starting again, as far out as the iterations went";

/* Each is considered once, in this order. */
static const Retry RETRIES[] = {
    {may_suffer_from_start, "cold-start", "starting again, from the method's own point",
     .is_like_first = true},
    {was_on_a_face, "no-faces",
     "solving without the face: its answer does not carry over within the tolerance",
     .suits_first_order = true},
    {may_suffer_from_elimination, "given-variables", "starting again, with the variables as they were given",
     .keeps_variables = true},
    {may_need_equilibration, "equilibration", "starting again, with balanced columns",
     .equilibration = EQUILIBRATE_BY_DATA},
    {stopped_far_out, "further-out", FURTHER_OUT, .equilibration = EQUILIBRATE_BY_POINT},
    {stopped_far_out, "further-out", FURTHER_OUT, .equilibration = EQUILIBRATE_BY_POINT},
    {may_lack_an_interior, "kept-residuals", "starting again, and leaving residuals within the tolerance",
     .keeps_residuals = true},
    {projections_may_be_inexact, "qr",
     "starting again, with QR of the scaled constraints: the projections were not exact enough",
     .equilibration = EQUILIBRATE_NEVER, .starts_on_qr = true},
    {may_suffer_from_decomposition, "given-blocks", "starting again, with the blocks as they were given",
     .suits_first_order = true, .is_like_first = true, .keeps_blocks = true},
};

_Static_assert(MOST_RUNS >= 2 * (COUNT_OF(RETRIES) + 4) &&
                   MOST_PROBLEMS > 2 * COUNT_OF(RETRIES) * (ALL_WAITS + 1),
               "a history holds two rounds of the table, each with three trials");

static bool expects_trials(const Policy *policy, const History *history) {
    return policy->is_automatic && history->resumed_method != policy->incumbent &&
           (!history->is_settled || policy->is_dry_run);
}

Recipe first_recipe(const Policy *policy, const History *history) {
    return (Recipe){.rule = NONE,
                    .reason = "first",
                    .has_trials = expects_trials(policy, history),
                    .uses_faces = true,
                    .waiting = FORM_WAITS};
}

bool find_retry(const Policy *policy, const History *history, Recipe *recipe) {
    const Lessons lessons = lessons_of(policy, history);
    const Recipe *last = &lessons.problem->recipe;
    for (int rule = last->rule + 1; rule < COUNT_OF(RETRIES); rule++) {
        const Retry *retry = &RETRIES[rule];
        if ((lessons.method.is_first_order && !retry->suits_first_order) || !retry->may_help(&lessons)) {
            continue;
        }
        *recipe = (Recipe){
            .rule = retry->keeps_blocks ? NONE : rule,
            .reason = retry->reason,
            .announcement = retry->announcement,
            .has_trials = retry->keeps_blocks && expects_trials(policy, history),
            .uses_faces = retry->is_like_first,
            .keeps_variables = retry->keeps_variables || (last->keeps_variables && !retry->keeps_blocks),
            .keeps_blocks = retry->keeps_blocks || last->keeps_blocks,
            .equilibration = retry->equilibration,
            .waiting = FORM_WAITS,
            .variation = {!retry->is_like_first, retry->starts_on_qr,
                          retry->keeps_residuals ? RESIDUAL_SHARE * policy->tolerance : 0},
        };
        return true;
    }
    return false;
}
