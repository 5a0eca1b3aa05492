/* What --certify adds to a solve. */
#ifndef DRIVER_PROOF_H
#define DRIVER_PROOF_H

#include "driver/workspace.h"

/* Collective. Sets the result's certificate from the best answer's solution, and writes the proof file if the
 * options name one. */
Status prove_answer(Workspace *workspace, Solution *solution);

#endif
