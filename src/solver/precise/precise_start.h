/* Where the precise solver starts. Collective. */
#ifndef SOLVER_PRECISE_PRECISE_START_H
#define SOLVER_PRECISE_PRECISE_START_H

#include "solver/precise/embedding.h"
#include "solver/precise/precise_cost.h"

/* Completes a setting that is zero but for its tolerance, and chooses its start. Destroy it even on failure.
 */
Status setting_create(Pool *pool, const PrecisePlan *plan, const Decimals *decimals, Setting *setting);
void setting_destroy(Setting *setting);

/* Local. Raises both halves of each free variable alike, which keeps their difference. */
void lift_free_variables(Embedding *embedding);

/* Adds a multiple of that start to the point. */
void add_start(Embedding *embedding, double share);

/* Makes that start the point. Returns false if the arithmetic cannot hold it. */
bool start_cold(Embedding *embedding);

/* Moves a point with tau = 1 and this error into the interior. Returns false if it is too far from a solution
 * to be worth that. */
bool move_inward(Embedding *embedding, double error);

#endif
