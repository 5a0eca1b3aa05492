/* Numbers of any length as data. Such a number is the sum of its *terms*: the entries at its position, each
 * of which stands for its value times a power of ten. So a file's decimals are kept exactly, and a list of
 * terms moves and sorts as any entries do. Every function is local. */
#ifndef MODEL_DECIMALS_H
#define MODEL_DECIMALS_H

#include "model/problem.h"

enum {
    DIGITS_IN_A_TERM = 15,
    LEAST_POWER = -30000,
};

/* These are the numbers of a problem. The terms may be on any ranks. */
typedef struct {
    Entries b; /* A term's row is its constraint. The objective's constant is in the row after the last. */
    Entries entries;
} Decimals;

/* The problem's doubles are taken as exact. */
Status decimals_of_doubles(Context *context, const Problem *problem, Decimals *decimals);

Status decimals_copy(Context *context, const Decimals *decimals, Decimals *copy);

/* This matches problem_drop_constants(). */
void decimals_drop_constants(Side side, Decimals *decimals);

void decimals_free(Decimals *decimals);

/* Appends the terms of a run of digits, whose last has this power. Anything else in the run is passed over.
 * The place's value multiplies them. There is always at least one. */
Status append_digits(Context *context, Entry place, const char *digits, const char *end, int64_t power,
                     Entries *terms);

/* Returns where the sorted terms at the position of term `first` end. */
int64_t terms_end(const Entries *terms, int64_t first);

/* Returns how many digits a number has. A double that is no short binary fraction has 17. */
int significant_digits(const Entry *terms, int64_t count);

/* Leaves, at each position of sorted terms, those from the last line. See entries_merge(). */
void keep_last_terms(Entries *terms);

#endif
