/* Moves that several methods share. Every function is collective unless marked local. */
#ifndef METHOD_TOOLKIT_H
#define METHOD_TOOLKIT_H

#include "method/method.h"

#include <string.h>

/* Local. */
static inline double or_default(double option, double otherwise) {
    return option != 0 ? option : otherwise;
}

/* Local. Sets the values of the method's trace columns. */
#define SET_TRACE(work, ...)                                                                                 \
    memcpy((work)->trace, (const double[MOST_TRACE_COLUMNS]){__VA_ARGS__}, sizeof(work)->trace)

/* Local. Common functions of an eigenvalue; they ignore `data`. */
ScalarFunction itself, square, reciprocal;

/* In the embedding, x = s = e, which is on the central path. Otherwise a multiple large enough to dominate a
 * solution of data that has norm 1. */
void start_at_identity(Work *work);

/* Local. Adds a multiple of the identity to x and to s. */
void nudge_inward(Work *work, double amount);

/* The direction for D = f(v), removing the share of the residuals that makes dx orthogonal to ds. The
 * embedding then behaves as the feasible problem that the papers assume. */
bool solve_orthogonal(Work *work, ScalarFunction *f, const void *data, Direction *out);

/* Puts the scaled point after the steps in vectors[0] and vectors[1]. */
void form_trial_point(Work *work, const Direction *direction, Steps steps);

/* Puts the eigenvalues of xs after the step in `spectrum`. False if that point is not interior. */
bool try_step(Work *work, const Direction *direction, double step);

/* The longest common step along the direction that stays in the cone, up to `limit`. */
double common_boundary(const Work *work, const Direction *direction, double limit);

/* Takes a common step, which uses the direction up. */
bool move(Work *work, Direction *direction, double step);

/* The sine of the angle between the identity and the element whose eigenvalues are f(spectrum). */
double sine_to_identity(const Work *work, const double *spectrum, ScalarFunction *f);

#endif
