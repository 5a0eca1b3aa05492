/* Arithmetic on subnormal numbers is many times slower, and the far entries of a factor reach them. Local. */
#ifndef LINALG_DENSE_SUBNORMALS_H
#define LINALG_DENSE_SUBNORMALS_H

#ifdef __SSE__
#include <xmmintrin.h>
#endif

/* Returns the mode to restore. */
static inline unsigned flush_subnormals(void) {
#ifdef __SSE__
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
#else
    return 0;
#endif
}

static inline void restore_subnormals(unsigned mode) {
#ifdef __SSE__
    _mm_setcsr(mode);
#endif
    (void)mode;
}

#endif
