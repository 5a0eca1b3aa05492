/* Eight doubles at a time, for the few loops that BLAS does not cover. */
#ifndef BASE_SIMD_H
#define BASE_SIMD_H

enum {
    LANES = 8
};

/* May sit at any address of a double, and may alias doubles. */
typedef double Lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

/* Compiles a function once for each instruction set; the loader picks by the CPU it runs on. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define FOR_EACH_CPU __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define FOR_EACH_CPU
#endif

/* For helpers of such functions, which must be compiled with their caller's instruction set. */
#define INLINED static inline __attribute__((always_inline))

/* y = a x, and y += a x, for rows whose `width` is a constant: 1, or a multiple of LANES. Given plain loops,
 * the compiler vectorises across the caller's loop instead, at half the speed. */
INLINED void row_set(int width, double a, const double *x, double *y) {
    if (width == 1) {
        *y = a * *x;
    }
    for (int v = 0; v < width / LANES; v++) {
        ((Lanes *)y)[v] = a * ((const Lanes *)x)[v];
    }
}

INLINED void row_add(int width, double a, const double *x, double *y) {
    if (width == 1) {
        *y += a * *x;
    }
    for (int v = 0; v < width / LANES; v++) {
        ((Lanes *)y)[v] += a * ((const Lanes *)x)[v];
    }
}

#define SUM_OF_LANES(v) ((((v)[0] + (v)[4]) + ((v)[2] + (v)[6])) + (((v)[1] + (v)[5]) + ((v)[3] + (v)[7])))

#endif
