/* A semidefinite vector that is orthogonal to x confines each block of x to its null space V, so that
 * x = VzV'. It *exposes* that face. Every function is local. */
#ifndef FACES_EXPOSED_FACE_H
#define FACES_EXPOSED_FACE_H

#include "faces/exact_program.h"

typedef struct {
    Packing outer;
    Packing inner;
    Rationals bases; /* Each block has an invertible matrix, whose first columns are V. */
    bool is_exact;   /* The vector is semidefinite, and V is its null space. */
} ExposedFace;

/* Pivots up to the threshold are taken for 0. */
Status expose_face(Meter *meter, Pool *pool, Packing packing, Rationals vector, double threshold,
                   ExposedFace *face);

void exposed_face_free(ExposedFace *face);

/* The first replaces each row E by V'EV, and the second by VEV'. */
Status restrict_to_face(Meter *meter, const ExposedFace *face, Rationals *rows);
Status expand_from_face(Meter *meter, const ExposedFace *face, Rationals *rows);

#endif
