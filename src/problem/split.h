/* The part of presolve that decides the reduced problem's blocks. */
#ifndef PROBLEM_SPLIT_H
#define PROBLEM_SPLIT_H

#include "problem/presolve.h"

/* Collective. Fills the reduced list of blocks and the maps between rows. */
Status split_blocks(Presolve *presolve);

#endif
