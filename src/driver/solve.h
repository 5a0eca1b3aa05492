/* One whole solve: it reads the start, carries out the policy until that is content, and writes the answer.
 */
#ifndef DRIVER_SOLVE_H
#define DRIVER_SOLVE_H

#include "driver/answer/result.h"
#include "driver/options.h"
#include "io/problem_file.h"

/* Collective. The problem must be settled. Every rank gets the result, even if a file cannot be written.
 * A dry run gives no solution. */
Status solve(Context *context, const ProblemFile *file, const Options *options, Solution *solution,
             Result *result);

#endif
