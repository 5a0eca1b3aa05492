#include "driver/precedent.h"

#include "presolve/presolved.h"

#include <string.h>

static bool took_step(const RunReport *run, const char *name) {
    bool took = false;
    for (int bit = 0; run->presolve_steps >> bit; bit++) {
        took |= (run->presolve_steps >> bit & 1) && strcmp(presolve_step_name(bit), name) == 0;
    }
    return took;
}

/* A warm start has no way onto a face, and a point that was lifted from one is far out. A retry's presolve
 * leaves out some searches, so only a first run shows what they find. */
Precedent precedent_of(const Result *result, const Problem *problem) {
    Precedent precedent = {.is_good_start = result->outcome == OUTCOME_OPTIMAL};
    for (const RunReport *run = result->runs; run < result->runs + result->run_count; run++) {
        if (!run->gave_answer) {
            continue;
        }
        precedent.is_good_start &= run->face_depth == 0 && !run->signs.took[FALLBACK_HIDDEN_FACE];
        if (result->outcome == OUTCOME_OPTIMAL && run->backend && strcmp(run->reason, "first") == 0) {
            precedent.form = problem->swapped != run->is_dualised ? FORM_DUAL : FORM_PRIMAL;
            precedent.lacks_elimination = !took_step(run, "elimination");
            precedent.lacks_cliques = !took_step(run, "cliques");
            precedent.lacks_symmetry = !took_step(run, "symmetry") && !took_step(run, "signs");
            precedent.trials_lost = precedent.is_good_start;
        }
    }
    return precedent;
}

void follow_precedent(Precedent precedent, Options *options) {
    options->form = options->form == FORM_AUTO ? (int)precedent.form : options->form;
    options->no_elimination |= precedent.lacks_elimination && options->form == (int)precedent.form;
    options->no_cliques |= precedent.lacks_cliques;
    options->no_symmetry |= precedent.lacks_symmetry;
    options->skips_trials = precedent.trials_lost;
}
