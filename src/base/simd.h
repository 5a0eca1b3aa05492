/* Eight doubles at a time, for the few loops that BLAS does not cover. */
#ifndef BASE_SIMD_H
#define BASE_SIMD_H

#include <stdint.h> /* Any header of the C library says whether that is glibc. */

enum {
    LANES = 8
};

typedef double Lanes[LANES];

/* Compiles a function once for each instruction set; the loader picks by the CPU it runs on. The function
 * must be static, with a name that no other such function has, or clang cannot link it. */
#if !defined(__x86_64__) || !defined(__GLIBC__) || !__has_attribute(target_clones)
#define FOR_EACH_CPU
#elif defined(__clang__) || __GNUC__ < 12 /* these pick by features, and not by x86-64's levels */
#define FOR_EACH_CPU __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define FOR_EACH_CPU __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#endif

/* For helpers of such functions, which must be compiled with their caller's instruction set. */
#define INLINED static inline __attribute__((always_inline))

/* y = a x, y += a x, y = x z and y += x z, for rows whose `width` is a constant. GCC's own vector types will
 * not do: where they are wider than the CPU's, they go through memory, at a fifth of the speed. */
INLINED void row_set(int width, double a, const double *x, double *y) {
#pragma omp simd
    for (int i = 0; i < width; i++) {
        y[i] = a * x[i];
    }
}

INLINED void row_add(int width, double a, const double *x, double *y) {
#pragma omp simd
    for (int i = 0; i < width; i++) {
        y[i] += a * x[i];
    }
    __asm__(""); /* keeps GCC from vectorising the caller's loop too, with gathers, at half the speed */
}

INLINED void row_multiply(int width, const double *x, const double *z, double *y) {
#pragma omp simd
    for (int i = 0; i < width; i++) {
        y[i] = x[i] * z[i];
    }
}

INLINED void row_add_product(int width, const double *x, const double *z, double *y) {
#pragma omp simd
    for (int i = 0; i < width; i++) {
        y[i] += x[i] * z[i];
    }
}

#define SUM_OF_LANES(v) ((((v)[0] + (v)[4]) + ((v)[2] + (v)[6])) + (((v)[1] + (v)[5]) + ((v)[3] + (v)[7])))

#endif
