/* Real semidefinite matrices. The frame of S = LL' holds L, and the upper triangular U = L^-'. */
#include "cone/precise/precise_cone.h"

#include "base/array.h"
#include "linalg/grid/eigen.h"

static int degree(int order) {
    return order;
}

static View square(Element element, const Word *x, Triangle triangle) {
    return view_of(element.engine.a, x, element.spec.order, triangle);
}

/* c = a b' */
static void multiply(Element element, View a, View b, Triangle wanted, Word *c) {
    const int n = element.spec.order;
    dense_product(element.engine, n, n, n, a, b, square(element, c, wanted));
    if (wanted == LOWER) {
        dense_mirror(element.engine.a, n, c);
    }
}

static void add_identity(Element element, const Word *factor, Word *x) {
    for (int i = 0; i < element.spec.order; i++) {
        Word *entry = view_from(square(element, x, FULL), i, i).at;
        element.engine.a->add(element.engine.a, 1, 1, factor, entry, entry);
    }
}

static bool find_frame(Element element, const Word *s, Frame frame) {
    const Arithmetic *a = element.engine.a;
    const int n = element.spec.order;
    const View l = square(element, frame.root, LOWER);
    const View u = square(element, frame.inverse_root, UPPER);
    numbers_copy(a, (int64_t)n * n, s, frame.root);
    if (!dense_cholesky(element.engine, n, l, (PivotFloors){0})) {
        return false;
    }
    if (frame.inverse_root) {
        for (int j = 1; j < n; j++) {
            numbers_zero(a, j, view_from(l, 0, j).at);
        }
        numbers_zero(a, (int64_t)n * n, u.at);
        add_identity(element, scalar_of(a, 1).at, u.at);
        dense_divide(element.engine, n, n, l, u);
    }
    if (frame.inverse) {
        multiply(element, u, u, LOWER, frame.inverse);
    }
    return true;
}

/* out = G u G' */
static void map(Element element, Frame frame, FrameMap which, const Word *u, Word *out) {
    View g = which == PRIMAL_TO_FRAME ? square(element, frame.root, LOWER)
                                      : square(element, frame.inverse_root, UPPER);
    g = which == PRIMAL_FROM_FRAME ? g : transposed(g);
    multiply(element, g, square(element, u, FULL), FULL, element.work);
    multiply(element, square(element, element.work, FULL), g, LOWER, out);
}

/* The first factor need not be symmetric. */
static void jordan(Element element, const Word *u, const Word *v, Word *out) {
    multiply(element, square(element, u, FULL), square(element, v, FULL), FULL, element.work);
    dense_symmetrise(element.engine.a, element.spec.order, element.work, out);
}

static void triple(Element element, const Word *x, const Word *u, const Word *z, Word *out) {
    multiply(element, square(element, z, FULL), square(element, u, FULL), FULL, out);
    jordan(element, out, x, out);
}

typedef struct {
    Shape shape;
    const double *u;
} Operand;

/* The identity is added, since what matters is how near a full step comes to the boundary. */
static void apply(const void *data, const double *x, double *y) {
    const Operand *operand = data;
    matrix_apply(&operand->shape, operand->u, x, y, NULL);
    array_add(operand->shape.order, 1, x, y);
}

static double least_eigenvalue(Element element, const Word *u, double floor) {
    const int n = element.spec.order;
    double *work = &element.work->real;
    double flops = 0;
    const Operand operand = {shape_make(NULL, n, 1, 1, &flops), &u->real};
    return lanczos_least(&operand.shape, apply, &operand, floor + 1, work) - 1;
}

static void find_shortfall(Element element, Band band, Word *u, Word *spare) {
    const Arithmetic *a = element.engine.a;
    const int n = element.spec.order;
    double flops = 0;
    const Shape shape = shape_make(NULL, n, 1, 1, &flops);
    double *values = &element.work->real;
    const View vectors = square(element, spare, FULL);
    const View weighted = square(element, element.work + n, FULL);
    const bool is_found = matrix_eigen(&shape, &u->real, values, &spare->real, true, values + n);
    int count = 0;
    for (int k = 0; is_found && k < n; k++) {
        const Word weight = {shortfall(band, values[k])};
        if (weight.real != 0) {
            a->scale(a, n, &weight, view_from(vectors, 0, k).at, view_from(weighted, 0, count).at);
            numbers_copy(a, n, view_from(vectors, 0, k).at, view_from(vectors, 0, count++).at);
        }
    }
    dense_product((Engine){.a = a}, n, n, count, weighted, vectors, square(element, u, LOWER));
    dense_mirror(a, n, u);
}

const PreciseCone PRECISE_SEMIDEFINITE = {degree, add_identity, find_frame,       map,
                                          triple, jordan,       least_eigenvalue, find_shortfall};
