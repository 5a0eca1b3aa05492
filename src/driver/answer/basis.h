/* What the value of an optimal answer rests on. Every function is local. */
#ifndef DRIVER_BASIS_H
#define DRIVER_BASIS_H

#include "driver/answer/answer.h"

/* A solution that the probe has refuted is no longer optimal, and nor is any later one with such a
 * value. */
void answer_take_probe(Answer *answer, Probed probed);

/* Says whether the run that gave the best solution has found an exactly feasible point on a side. */
bool answer_has_interior(const Answer *answer, Side side);

Basis basis_of(const Answer *answer);

#endif
