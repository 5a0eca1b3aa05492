/* Moves that several methods share. Every function is collective unless marked local. */
#ifndef SOLVER_IPM_TOOLKIT_H
#define SOLVER_IPM_TOOLKIT_H

#include "solver/ipm/step_rule.h"

#define CHECK_SETTINGS(type)                                                                                 \
    _Static_assert(sizeof(type) <= sizeof(Settings), "the options have room for them")

/* A column of the trace, named as its field in the file's own State. */
#define COLUMN(field)                                                                                        \
    { #field, offsetof(State, field) }

/* What every method's table takes from the names that its file uses. */
#define RULE_BASICS .state_size = sizeof(State), .create = create, .step = step

/* Local. A real setting that is 0 takes its default. */
static inline double or_default(double option, double otherwise) {
    return option != 0 ? option : otherwise;
}

/* Local. */
int papers_patience(MethodChoice choice);

/* Local. For a method that takes only what its paper proves under --step theory. */
const Advice *papers_advice(const Work *work);

/* Multiples of the identity, which in the embedding are on the central path. Outside it they are large enough
 * to dominate a solution of data that has norm 1. */
void start_at_identity(Work *work);

/* The direction for D = f(v), removing the share of the residuals that makes dx orthogonal to ds. The
 * embedding then behaves as the feasible problem that the papers assume. */
bool solve_orthogonal(Work *work, ScalarFunction *f, const void *data, Direction *out);

/* Puts the scaled point after the steps in trial_x and trial_s. */
void form_trial_point(Work *work, const Direction *direction, Steps steps);

/* Puts the eigenvalues of xs after the step in `spectrum`. False if that point is not interior. */
bool try_step(Work *work, const Direction *direction, double step);

/* The longest common step along the direction that stays in the cone, up to `limit`. */
double common_boundary(const Work *work, const Direction *direction, double limit);

/* Takes a common step, which uses the direction up. A proven step is taken whole, or not at all. */
bool move(Work *work, Direction *direction, double step);

/* The sine of the angle between the identity and the element whose eigenvalues are f(spectrum). */
double sine_to_identity(const Work *work, const double *spectrum, ScalarFunction *f);

#endif
