#include "precise_kernels.h"

#include "linalg/precise/dense.h"

#include <math.h>
#include <stdio.h>

enum {
    LARGE_ORDER = 256,
    SMALL_ORDER = 30,
    LENGTH = 2048,
    ROUNDS = 3,
};

static const double ROUND_SECONDS = 0.02;

typedef struct {
    Arithmetic a;
    Word *x;
    Word *y;
    Word *out;
    int32_t *index;
} Operands;

/* Each returns its number of multiply-adds. */
typedef double Kernel(const Operands *operands);

static double product_of_order(const Operands *o, int n) {
    const Arithmetic *a = &o->a;
    dense_product((Engine){.a = a}, n, n, n, view_of(a, o->x, n, FULL), view_of(a, o->y, n, FULL),
                  view_of(a, o->out, n, FULL));
    return pow(n, 3);
}

static double large_product(const Operands *o) {
    return product_of_order(o, LARGE_ORDER);
}

static double small_product(const Operands *o) {
    return product_of_order(o, SMALL_ORDER);
}

static double multiple(const Operands *o) {
    o->a.add_multiple(&o->a, LENGTH, o->x, o->y, o->out);
    return LENGTH;
}

static double sparse_dot(const Operands *o) {
    o->a.add_row_dots(&o->a, (SparseRows){1, (int64_t[]){0, LENGTH}, o->index, o->x}, o->y, o->index, o->out);
    return LENGTH;
}

static double loop_over_mpfr(const Operands *o) {
    mpfr_t numbers[3];
    for (int i = 0; i < 3; i++) {
        mpfr_init2(numbers[i], o->a.bits);
        o->a.to_mpfr(&o->a, number_at(&o->a, o->x, i), numbers[i]);
    }
    for (int i = 0; i < LENGTH; i++) {
        mpfr_fma(numbers[0], numbers[1], numbers[2], numbers[0], MPFR_RNDN);
    }
    for (int i = 0; i < 3; i++) {
        mpfr_clear(numbers[i]);
    }
    return LENGTH;
}

static double nanoseconds_for(Kernel *kernel, const Operands *operands) {
    double least = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        const double start = MPI_Wtime();
        double count = 0;
        do {
            count += kernel(operands);
        } while (MPI_Wtime() < start + ROUND_SECONDS);
        least = fmin(least, 1e9 * (MPI_Wtime() - start) / count);
    }
    return least;
}

void time_precise_kernels(Pool *pool) {
    static const int widths[] = {53, 106, 159, 212, 320, 512, 1024};
    static Kernel *const kernels[] = {large_product, small_product, multiple, sparse_dot, loop_over_mpfr};
    const int count = LARGE_ORDER * LARGE_ORDER;
    printf("\nnanoseconds for a multiply-add\n bits  product, 256  product, 30    y += ax  sparse dot   "
           "mpfr_fma\n");
    for (int k = 0; k < COUNT_OF(widths); k++) {
        Operands o = {arithmetic_make(pool, widths[k]), .index = NEW(pool, int32_t, LENGTH)};
        const Arithmetic *a = &o.a;
        o.x = numbers_make(pool, a, count);
        o.y = numbers_make(pool, a, count);
        o.out = numbers_make(pool, a, count);
        if (pool->context->error != OK) {
            return;
        }
        for (int i = 0; i < count; i++) {
            a->root(a, scalar_of(a, 2 + sin(i)).at, number_at(a, o.x, i));
            o.index[i % LENGTH] = i * 7919 % LENGTH;
        }
        a->invert(a, count, o.x, o.y);
        printf("%5d ", a->bits);
        for (int i = 0; i < COUNT_OF(kernels); i++) {
            printf(" %11.3g", nanoseconds_for(kernels[i], &o));
        }
        printf("\n");
    }
}
