/* What a solve has learnt that still holds when only b or c changes. A solve that follows it weighs no choice
 * again, and repeats no search or trial that was in vain. Its answer is judged as any other. Every function
 * is local. */
#ifndef DRIVER_PRECEDENT_H
#define DRIVER_PRECEDENT_H

#include "driver/answer/result.h"
#include "driver/options.h"

/* A zeroed one says nothing. */
typedef struct {
    bool is_good_start; /* The answer is one for a nearby problem. */
    StandardForm form;
    bool lacks_elimination;
    bool lacks_cliques;
    bool lacks_symmetry;
    bool trials_lost;
} Precedent;

Precedent precedent_of(const Result *result, const Problem *problem);

/* Settles the choices that the options leave open. */
void follow_precedent(Precedent precedent, Options *options);

#endif
