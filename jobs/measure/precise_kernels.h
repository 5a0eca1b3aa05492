#ifndef MEASURE_PRECISE_KERNELS_H
#define MEASURE_PRECISE_KERNELS_H

#include "base/pool.h"

/* Prints the time of a multiply-add in each kernel and width, beside that of a loop over MPFR's own. Local.
 */
void time_precise_kernels(Pool *pool);

#endif
