/* Moves a solution to the central path, where it is exactly feasible and as far inside the cones as its gap
 * allows. The embedding's tau stays 1. Collective. */
#ifndef CERTIFY_CENTRING_H
#define CERTIFY_CENTRING_H

#include "solver/precise/embedding.h"

/* Moves the point inside, until <x,s> is about the gap or more. Returns false if it cannot. */
bool begin_centring(Embedding *embedding, double gap);

/* Takes one Newton step towards the point with that gap. Returns false if it cannot. */
bool step_to_centre(Embedding *embedding, double gap);

#endif
