/* Disjoint sets of numbers. A parent comes before its children, so the root of a set is its least member. */
#ifndef BASE_FOREST_H
#define BASE_FOREST_H

#include "base/context.h"

/* The parent of a number that is in no set yet. */
enum {
    UNUSED = INT32_MAX
};

static inline int32_t root_of(int32_t *parents, int32_t member) {
    if (parents[member] == UNUSED) {
        parents[member] = member;
    }
    while (parents[member] != member) {
        parents[member] = parents[parents[member]];
        member = parents[member];
    }
    return member;
}

/* Returns whether they were apart. */
static inline bool join(int32_t *parents, int32_t first, int32_t second) {
    const int32_t a = root_of(parents, first);
    const int32_t b = root_of(parents, second);
    parents[MAX(a, b)] = MIN(a, b);
    return a != b;
}

#endif
