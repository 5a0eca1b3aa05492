#include "solver/lagrangian/rank.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "base/hash.h"
#include "cone/semidefinite.h"

#include <limits.h>
#include <math.h>

/* An eigenvalue below this share of its block's largest is dropped. */
static const double IDLE_SHARE = 1e-6;

/* A root of a given element leaves out only what is near its rounding. */
static const double TINY_SHARE = 1e-12;

enum {
    FIRST_COLUMNS = 2
};

static bool is_matrix(const Block *block) {
    return traits_of(block->kind)->is_matrix;
}

Status roots_of_negative_part(const Space *space, const double *a, int most, Roots *roots) {
    SCOPED(pool_release) Pool pool = {.context = space->context};
    int *columns = NEW(&pool, int, space->block_count);
    TRY(agree(space->context));
    for (int64_t k = 0; k < space->block_count; k++) {
        const Block *block = &space->blocks[k];
        columns[k] = is_matrix(block) ? MIN(most, semidefinite_negative_count(block, TINY_SHARE)) : 1;
    }
    TRY(roots_create(space, columns, roots));
    for (int64_t k = 0; k < space->block_count; k++) {
        const Block *block = &space->blocks[k];
        const Plain r = root_of_block(roots, k, roots->r);
        if (is_matrix(block)) {
            semidefinite_negative_root(block, r.columns, r.values);
        }
        for (int i = 0; block->kind == CONE_NONNEGATIVE && i < r.rows; i++) {
            r.values[i] = sqrt(fmax(0, -a[block->offset + i]));
        }
    }
    return OK;
}

Status roots_of_element(Space *space, double *x, double *work, Roots *roots) {
    array_scale(space->length, -1, x);
    space_split(space, x, work);
    TRY(roots_of_negative_part(space, x, INT_MAX, roots));
    array_scale(space->length, -1, x);
    for (int64_t k = 0; k < space->block_count; k++) {
        const Block *block = &space->blocks[k];
        array_copy(block->kind == CONE_FREE ? block->shape.length : 0, x + block->offset,
                   roots->r + roots->start[k]);
    }
    return OK;
}

Status roots_at_random(const Space *space, double trace, Roots *roots) {
    SCOPED(pool_release) Pool pool = {.context = space->context};
    int *columns = NEW(&pool, int, space->block_count);
    TRY(agree(space->context));
    for (int64_t k = 0; k < space->block_count; k++) {
        columns[k] = is_matrix(&space->blocks[k]) ? FIRST_COLUMNS : 1;
    }
    TRY(roots_create(space, columns, roots));
    for (int64_t k = 0; k < space->block_count; k++) {
        const Plain r = root_of_block(roots, k, roots->r);
        for (int64_t i = 0; i < plain_length(r); i++) {
            const uint64_t bits = hash_integer(hash_integer(1, space->blocks[k].id), i);
            r.values[i] = (double)(bits >> 11) * 0x1p-53 - 0.5;
        }
    }
    array_scale(roots_length(roots), sqrt(trace / roots_dot(roots, roots->r, roots->r)), roots->r);
    return OK;
}

/* Turns the columns to the eigenvectors of R'R, and returns how many it keeps. One
 * member does it for all, since LAPACK's bits depend on the CPU. */
static int orthogonalise(Context *context, const Shape *shape, Plain r) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const bool leads = layout_member(&shape->layout) == 0;
    const int count = leads ? r.columns : 0;
    const Plain gram = plain_make(&pool, count, count, r.parts);
    const Plain turned = plain_make(&pool, r.rows, count, r.parts);
    double *values = NEW(&pool, double, count);
    double kept = 0;
    if (count > 0 && context->error == OK) {
        plain_multiply(ADJOINT, r, PLAIN, r, gram);
        plain_eigen(context, gram, values);
        plain_multiply(PLAIN, r, PLAIN, gram, turned);
    }
    array_zero(plain_length(r), r.values);
    double largest = 0;
    for (int j = 0; j < count && context->error == OK; j++) {
        largest = fmax(largest, values[j]);
    }
    for (int j = 0; j < count && context->error == OK; j++) {
        if (values[j] > IDLE_SHARE * largest) {
            array_copy((int64_t)r.rows * r.parts, plain_at(turned, 0, j), plain_at(r, 0, (int)kept++));
        }
    }
    shape_reduce(shape, r.values, (int)plain_length(r), MPI_SUM);
    shape_reduce(shape, &kept, 1, MPI_SUM);
    return (int)kept;
}

static void join_block(const Block *block, Plain r, double weight, Plain other, Plain joined) {
    if (is_matrix(block)) {
        array_copy(plain_length(r), r.values, joined.values);
        array_add(plain_length(other), sqrt(weight), other.values, joined.values + plain_length(r));
        return;
    }
    for (int i = 0; i < r.rows; i++) {
        joined.values[i] =
            block->kind == CONE_FREE ? r.values[i] : hypot(r.values[i], sqrt(weight) * other.values[i]);
    }
}

Status roots_add(Roots *roots, double weight, const Roots *other) {
    const Space *space = roots->space;
    SCOPED(pool_release) Pool pool = {.context = space->context};
    SCOPED(roots_destroy) Roots old = *roots;
    *roots = (Roots){0};
    int *columns = NEW(&pool, int, space->block_count);
    TRY(agree(space->context));
    for (int64_t k = 0; k < space->block_count; k++) {
        const Block *block = &space->blocks[k];
        if (is_matrix(block)) {
            old.columns[k] = orthogonalise(space->context, &block->shape, root_of_block(&old, k, old.r));
        }
        columns[k] = old.columns[k] + (is_matrix(block) ? other->columns[k] : 0);
    }
    TRY(roots_create(space, columns, roots));
    for (int64_t k = 0; k < space->block_count; k++) {
        join_block(&space->blocks[k], root_of_block(&old, k, old.r), weight,
                   root_of_block(other, k, other->r), root_of_block(roots, k, roots->r));
    }
    return OK;
}
