#include "linalg/sparse/outer_terms.h"

#include "base/array.h"
#include "base/comm/comm.h"

OuterTerms outer_terms_make(Pool *pool, int count, const OuterProduct *products, int64_t order) {
    const int64_t length = count > 0 ? order + 1 : 0;
    return (OuterTerms){count,
                        products,
                        order,
                        NEW(pool, double, count *length),
                        NEW(pool, double, length),
                        NEW(pool, int64_t, length)};
}

static double *carried_of(const OuterTerms *terms, int k) {
    return terms->carried + k * (terms->order + 1);
}

static double entry_of_g(const OuterTerms *terms, const Supernodes *leading, int k, int l) {
    const double *u = carried_of(terms, k);
    const double *v = carried_of(terms, l);
    double sum = k == l ? 1 / terms->products[k].weight : 0;
    for (int64_t i = 0; i < supernodes_columns(leading); i++) {
        sum += u[i] * v[i] * leading->inverse_pivots[i];
    }
    return sum;
}

/* G is eliminated in V's columns too, so that each can be added on its own. */
int outer_terms_carry(const OuterTerms *terms, const Supernodes *leading, const int64_t *order) {
    const int64_t end = supernodes_columns(leading);
    double g[MOST_OUTER_PRODUCTS][MOST_OUTER_PRODUCTS];
    for (int k = 0; k < terms->count; k++) {
        for (int64_t i = 0; i < terms->order; i++) {
            carried_of(terms, k)[i] = terms->products[k].a[order[i]];
        }
        supernodes_forward(leading, end, carried_of(terms, k));
        for (int l = 0; l <= k; l++) {
            g[k][l] = entry_of_g(terms, leading, k, l);
        }
    }
    int made_up = 0;
    for (int k = 0; k < terms->count; k++) {
        carried_of(terms, k)[terms->order] = g[k][k];
        made_up += (terms->products[k].weight > 0) - !(g[k][k] < 0);
        for (int l = k + 1; l < terms->count; l++) {
            const double multiplier = g[l][k] / g[k][k];
            array_add(terms->order - end, -multiplier, carried_of(terms, k) + end,
                      carried_of(terms, l) + end);
            for (int j = l; j < terms->count; j++) {
                g[j][l] -= multiplier * g[j][k];
            }
        }
    }
    return made_up;
}

void outer_terms_add(const OuterTerms *terms, int holder, Trailing *trailing) {
    const int order = trailing->matrix.order;
    for (int k = 0; k < terms->count; k++) {
        double *v = carried_of(terms, k) + trailing->first;
        comm_broadcast(trailing->matrix.context, v, ((size_t)order + 1) * sizeof *v, holder);
        terms->column[0] = -1 / v[order];
        for (int i = 0; i < order; i++) {
            terms->column[i + 1] = v[i];
            terms->rows[i + 1] = trailing->first + i;
        }
        trailing_subtract(trailing, (Supernode){0, 1, order + 1, terms->rows, terms->column});
    }
}
