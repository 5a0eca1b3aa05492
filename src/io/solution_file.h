/* Solutions in CSDP's layout: a line with -y, then lines "1 block row column value" for s and "2 ..." for x.
 * A CBF model gets the same layout in its own terms; see cbf_solution.h. */
#ifndef IO_SOLUTION_FILE_H
#define IO_SOLUTION_FILE_H

#include "io/problem_file.h"

/* Collective. A solution that is held as RR' is written as R if `writes_factor`, and else by its entries. */
Status write_solution(Context *context, const char *path, const ProblemFile *file, bool writes_factor,
                      Solution *solution);

/* Collective. A proof is a solution that has digits, after some lines of claims. */
Status write_proof(Context *context, const char *path, const ProblemFile *file, const char *claims,
                   const char *links, Solution *witness);

/* Collective. It also takes SDPA's dense form of an initial point. Digits are not kept of a MATLAB file, or
 * beside a factor. */
Status read_solution(Context *context, const char *path, const ProblemFile *file, bool keeps_digits,
                     Solution *solution);

/* Local. Whether a solution at this path can hold a block as its factor. */
bool takes_factors(const ProblemFile *file, const char *path);

#endif
