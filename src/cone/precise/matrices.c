/* Real semidefinite matrices. The frame of S = LL' holds L and its inverse. */
#include "cone/precise/precise_cone.h"

#include "base/array.h"
#include "linalg/grid/eigen.h"

static int degree(int order) {
    return order;
}

static View square(Element element, const Word *x, Triangle triangle) {
    return view_of(element.engine.a, x, element.spec.order, triangle);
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
    numbers_copy(a, (int64_t)n * n, s, frame.root);
    if (!dense_cholesky(element.engine, n, l, (PivotFloors){0})) {
        return false;
    }
    if (frame.inverse_root) {
        for (int j = 1; j < n; j++) {
            numbers_zero(a, j, view_from(l, 0, j).at);
        }
        dense_invert_factor(element.engine, n, l, frame.inverse_root, element.work);
    }
    if (frame.inverse) {
        const View u = transposed(square(element, frame.inverse_root, LOWER));
        dense_product(element.engine, n, n, n, u, u, square(element, frame.inverse, LOWER));
        dense_mirror(a, n, frame.inverse);
    }
    return true;
}

/* out = G u G' */
static void map(Element element, Frame frame, FrameMap which, const Word *u, Word *out) {
    const int n = element.spec.order;
    const View root = square(element, which == PRIMAL_TO_FRAME ? frame.root : frame.inverse_root, LOWER);
    const View g = which == DUAL_TO_FRAME ? root : transposed(root);
    dense_sandwich(element.engine, n, g, u, g, square(element, out, LOWER), element.work);
    dense_mirror(element.engine.a, n, out);
}

static void jordan(Element element, const Word *u, const Word *v, Word *out) {
    const int n = element.spec.order;
    dense_product(element.engine, n, n, n, square(element, u, FULL), square(element, v, FULL),
                  square(element, element.work, FULL));
    dense_symmetrise(element.engine.a, n, element.work, out);
}

static void triple(Element element, const Word *x, const Word *u, const Word *z, Word *out) {
    const int n = element.spec.order;
    dense_sandwich(element.engine, n, square(element, x, FULL), u, square(element, z, FULL),
                   square(element, element.work, FULL), out);
    dense_symmetrise(element.engine.a, n, element.work, out);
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
