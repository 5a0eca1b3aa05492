/* The part of a long list, such as the constraints, that a rank works on. Parts may overlap, and together
 * they cover the list. An array over a set has an item of 8 bytes for each member; only the overlaps cost
 * messages. Collective throughout. */
#ifndef BASE_COMM_INDEX_SET_H
#define BASE_COMM_INDEX_SET_H

#include "base/comm/range.h"
#include "base/comm/scatter.h"

typedef struct {
    Context *context;
    Range range;
    bool is_whole; /* every rank has the whole list, in order, and counts all of it */
    int64_t count;
    int64_t ghosts;   /* the first so many members are counted by other ranks */
    int32_t *numbers; /* These number the members in the list. Those that are counted here ascend. */
    Scatter overlap;  /* This leads from the ghosts to where they are counted. */
    Scatter home;     /* This leads from the counted members to the ranges. */
} IndexSet;

typedef enum {
    SET_AS_NEEDED,
    SET_WHOLE_IF_SHORT,
    SET_WHOLE,
} SetExtent;

/* The set has at least these keys, which are numbers below `total` and may repeat. Each becomes the place of
 * its member. Negative keys are left alone. */
Status index_set_create(Pool *pool, int64_t total, SetExtent extent, int64_t key_count, int32_t *keys,
                        IndexSet *set);

/* This works in place. Every rank that has a member gets the same bits for it. */
void index_set_combine(const IndexSet *set, Combine how, void *values);

/* Between this rank's range of a list and an array over the set. */
void index_set_take(const IndexSet *set, const void *range, void *values);
void index_set_give(const IndexSet *set, const void *values, void *range);

/* Local. Whether this rank is the one that counts a member in a sum over all ranks. */
static inline bool index_set_counts(const IndexSet *set, int64_t place) {
    return set->is_whole ? place >= set->range.first && place < set->range.first + set->range.count
                         : place >= set->ghosts;
}

/* Local. The distinct ones of such keys, ascending. Each key becomes its place among them. */
Status list_distinct(Pool *pool, int64_t total, int64_t key_count, int32_t *keys, int32_t **numbers,
                     int64_t *count);

/* Local. Where a number is in an ascending list, or -1. */
int64_t find_number(const int32_t *numbers, int64_t count, int32_t number);

#endif
