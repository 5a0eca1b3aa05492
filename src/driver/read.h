/* What a solve reads: the problem, and the point that it starts from. Collective unless marked local. */
#ifndef DRIVER_READ_H
#define DRIVER_READ_H

#include "driver/options.h"
#include "io/checkpoint.h"
#include "io/problem_file.h"

/* A CBF model is put in the form that its checkpoint was made in, if the options name one that exists. */
Status read_problem_to_solve(Context *context, Source source, const Options *options, ProblemFile *file);

/* Most solves never need a file's decimals. So unless they were sure to, or it is a pipe, it is read again
 * for them. */
Status read_decimals(Context *context, const ProblemFile *file, Decimals *decimals);

Status read_start(Context *context, const ProblemFile *file, const Options *options, Start *start);

/* Local. Whether the start is a checkpoint of this method. */
bool is_resumed_by(const Start *start, MethodChoice choice);

/* Local. How many of the stored points there are. */
int start_point_count(const Start *start);

#endif
