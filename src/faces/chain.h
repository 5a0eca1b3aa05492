/* The nested faces that hold a program's x. A combination of the rows is orthogonal to every feasible (x, 1).
 * So one that is semidefinite on the face so far exposes a smaller face, or shows that there is no x if its
 * last number is positive. Each link is tested exactly, however it was found. Every function is local. */
#ifndef FACES_CHAIN_H
#define FACES_CHAIN_H

#include "faces/central_pair.h"
#include "faces/exposed_face.h"

typedef struct {
    Rationals weights; /* They combine the rows. */
    ExposedFace face;
} Link;

typedef enum {
    CHAIN_OPEN, /* No further link was found, and no end. */
    CHAIN_INTERIOR,
    CHAIN_EMPTY,
} ChainEnd;

typedef struct {
    const ExactProgram *outer;
    ExactProgram inner; /* This is the program on the last face. */
    int depth;
    Link *links; /* If there is no x, one more holds the ray on the last face. */
    ChainEnd end;
} Chain;

/* The chain must be zeroed. Free it even on failure. */
Status chain_find(FaceSearch *search, const ExactProgram *program, Chain *chain);
void chain_free(Chain *chain);

#endif
