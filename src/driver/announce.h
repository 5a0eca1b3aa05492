/* What the user is told of a run, apart from its steps. */
#ifndef DRIVER_ANNOUNCE_H
#define DRIVER_ANNOUNCE_H

#include "driver/answer/result.h"
#include "driver/run.h"

/* Collective. Logs the run's plan, and makes it the result's. A run that does not fit is then refused, unless
 * the solve is settled. A dry run only warns, since its node may not be the job's. */
Status announce_run(Run *run, const RunRecord *record, bool is_settled, Result *result);

/* Local. Says why a trial is given up. */
void announce_drop(const Run *run);

#endif
