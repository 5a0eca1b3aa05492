/* The part of presolve that decides the reduced problem's blocks. */
#ifndef TRANSFORM_SPLIT_H
#define TRANSFORM_SPLIT_H

#include "transform/presolve.h"

/* Collective. Fills the reduced list of blocks and the maps between rows. */
Status split_blocks(Presolve *presolve);

#endif
