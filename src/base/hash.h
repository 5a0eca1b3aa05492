/* Folds numbers into a 64-bit hash. Stored checkpoints depend on these values, so they must never change. */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include <stdint.h>
#include <string.h>

/* SplitMix64's finaliser. */
static inline uint64_t hash_bits(uint64_t hash, uint64_t bits) {
    for (int round = 0; round < 2; round++) {
        hash += round == 0 ? UINT64_C(0x9e3779b97f4a7c15) : bits;
        hash = (hash ^ hash >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
        hash = (hash ^ hash >> 27) * UINT64_C(0x94d049bb133111eb);
        hash ^= hash >> 31;
    }
    return hash;
}

static inline uint64_t hash_integer(uint64_t hash, int64_t value) {
    return hash_bits(hash, (uint64_t)value);
}

static inline uint64_t hash_real(uint64_t hash, double value) {
    uint64_t bits = 0;
    value += 0.0; /* -0 and 0 are one number */
    memcpy(&bits, &value, sizeof bits);
    return hash_bits(hash, bits);
}

#endif
