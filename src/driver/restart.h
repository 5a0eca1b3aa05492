/* Saving an engine, and starting one from a checkpoint or from a user's point. Every function is collective.
 */
#ifndef DRIVER_RESTART_H
#define DRIVER_RESTART_H

#include "driver/engine.h"

/* Does nothing without a checkpoint path. Otherwise it saves if the engine is `stopping`, or if the interval
 * has passed; a failure is then only logged, since a later save may succeed. */
Status save_if_due(Engine *engine, bool stopping);

/* Arms the engine, and puts the iterate where the checkpoint, the initial point or else the method says. */
Status start_engine(Engine *engine);

#endif
