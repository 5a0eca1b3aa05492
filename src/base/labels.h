/* Numbers 64-bit keys from 0, in the order in which they first come. Every function is local. */
#ifndef BASE_LABELS_H
#define BASE_LABELS_H

#include "base/context.h"

typedef struct LabelSlot LabelSlot;

typedef struct {
    Context *context;
    int32_t count;
    int bits; /* A place in the table has so many. */
    LabelSlot *slots;
} Labels;

/* 0 once the context has an error. */
int32_t label_of(Labels *labels, uint64_t key);

/* The same for a key and a number. Numbers that differ by less than a twentieth get one label, and those that
 * differ by more than 1.1 get two. */
int32_t label_of_nearby(Labels *labels, uint64_t key, double number);

void labels_free(Labels *labels);

/* Far quicker than hash_bits(). It is not symmetric, and sums of its results keep multisets apart. */
static inline uint64_t mix_keys(uint64_t first, uint64_t second) {
    uint64_t key = (first + UINT64_C(0x9e3779b97f4a7c15)) * UINT64_C(0xbf58476d1ce4e5b9);
    key = ((key ^ key >> 32) + second) * UINT64_C(0x94d049bb133111eb);
    key = (key ^ key >> 29) * UINT64_C(0xbf58476d1ce4e5b9);
    return key ^ key >> 32;
}

/* In [-1, 1), and the same on every run. */
static inline double random_for(int32_t label, int round) {
    return (double)(mix_keys((uint64_t)round, (uint64_t)label) >> 11) * 0x1p-52 - 1;
}

#endif
