/* Facial reduction of a small problem on both sides, to any depth and in exact fractions. It shows that a
 * side is infeasible though no ray may exist, or finds the value of the user's primal in spite of a duality
 * gap. */
#ifndef FACES_FACES_H
#define FACES_FACES_H

#include "model/decimals.h"
#include "model/solution.h"
#include "plan/memory_check.h"

typedef struct {
    PlanRequest plan; /* This has the problem and the machine. */
    const Decimals *decimals;
    bool is_data_exact; /* The user means each digit, so none is taken for rounding. */
    double tolerance;
    double budget;
} FacesInput;

typedef struct {
    int depth;         /* So many faces were needed. */
    bool is_shortened; /* The result is for the short fractions that the data rounds. */
    bool is_lifted;    /* Otherwise the solution has its objectives, but is in the cones only on the faces. */
} FacesFacts;

typedef struct {
    FacesFacts facts;
    Solution solution; /* It has digits. Its claim is CLAIM_NOTHING if nothing was found. */
    char *links;       /* Rank 0 has the lines of a ray's proof; see docs/proofs.md. */
} FacesFindings;

/* Local. Says whether the cones and the size allow it. */
bool can_reduce_faces(const Problem *problem);

/* Collective. Rank 0 does the work, and finds nothing if it exceeds the budget or its memory. */
Status reduce_faces(Context *context, const FacesInput *input, FacesFindings *findings);

/* Local. It is safe on zeroed findings. */
void faces_findings_free(FacesFindings *findings);

#endif
