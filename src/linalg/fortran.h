/* Prototypes of BLAS, LAPACK, BLACS, PBLAS and ScaLAPACK, with 32-bit integers. Routines that differ only
 * in their number type share a function type. The trailing size_t arguments are the lengths of the
 * strings, which Fortran passes unseen. Only src/linalg includes this file. */
#ifndef LINALG_FORTRAN_H
#define LINALG_FORTRAN_H

#include <mpi.h>
#include <stdbool.h>
#include <stddef.h>

typedef const int *In;
typedef const char *Flag;

/* The address of 1 or -1, as a float or a double. */
static inline const void *fortran_number(bool single, int sign) {
    static const float floats[] = {-1, 1};
    static const double doubles[] = {-1, 1};
    return single ? (const void *)&floats[sign > 0] : (const void *)&doubles[sign > 0];
}

typedef void Axpy(In n, const void *alpha, const void *x, In incx, void *y, In incy);
typedef void Gemm(Flag, Flag, In m, In n, In k, const void *alpha, const void *a, In lda, const void *b,
                  In ldb, const void *beta, void *c, In ldc, size_t, size_t);
typedef void Gemv(Flag, In m, In n, const void *alpha, const void *a, In lda, const void *x, In incx,
                  const void *beta, void *y, In incy, size_t);
typedef void Symv(Flag, In n, const void *alpha, const void *a, In lda, const void *x, In incx,
                  const void *beta, void *y, In incy, size_t);
typedef void Trsm(Flag, Flag, Flag, Flag, In m, In n, const void *alpha, const void *a, In lda, void *b,
                  In ldb, size_t, size_t, size_t, size_t);
typedef void Trsv(Flag, Flag, Flag, In n, const void *a, In lda, void *x, In incx, size_t, size_t, size_t);
typedef void Potrf(Flag, In n, void *a, In lda, int *info, size_t);
typedef void Syr2k(Flag, Flag, In n, In k, const void *alpha, const void *a, In lda, const void *b, In ldb,
                   const void *beta, void *c, In ldc, size_t, size_t);

void dsyrk_(Flag, Flag, In n, In k, const double *alpha, const double *a, In lda, const double *beta,
            double *c, In ldc, size_t, size_t);

Axpy daxpy_;
Gemm sgemm_, dgemm_, zgemm_;
Gemv sgemv_, dgemv_, zgemv_;
Symv dsymv_, zhemv_;
Syr2k dsyr2k_;
Trsm strsm_, dtrsm_, ztrsm_;
Trsv strsv_, dtrsv_, ztrsv_;
Potrf spotrf_, dpotrf_, zpotrf_, dpotri_, zpotri_;

void dlatrd_(Flag, In n, In columns, double *a, In lda, double *e, double *tau, double *w, In ldw, size_t);
void dlarfg_(In n, double *alpha, double *x, In incx, double *tau);
void dstedc_(Flag, In n, double *d, double *e, double *z, In ldz, double *work, In lwork, int *iwork,
             In liwork, int *info, size_t);
void dormtr_(Flag, Flag, Flag, In m, In n, double *a, In lda, const double *tau, double *c, In ldc,
             double *work, In lwork, int *info, size_t, size_t, size_t);
void dsterf_(In n, double *d, double *e, int *info);
void zheevd_(Flag, Flag, In n, double *a, In lda, double *w, double *work, In lwork, double *rwork, In lrwork,
             int *iwork, In liwork, int *info, size_t, size_t);

void dgesvd_(Flag, Flag, In m, In n, double *a, In lda, double *s, double *u, In ldu, double *vt, In ldvt,
             double *work, In lwork, int *info, size_t, size_t);
void zgesvd_(Flag, Flag, In m, In n, double *a, In lda, double *s, double *u, In ldu, double *vt, In ldvt,
             double *work, In lwork, double *rwork, int *info, size_t, size_t);

int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *context, Flag order, int rows, int columns);
void Cblacs_gridexit(int context);

/* A distributed argument: its local array, the row and column where it starts, and its descriptor. */
#define SPREAD const void *, In, In, In
#define SPREAD_OUT void *, In, In, In

typedef void Ptrsm(Flag, Flag, Flag, Flag, In m, In n, const void *alpha, SPREAD, SPREAD_OUT);
typedef void Ptrsv(Flag, Flag, Flag, In n, SPREAD, SPREAD_OUT, In incx);
typedef void Ppotrf(Flag, In n, SPREAD_OUT, int *info, size_t);

Ptrsm pdtrsm_, pztrsm_;
Ptrsv pdtrsv_;
Ppotrf pdpotrf_, pzpotrf_, pdpotri_, pzpotri_;

void pdsyevd_(Flag, Flag, In n, SPREAD_OUT, double *w, SPREAD_OUT, double *work, In lwork, int *iwork,
              In liwork, int *info, size_t, size_t);
void pzheevd_(Flag, Flag, In n, SPREAD_OUT, double *w, SPREAD_OUT, double *work, In lwork, double *rwork,
              In lrwork, int *iwork, In liwork, int *info, size_t, size_t);
void pdstedc_(Flag, In n, double *d, double *e, SPREAD_OUT, double *work, In lwork, int *iwork, In liwork,
              int *info, size_t);
void pdormtr_(Flag, Flag, Flag, In m, In n, SPREAD, const double *tau, SPREAD_OUT, double *work, In lwork,
              int *info, size_t, size_t, size_t);
void pdormqr_(Flag, Flag, In m, In n, In k, SPREAD, const double *tau, SPREAD_OUT, double *work, In lwork,
              int *info, size_t, size_t);
void pdorm2r_(Flag, Flag, In m, In n, In k, SPREAD, const double *tau, SPREAD_OUT, double *work, In lwork,
              int *info, size_t, size_t);
void pdgeqrf_(In m, In n, SPREAD_OUT, double *tau, double *work, In lwork, int *info);

#endif
