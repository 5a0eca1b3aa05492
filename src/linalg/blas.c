#include "linalg/blas.h"

#include "linalg/fortran.h"

/* Weak, so that any BLAS links. */
__attribute__((weak)) char *openblas_get_corename(void);
__attribute__((weak)) int openblas_get_num_threads(void);
__attribute__((weak)) void openblas_set_num_threads(int threads);
__attribute__((weak)) int MKL_Get_Max_Threads(void);
__attribute__((weak)) void MKL_Set_Num_Threads(int threads);

const char *blas_kernel_name(void) {
    return openblas_get_corename ? openblas_get_corename() : "unknown";
}

int blas_threads(void) {
    if (openblas_get_num_threads) {
        return openblas_get_num_threads();
    }
    return MKL_Get_Max_Threads ? MKL_Get_Max_Threads() : 0;
}

void blas_set_threads(int threads) {
    if (openblas_set_num_threads) {
        openblas_set_num_threads(threads);
    } else if (MKL_Set_Num_Threads) {
        MKL_Set_Num_Threads(threads);
    }
}

void blas_lower_product(int order, int inner, const double *a, const double *b, double keep, double *c) {
    const double one = 1;
    const int panel = order < 512 ? 48 : 128;
    for (int j = 0; j < order; j += panel) {
        const int height = order - j;
        const int width = height < panel ? height : panel;
        dgemm_("N", "T", &height, &width, &inner, &one, a + j, &order, b + j, &order, &keep,
               c + j + (size_t)j * order, &order, 1, 1);
    }
}
