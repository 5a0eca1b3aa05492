/* Where the precise solver starts. Collective. */
#ifndef SOLVER_PRECISE_PRECISE_START_H
#define SOLVER_PRECISE_PRECISE_START_H

#include "solver/precise/embedding.h"

/* Sets the start of a setting that has its space and its gauge. */
Status choose_start(Pool *pool, Setting *setting);

/* Adds a multiple of that start to the point. */
void add_start(Embedding *embedding, double share);

/* Makes that start the point. Returns false if the arithmetic cannot hold it. */
bool start_cold(Embedding *embedding);

/* Moves a point with tau = 1 and this error into the interior. Returns false if it is too far from a solution
 * to be worth that. */
bool move_inward(Embedding *embedding, double error);

#endif
