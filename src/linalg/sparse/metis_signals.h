/* METIS takes SIGTERM and SIGABRT for its own errors while it runs. It puts the handlers back with signal(),
 * which loses their flags and leaves them one-shot. Local. */
#ifndef LINALG_SPARSE_METIS_SIGNALS_H
#define LINALG_SPARSE_METIS_SIGNALS_H

#include <signal.h>
#include <stddef.h>

typedef struct {
    struct sigaction terminate;
    struct sigaction abort;
} SignalActions;

static inline SignalActions save_signal_actions(void) {
    SignalActions actions;
    sigaction(SIGTERM, NULL, &actions.terminate);
    sigaction(SIGABRT, NULL, &actions.abort);
    return actions;
}

static inline void restore_signal_actions(const SignalActions *actions) {
    sigaction(SIGTERM, &actions->terminate, NULL);
    sigaction(SIGABRT, &actions->abort, NULL);
}

#endif
