/* SeDuMi's struct K, and the struct J that other solvers add to it. */
#ifndef IO_SEDUMI_SEDUMI_CONES_H
#define IO_SEDUMI_SEDUMI_CONES_H

#include "io/reader.h"
#include "io/sedumi/sedumi_layout.h"

/* Local. Gives the reader's problem its blocks, and the layout all that concerns x. A file without K has this
 * many nonnegative variables. */
Status read_cones(Reader *reader, MatFile *file, int64_t without_k, SedumiLayout *layout);

/* Local. Gives the problem its number of constraints, and the layout the rest. */
Status read_complex_equations(Reader *reader, MatFile *file, int64_t equations, SedumiLayout *layout);

/* Local. Fails unless J, if there is one, makes every row an equation. */
Status refuse_cones_on_rows(MatFile *file, int64_t equations);

#endif
