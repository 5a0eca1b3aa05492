/* SeDuMi's problems in MATLAB files: min Re c'x with Ax = b and x in the cones that K lists. */
#ifndef IO_SEDUMI_SEDUMI_H
#define IO_SEDUMI_SEDUMI_H

#include "io/reader.h"
#include "io/sedumi/sedumi_layout.h"
#include "model/solution.h"

/* Collective. Every rank gets a SedumiLayout as the reader's layout, which only that of rank 0 fills. */
Status read_sedumi(Reader *reader);

/* Local. Of a MATLAB file: whether it may hold a problem, and not just a solution. */
bool may_hold_sedumi(Text *text);

/* Collective. The variables x, y and z. */
Status write_sedumi_solution(Context *context, const char *path, const Problem *problem,
                             const SedumiLayout *layout, const Solution *solution);

/* Collective. From a text that is open on rank 0. The solution must be created, and zero. */
Status read_sedumi_solution(Text *text, const Problem *problem, const SedumiLayout *layout,
                            Solution *solution);

#endif
