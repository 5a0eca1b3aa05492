/* Second-order cones, plain and rotated. Each is where det x = x'Jx and <e,x> are nonnegative, for a
 * reflection J that keeps only the identity e. */
#include "cone/precise/precise_cone.h"

#include <math.h>

static int degree(int order) {
    (void)order;
    return 1;
}

/* The identity has this many equal coordinates, and then zeros. */
static int head_of(Element element) {
    return element.spec.kind == CONE_ROTATED ? 2 : 1;
}

static Scalar identity_coordinate(Element element) {
    const Arithmetic *a = element.engine.a;
    return scalar_root(a, scalar_of(a, 1.0 / head_of(element)));
}

static void add_identity(Element element, const Word *factor, Word *x) {
    const Arithmetic *a = element.engine.a;
    const Scalar coordinate = identity_coordinate(element);
    for (int i = 0; i < head_of(element); i++) {
        a->add_multiple(a, 1, factor, coordinate.at, number_at(a, x, i));
    }
}

/* Returns <e,x>. */
static Scalar height_of(Element element, const Word *x) {
    const Arithmetic *a = element.engine.a;
    const Scalar first = scalar_at(a, x, 0);
    return head_of(element) == 1
               ? first
               : scalar_product(a, identity_coordinate(element), scalar_sum(a, first, scalar_at(a, x, 1)));
}

/* Returns x'Jz. */
static Scalar minkowski(Element element, const Word *x, const Word *z) {
    const Arithmetic *a = element.engine.a;
    const int head = head_of(element);
    Scalar sum = scalar_of(a, 0);
    for (int i = 0; i < head; i++) {
        a->add_dot(a, 1, number_at(a, x, i), number_at(a, z, head - 1 - i), sum.at);
    }
    return scalar_difference(
        a, sum, scalar_dot(a, element.spec.order - head, number_at(a, x, head), number_at(a, z, head)));
}

/* out = factor Ju */
static void reflect(Element element, Scalar factor, const Word *u, Word *out) {
    const Arithmetic *a = element.engine.a;
    const int head = head_of(element);
    for (int i = 0; i < head; i++) {
        a->multiply(a, 1, factor.at, number_at(a, u, head - 1 - i), number_at(a, out, i));
    }
    a->scale(a, element.spec.order - head, scalar_multiple(a, -1, factor).at, number_at(a, u, head),
             number_at(a, out, head));
}

/* With d the root of det s, the root of s is (s + de) / sqrt(2 (<e,s> + d)), and its determinant is d. */
static bool find_frame(Element element, const Word *s, Frame frame) {
    const Arithmetic *a = element.engine.a;
    const int n = element.spec.order;
    const Scalar determinant = minkowski(element, s, s);
    const Scalar height = height_of(element, s);
    if (!(number_value(a, determinant.at) > 0 && number_value(a, height.at) > 0)) {
        return false;
    }
    const Scalar d = scalar_root(a, determinant);
    numbers_copy(a, n, s, frame.root);
    add_identity(element, d.at, frame.root);
    a->scale(a, n, scalar_inverse(a, scalar_root(a, scalar_multiple(a, 2, scalar_sum(a, height, d)))).at,
             frame.root, frame.root);
    if (frame.inverse_root) {
        reflect(element, scalar_inverse(a, d), frame.root, frame.inverse_root);
    }
    if (frame.inverse) {
        reflect(element, scalar_inverse(a, determinant), s, frame.inverse);
    }
    return true;
}

/* {x u z} = <x,u> z + <z,u> x - (x'Jz) Ju */
static void triple(Element element, const Word *x, const Word *u, const Word *z, Word *out) {
    const Arithmetic *a = element.engine.a;
    const int n = element.spec.order;
    reflect(element, scalar_multiple(a, -1, minkowski(element, x, z)), u, out);
    a->add_multiple(a, n, scalar_dot(a, n, x, u).at, z, out);
    a->add_multiple(a, n, scalar_dot(a, n, z, u).at, x, out);
}

static void map(Element element, Frame frame, FrameMap which, const Word *u, Word *out) {
    const Word *root = which == PRIMAL_TO_FRAME ? frame.root : frame.inverse_root;
    triple(element, root, u, root, out);
}

static void jordan(Element element, const Word *u, const Word *v, Word *out) {
    const Arithmetic *a = element.engine.a;
    numbers_zero(a, element.spec.order, element.work);
    add_identity(element, scalar_of(a, 1).at, element.work);
    triple(element, u, v, element.work, out);
}

/* The eigenvalues are the height plus and minus this, which is the distance from the axis. */
static double radius_of(Element element, const Word *u) {
    const int head = head_of(element);
    const double skew = u[0].real - u[head - 1].real;
    return sqrt(scalar_dot(element.engine.a, element.spec.order - head, u + head, u + head).at->real +
                skew * skew / 2);
}

static double least_eigenvalue(Element element, const Word *u, double floor) {
    (void)floor;
    return height_of(element, u).at->real - radius_of(element, u);
}

static void find_shortfall(Element element, Band band, Word *u, Word *spare) {
    (void)spare;
    const double height = height_of(element, u).at->real;
    const double radius = radius_of(element, u);
    const double upper = shortfall(band, height + radius);
    const double lower = shortfall(band, height - radius);
    const double factor = radius > 0 ? (upper - lower) / (2 * radius) : 0;
    element.engine.a->scale(element.engine.a, element.spec.order, &(Word){factor}, u, u);
    add_identity(element, &(Word){(upper + lower) / 2 - factor * height}, u);
}

const PreciseCone PRECISE_SECOND_ORDER = {degree, add_identity, find_frame,       map,
                                          triple, jordan,       least_eigenvalue, find_shortfall};
