/* The nonnegative orthant. Its frame needs no roots, so it holds their squares. */
#include "cone/precise/precise_cone.h"

#include <math.h>

static int degree(int order) {
    return order;
}

static void add_identity(Element element, const Word *factor, Word *x) {
    const Arithmetic *a = element.engine.a;
    for (int i = 0; i < element.spec.order; i++) {
        a->add(a, 1, 1, factor, number_at(a, x, i), number_at(a, x, i));
    }
}

static bool find_frame(Element element, const Word *s, Frame frame) {
    const Arithmetic *a = element.engine.a;
    const int n = element.spec.order;
    bool is_inside = true;
    a->to_doubles(a, n, s, element.work);
    for (int i = 0; i < n; i++) {
        is_inside &= element.work[i].real > 0;
    }
    numbers_copy(a, n, s, frame.root);
    if (frame.inverse_root) {
        a->invert(a, n, s, frame.inverse_root);
    }
    if (frame.inverse) {
        numbers_copy(a, n, frame.inverse_root, frame.inverse);
    }
    return is_inside;
}

static void jordan(Element element, const Word *u, const Word *v, Word *out) {
    element.engine.a->multiply(element.engine.a, element.spec.order, u, v, out);
}

static void map(Element element, Frame frame, FrameMap which, const Word *u, Word *out) {
    jordan(element, which == PRIMAL_TO_FRAME ? frame.root : frame.inverse_root, u, out);
}

static void triple(Element element, const Word *x, const Word *u, const Word *z, Word *out) {
    jordan(element, x, u, out);
    jordan(element, out, z, out);
}

static double least_eigenvalue(Element element, const Word *u, double floor) {
    (void)floor;
    double least = INFINITY;
    for (int i = 0; i < element.spec.order; i++) {
        least = MIN(least, u[i].real);
    }
    return least;
}

static void find_shortfall(Element element, Band band, Word *u, Word *spare) {
    (void)spare;
    for (int i = 0; i < element.spec.order; i++) {
        u[i].real = shortfall(band, u[i].real);
    }
}

const PreciseCone PRECISE_ORTHANT = {degree, add_identity, find_frame,       map,
                                     triple, jordan,       least_eigenvalue, find_shortfall};
