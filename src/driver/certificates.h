/* Answers that do not come from the iterations. Each is offered to engine->best, and is measured like any
 * other point, so a wrong guess does no harm. Every function is collective. */
#ifndef DRIVER_CERTIFICATES_H
#define DRIVER_CERTIFICATES_H

#include "driver/engine.h"

/* A solution or a ray on a face, with x lifted already; see face.h. */
typedef struct {
    const signed char *signs;
    Solution solution;
    Role role;
} FaceAnswer;

/* Completes y with multipliers for the confining constraints. */
Status offer_face_answer(Engine *engine, FaceAnswer *answer);

/* A constraint without entries cannot be met unless its right-hand side is 0. */
void offer_empty_constraints(Engine *engine);

/* Without an objective, any feasible point is optimal, and zero proves it. So the iterations need not close
 * the gap, which is slow or impossible where there is no interior. If true, the iterate was given up for that
 * pair. */
bool settle_for_feasible(Engine *engine, const Measures *measures);

/* Takes dependent constraints out of the factor, or offers the proof that they contradict each other. The
 * iterate must be a multiple of the identity; it is overwritten only if there is such a proof. */
void examine_dependence(Engine *engine);

#endif
