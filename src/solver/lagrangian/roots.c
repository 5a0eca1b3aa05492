#include "solver/lagrangian/roots.h"

#include "base/array.h"
#include "base/comm/comm.h"

bool has_root(ConeKind kind) {
    return traits_of(kind)->is_separable || kind == CONE_SYMMETRIC || kind == CONE_HERMITIAN;
}

Status roots_create(const Space *space, const int *columns, Roots *roots) {
    *roots = (Roots){{.context = space->context}, .space = space};
    Pool *pool = &roots->pool;
    roots->columns = NEW(pool, int, space->block_count);
    roots->start = NEW(pool, int64_t, space->block_count + 1);
    TRY(agree(space->context));
    int64_t longest = 0;
    for (int64_t k = 0; k < space->block_count; k++) {
        const Shape *shape = &space->blocks[k].shape;
        const int64_t length = (int64_t)shape->order * shape->parts * columns[k];
        roots->columns[k] = columns[k];
        roots->start[k + 1] = roots->start[k] + length;
        longest = MAX(longest, length);
    }
    roots->work[0] = NEW(pool, double, 2 * longest);
    roots->work[1] = NEW(pool, double, 2 * longest);
    roots->r = NEW(pool, double, roots_length(roots));
    return agree(space->context);
}

void roots_destroy(Roots *roots) {
    pool_release(&roots->pool);
}

Plain root_of_block(const Roots *roots, int64_t block, const double *u) {
    const Shape *shape = &roots->space->blocks[block].shape;
    return (Plain){shape->order, roots->columns[block], shape->parts, (double *)u + roots->start[block]};
}

double roots_dot(const Roots *roots, const double *u, const double *v) {
    const Space *space = roots->space;
    double sum = 0;
    for (int64_t k = 0; k < space->block_count; k++) {
        const int64_t first = roots->start[k];
        const bool counts = layout_member(&space->blocks[k].shape.layout) == 0;
        sum += array_dot(counts ? roots->start[k + 1] - first : 0, u + first, v + first);
    }
    return comm_sum(space->context, sum);
}

/* Appends to `own` the rows of u that a cycle deals to this rank. */
static void take_rows(Cycle cycle, Plain u, Plain *own) {
    for (int j = 0; j < u.columns; j++) {
        cycle_take(cycle, own->rows, u.parts, plain_at(u, 0, j), plain_at(*own, 0, own->columns++));
    }
}

static Plain local_part(const Block *block, const double *a) {
    const Layout *layout = &block->shape.layout;
    return (Plain){layout->rows, layout->columns, block->shape.parts, (double *)a + block->offset};
}

/* out = UV', plus VU' if they differ. */
static void multiply_out(const Roots *roots, const Block *block, Plain u, Plain v, double *out) {
    const Layout *layout = &block->shape.layout;
    Plain left = {layout->rows, 0, u.parts, roots->work[0]};
    Plain right = {layout->columns, 0, u.parts, roots->work[1]};
    take_rows(layout->down, u, &left);
    take_rows(layout->across, v, &right);
    if (u.values != v.values) {
        take_rows(layout->down, v, &left);
        take_rows(layout->across, u, &right);
    }
    plain_multiply(PLAIN, left, ADJOINT, right, local_part(block, out));
    *block->shape.flops += 2.0 * (double)block->shape.length * left.columns * u.parts;
}

/* A free block gets this share of u. */
static void lift(const Roots *roots, const double *u, const double *v, double share_if_free, double *out) {
    for (int64_t k = 0; k < roots->space->block_count; k++) {
        const Block *block = &roots->space->blocks[k];
        const Plain left = root_of_block(roots, k, u);
        const Plain right = root_of_block(roots, k, v);
        if (traits_of(block->kind)->is_matrix) {
            multiply_out(roots, block, left, right, out);
            continue;
        }
        for (int i = 0; i < left.rows; i++) {
            const double factor =
                block->kind == CONE_FREE ? share_if_free : (u == v ? 1 : 2) * right.values[i];
            out[block->offset + i] = factor * left.values[i];
        }
    }
}

void roots_form(const Roots *roots, double *out) {
    lift(roots, roots->r, roots->r, 1, out);
}

void roots_slope(const Roots *roots, const double *u, double *out) {
    lift(roots, u, roots->r, 1, out);
}

void roots_bend(const Roots *roots, const double *u, double *out) {
    lift(roots, u, u, 0, out);
}

/* Adds this rank's terms of weight MU. M is Hermitian, so its local columns give the rows of the product. */
static void add_product(const Roots *roots, const Block *block, double weight, const double *m, Plain u,
                        Plain out) {
    const Layout *layout = &block->shape.layout;
    Plain own = {layout->rows, 0, u.parts, roots->work[0]};
    const Plain product = {layout->columns, u.columns, u.parts, roots->work[1]};
    take_rows(layout->down, u, &own);
    plain_multiply(ADJOINT, local_part(block, m), PLAIN, own, product);
    *block->shape.flops += 2.0 * (double)block->shape.length * u.columns * u.parts;
    for (int j = 0; j < u.columns; j++) {
        for (int i = 0; i < product.rows; i += layout->across.tile) {
            array_add((int64_t)MIN(layout->across.tile, product.rows - i) * u.parts, weight,
                      plain_at(product, i, j), plain_at(out, cycle_global(layout->across, i), j));
        }
    }
}

void roots_pull(const Roots *roots, double weight, const double *m, const double *s, const double *u,
                double *out) {
    array_zero(roots_length(roots), out);
    for (int64_t k = 0; k < roots->space->block_count; k++) {
        const Block *block = &roots->space->blocks[k];
        const Plain r = root_of_block(roots, k, roots->r);
        const Plain own = root_of_block(roots, k, out);
        if (traits_of(block->kind)->is_matrix) {
            add_product(roots, block, 2 * weight, m, r, own);
            if (s) {
                add_product(roots, block, 2, s, root_of_block(roots, k, u), own);
            }
            shape_reduce(&block->shape, own.values, (int)plain_length(own), MPI_SUM);
            continue;
        }
        for (int64_t i = 0, at = block->offset; i < r.rows; i++, at++) {
            const double bent = s ? s[at] * u[roots->start[k] + i] : 0;
            own.values[i] =
                block->kind == CONE_FREE ? weight * m[at] : 2 * (weight * m[at] * r.values[i] + bent);
        }
    }
}
