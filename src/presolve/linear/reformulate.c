/* Undoes what modelling layers do, and takes the cheaper of the primal and the dual form. It is a chain of
 * other presolve steps, which are tried on copies; the problem changes only if that gains. */
#include "presolve/step.h"

#include "base/rates.h"

#include <math.h>

static const double LEAST_GAIN = 0.05;      /* Elimination must remove this share of the equations. */
static const double COST_OF_A_CHANGE = 1.3; /* Another form must win by this factor. */
static const double TOLERANCE_SHARE = 0.5;

/* The two forms have one Newton system, and differ in the order of its elimination. So another form is costed
 * only if it has less than this share of the unknowns: the equations, and the free variables, which count for
 * more as they bring fill and refinement. */
static const double MOST_UNKNOWNS = 0.85;
static const double WEIGHT_OF_FREE = 3;

static const PresolveStep *const FIRST_STEPS[] = {&FREE_PAIRS_STEP, &ELIMINATE_STEP, &UNDOUBLE_STEP,
                                                  &COMPONENTS_STEP};
static const PresolveStep *const LATER_STEPS[] = {&DUALISE_STEP, &ELIMINATE_STEP, &UNDOUBLE_STEP,
                                                  &COMPONENTS_STEP};

/* The given form, the other, and the given again if only the other showed a block to be doubled. */
enum {
    MOST_FORMS = 3,
    STEPS = COUNT_OF(FIRST_STEPS),
    UNDOUBLING = 2,
};

typedef struct {
    Pool pool;
    void *states[STEPS];
    Stage stage; /* It is kept until one is chosen. */
} Form;

typedef struct {
    Form forms[MOST_FORMS]; /* each is made from the one before */
    int count;
} Reformulation;

static const PresolveStep *step_of(int form, int step) {
    return (form == 0 ? FIRST_STEPS : LATER_STEPS)[step];
}

static void drop_forms_from(int first, Reformulation *self) {
    for (; self->count > first; self->count--) {
        Form *form = &self->forms[self->count - 1];
        for (int i = 0; i < STEPS; i++) {
            if (form->states[i] && step_of(self->count - 1, i)->destroy) {
                step_of(self->count - 1, i)->destroy(form->states[i]);
            }
        }
        problem_free(&form->stage.problem);
        pool_release(&form->pool);
    }
}

static Status add_form(Context *context, PresolveRules rules, const Stage *from, Reformulation *self) {
    Form *form = &self->forms[self->count++];
    *form = (Form){.pool = {.context = context}, .stage.facts.is_dualised = from->facts.is_dualised};
    TRY(problem_copy(context, &from->problem, &form->stage.problem));
    for (int i = 0; i < STEPS; i++) {
        TRY(step_of(self->count - 1, i)->apply(&form->pool, rules, &form->stage, &form->states[i]));
    }
    return OK;
}

typedef struct {
    double unknowns;
    double least_other_equations; /* These two hold for the other form. */
    double least_other_dense;     /* So many equations meet one matrix block. */
    bool has_other_form;
} Size;

static Size size_of(const Problem *problem) {
    const double m = (double)problem->constraint_count;
    Size size = {m, -m, -m, false};
    for (const BlockSpec *spec = problem->blocks; spec < problem->blocks + problem->block_count; spec++) {
        const double dimension = (double)dimension_of(*spec);
        size.unknowns += spec->kind == CONE_FREE ? WEIGHT_OF_FREE * dimension : 0;
        size.least_other_equations += dimension;
        size.least_other_dense =
            MAX(size.least_other_dense, (traits_of(spec->kind)->is_matrix ? dimension : 0) - m);
    }
    size.has_other_form = m > 0 && size.least_other_equations + 2 * m < MAX_TOTAL_ORDER;
    return size;
}

static bool wants_other_form(Context *context, FormRules rules, const Problem *problem) {
    const Size size = size_of(problem);
    if (rules.wanted == FORM_AUTO) {
        return size.has_other_form && size.least_other_equations < MOST_UNKNOWNS * size.unknowns;
    }
    const bool is_wanted = problem->swapped != (rules.wanted == FORM_DUAL) && size.has_other_form;
    if (is_wanted && size.least_other_dense > rules.most_dense_order) {
        log_line(context, "%s", "      keeping the given form: the other does not fit");
        return false;
    }
    return is_wanted;
}

static Status weigh_form(Appraiser appraiser, const Reformulation *self, int form, bool is_rough,
                         double *cost) {
    TRY(appraiser.cost(appraiser.data, &self->forms[form].stage.problem, is_rough, cost));
    *cost = form > 0 ? COST_OF_A_CHANGE * *cost + COST_NEGLIGIBLE : *cost;
    return OK;
}

/* A form is planned only if its rough cost, which is low, is the least so far. */
static Status find_cheapest(PresolveRules rules, const Reformulation *self, int *best,
                            double *deferred_cost) {
    const double most = MOST_UNKNOWNS * size_of(&self->forms[0].stage.problem).unknowns;
    int forms[MOST_FORMS] = {0};
    int count = 1;
    for (int i = 1; i < self->count; i++) {
        if (self->forms[i].states[UNDOUBLING] || size_of(&self->forms[i].stage.problem).unknowns < most) {
            forms[count++] = i;
        }
    }
    double costs[MOST_FORMS];
    bool is_planned[MOST_FORMS] = {count == 1};
    for (int k = 0; k < count && count > 1; k++) {
        TRY(weigh_form(rules.appraiser, self, forms[k], true, &costs[k]));
    }
    for (;;) {
        int least = 0;
        for (int k = 1; k < count; k++) {
            least = costs[k] < costs[least] ? k : least;
        }
        const bool is_open = count > 1 && (least > 0 || !is_planned[least]);
        *deferred_cost = is_open && costs[least] > rules.form.most_cost ? costs[least] : 0;
        *best = *deferred_cost > 0 ? 0 : forms[least];
        if (is_planned[least] || *deferred_cost > 0) {
            return OK;
        }
        is_planned[least] = true;
        TRY(weigh_form(rules.appraiser, self, *best, false, &costs[least]));
    }
}

static Status choose_form(Context *context, PresolveRules rules, Stage *given, Reformulation *self) {
    const Form *first = &self->forms[0];
    TRY(add_form(context, rules, given, self));
    for (bool goes_on = true; goes_on && self->count < MOST_FORMS;) {
        const Stage *last = &self->forms[self->count - 1].stage;
        goes_on = (self->count == 1 || self->forms[self->count - 1].states[UNDOUBLING]) &&
                  wants_other_form(context, rules.form, &last->problem);
        TRY(goes_on ? add_form(context, rules, last, self) : OK);
    }
    int best = self->count - 1;
    TRY(best > 0 && rules.form.wanted == FORM_AUTO ? find_cheapest(rules, self, &best, &given->deferred_cost)
                                                   : OK);
    const bool gains = best > 0 || first->states[UNDOUBLING] ||
                       (double)first->stage.problem.constraint_count <
                           (1 - LEAST_GAIN) * (double)given->problem.constraint_count;
    drop_forms_from(gains ? best + 1 : 0, self);
    return OK;
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **state) {
    if (!rules.form.is_free) {
        return OK;
    }
    Reformulation *self = *state = NEW(pool, Reformulation, 1);
    TRY(agree(pool->context));
    TRY(choose_form(pool->context, rules, stage, self));
    if (self->count == 0) {
        *state = NULL;
        return OK;
    }
    Stage *chosen = &self->forms[self->count - 1].stage;
    const Problem given = stage->problem;
    stage->problem = chosen->problem;
    chosen->problem = given;
    stage->facts.is_dualised = chosen->facts.is_dualised;
    stage->facts.is_reformulated = stage->is_reshaped = true;
    stage->units.tolerance_share *= TOLERANCE_SHARE;
    for (int i = 0; i < self->count; i++) {
        problem_free(&self->forms[i].stage.problem);
    }
    return OK;
}

/* A form that was left open is weighed again once symmetry has made the problem smaller. */
static Status apply_late(Pool *pool, PresolveRules rules, Stage *stage, void **state) {
    if (!stage->facts.is_decomposed || stage->deferred_cost == 0) {
        return OK;
    }
    stage->deferred_cost = 0;
    TRY(apply(pool, rules, stage, state));
    if (*state) {
        stage_log_reshaping(pool->context, stage);
    }
    return OK;
}

static Status postsolve(Context *context, const void *state, Judge judge, Solution *solution) {
    const Reformulation *self = state;
    for (int k = self->count * STEPS - 1; k >= 0; k--) {
        const void *own = self->forms[k / STEPS].states[k % STEPS];
        TRY(own ? step_of(k / STEPS, k % STEPS)->postsolve(context, own, judge, solution) : OK);
    }
    return OK;
}

static Status forward(Context *context, const void *state, Solution *solution) {
    const Reformulation *self = state;
    for (int k = 0; k < self->count * STEPS; k++) {
        const void *own = self->forms[k / STEPS].states[k % STEPS];
        TRY(own ? step_of(k / STEPS, k % STEPS)->forward(context, own, solution) : OK);
    }
    return OK;
}

static void destroy(void *self) {
    drop_forms_from(0, self);
}

const PresolveStep REFORMULATE_STEP = {
    .apply = apply, .postsolve = postsolve, .forward = forward, .destroy = destroy};
const PresolveStep LATE_REFORMULATE_STEP = {
    .apply = apply_late, .postsolve = postsolve, .forward = forward, .destroy = destroy};
