#include "solver/low_rank/spheres.h"

#include "base/array.h"

#include <math.h>

/* The Hessian's diagonal is at least about this share of a row's norm, once the point is near a minimum. */
static const double LEAST_DIAGONAL = 0.5;

static double slope_of(const Spheres *spheres, int k) {
    return spheres->weights[k] + spheres->penalty * spheres->errors[k];
}

/* out = a'x on this rank. */
FOR_EACH_CPU static void sum_rows(const Tall *tall, const double *a, const double *x, double *out) {
    array_zero(tall->width, out);
    for (int64_t row = 0; row < tall->pattern->rows.count; row++) {
        tall_row_add(tall->width, a[row], x + row * tall->width, out);
    }
}

/* out += weight a z */
FOR_EACH_CPU static void add_outer(const Tall *tall, double weight, const double *a, const double *z,
                                   double *out) {
    for (int64_t row = 0; row < tall->pattern->rows.count; row++) {
        tall_row_add(tall->width, weight * a[row], z, out + row * tall->width);
    }
}

/* What the sides add to the Hessian's product beyond the slack. */
static void add_side_curvature(const Spheres *spheres, const double *search, double *image) {
    const FixedDiagonal *form = spheres->form;
    const Tall *tall = &spheres->tall;
    const int64_t stride = tall->width + 1;
    for (int k = 0; k < form->side_count; k++) {
        double *sums = spheres->side_work + k * stride;
        if (form->sides[k].has_rank_one) {
            sum_rows(tall, form->sides[k].values, search, sums);
        } else {
            array_zero(tall->width, sums);
        }
        sums[tall->width] = spheres->normals[k] ? array_dot(tall->length, spheres->normals[k], search) : 0;
    }
    comm_reduce(form->pattern.context, spheres->side_work, form->side_count * stride, MPI_SUM);
    for (int k = 0; k < form->side_count; k++) {
        const SideConstraint *side = &form->sides[k];
        const double *sums = spheres->side_work + k * stride;
        if (side->has_rank_one) {
            add_outer(tall, confines(side) ? spheres->penalty : slope_of(spheres, k), side->values, sums,
                      image);
        }
        if (spheres->normals[k]) {
            array_add(tall->length, 2 * spheres->penalty * sums[tall->width], spheres->normals[k], image);
        }
    }
}

FOR_EACH_CPU static double hessian(const void *data, double *search, double *image) {
    const Spheres *spheres = data;
    const Tall *tall = &spheres->tall;
    const int width = tall->width;
    tall_fetch(tall, search);
    tall_multiply(tall, spheres->slack, search, image);
    if (spheres->form->side_count > 0) {
        add_side_curvature(spheres, search, image);
    }
    double sum = 0;
    for (int64_t row = 0, at = 0; at < tall->length; row++, at += width) {
        tall_row_add(width, -spheres->multipliers[row], search + at, image + at);
        tall_row_add(width, -tall_row_dot(width, image + at, spheres->u + at), spheres->u + at, image + at);
        sum += tall_row_dot(width, image + at, search + at);
    }
    return comm_sum(tall->pattern->context, sum);
}

Status spheres_create(const FixedDiagonal *form, int columns, Spheres *spheres) {
    const RowPattern *pattern = &form->pattern;
    *spheres = (Spheres){.pool = {.context = pattern->context}, .form = form};
    Pool *pool = &spheres->pool;
    const Tall *tall = &spheres->tall;
    spheres->tall = tall_make(pool, pattern, columns);
    const int64_t side_length = (int64_t)form->side_count * (tall->width + 1);
    spheres->u = tall_new(pool, tall, true);
    spheres->weight_rows = NEW(pool, double, side_length);
    spheres->gradient = tall_new(pool, tall, false);
    spheres->multipliers = NEW(pool, double, pattern->rows.count);
    spheres->row_weights = NEW(pool, double, pattern->rows.count);
    spheres->sums = NEW(pool, double, side_length);
    spheres->slack = NEW(pool, double, (pattern->start[pattern->rows.count] * pattern->parts));
    for (int k = 0; k < form->side_count; k++) {
        spheres->normals[k] = confines(&form->sides[k]) ? NULL : tall_new(pool, tall, false);
    }
    spheres->side_work = NEW(pool, double, side_length);
    spheres->model = (QuadraticModel){
        tall,    spheres->gradient,          spheres->row_weights,        hessian,
        spheres, tall_new(pool, tall, true), tall_new(pool, tall, false), tall_new(pool, tall, false)};
    return agree(pool->context);
}

void spheres_destroy(Spheres *spheres) {
    pool_release(&spheres->pool);
}

/* Adds a side's term to the value, the gradient and the slack. */
static void evaluate_side(Spheres *spheres, int k) {
    const SideConstraint *side = &spheres->form->sides[k];
    const Tall *tall = &spheres->tall;
    const RowPattern *pattern = tall->pattern;
    double *z = spheres->sums + (int64_t)k * tall->width;
    const double *w = spheres->weight_rows + (int64_t)k * tall->width;
    double *normal = spheres->normals[k];
    if (side->has_rank_one) {
        sum_rows(tall, side->values, spheres->u, z);
        comm_reduce(pattern->context, z, tall->width, MPI_SUM);
    }
    if (!normal) {
        const double square = array_dot(tall->width, z, z);
        spheres->errors[k] = sqrt(square);
        spheres->value += array_dot(tall->width, w, z) + spheres->penalty * square / 2;
        spheres->pulls[k] = sqrt(array_dot(tall->width, w, w)) + spheres->penalty * spheres->errors[k];
        add_outer(tall, 1, side->values, w, spheres->gradient);
        add_outer(tall, spheres->penalty, side->values, z, spheres->gradient);
        return;
    }
    if (side->has_rank_one) {
        array_zero(tall->length, normal);
        add_outer(tall, 1, side->values, z, normal);
    } else {
        tall_multiply(tall, side->values, spheres->u, normal);
    }
    const double error = comm_sum(pattern->context, array_dot(tall->length, normal, spheres->u)) - side->b;
    spheres->errors[k] = error;
    spheres->pulls[k] = fabs(slope_of(spheres, k));
    spheres->value += error * (spheres->weights[k] + spheres->penalty * error / 2) / 2;
    array_add(tall->length, slope_of(spheres, k), normal, spheres->gradient);
    array_add(side->has_rank_one ? 0 : pattern->start[pattern->rows.count] * pattern->parts,
              slope_of(spheres, k), side->values, spheres->slack);
}

/* A side adds its pull on the row, so that even a row which meets nothing else moves by at most about 1. */
static double row_weight(const Spheres *spheres, int64_t row) {
    const FixedDiagonal *form = spheres->form;
    const RowPattern *pattern = &form->pattern;
    const int width = spheres->tall.width;
    double diagonal = -spheres->multipliers[row];
    double squares = 0;
    for (int64_t k = pattern->start[row]; k < pattern->start[row + 1]; k++) {
        for (int64_t i = k * pattern->parts; i < (k + 1) * pattern->parts; i++) {
            diagonal += pattern->index[k] == row ? spheres->slack[i] : 0;
            squares += pattern->index[k] == row ? 0 : spheres->slack[i] * spheres->slack[i];
        }
    }
    double of_sides = 0;
    for (int k = 0; k < form->side_count; k++) {
        const double *normal = spheres->normals[k] ? spheres->normals[k] + row * width : NULL;
        const double square = normal ? array_dot(width, normal, normal) : pow(form->sides[k].values[row], 2);
        of_sides += square + sqrt(square) * spheres->pulls[k];
    }
    /* A row that meets nothing has no gradient either. */
    return fmax(diagonal, LEAST_DIAGONAL * sqrt(squares)) + of_sides + 1e-12;
}

FOR_EACH_CPU static void cloned_spheres_evaluate(Spheres *spheres) {
    const FixedDiagonal *form = spheres->form;
    const RowPattern *pattern = &form->pattern;
    const Tall *tall = &spheres->tall;
    const int width = tall->width;
    double *u = spheres->u;
    for (int64_t at = 0; at < tall->length; at += width) {
        array_scale(width, 1 / sqrt(tall_row_dot(width, u + at, u + at)), u + at);
    }
    tall_fetch(tall, u);
    tall_multiply(tall, form->c, u, spheres->gradient);
    spheres->objective = comm_sum(pattern->context, array_dot(tall->length, spheres->gradient, u));
    spheres->value = spheres->objective / 2;
    array_copy(pattern->start[pattern->rows.count] * pattern->parts, form->c, spheres->slack);
    for (int k = 0; k < form->side_count; k++) {
        evaluate_side(spheres, k);
    }
    for (int64_t row = 0, at = 0; at < tall->length; row++, at += width) {
        spheres->multipliers[row] = tall_row_dot(width, spheres->gradient + at, u + at);
        tall_row_add(width, -spheres->multipliers[row], u + at, spheres->gradient + at);
        spheres->row_weights[row] = row_weight(spheres, row);
    }
    spheres->gradient_norm =
        sqrt(comm_sum(pattern->context, array_dot(tall->length, spheres->gradient, spheres->gradient)));
}

void spheres_evaluate(Spheres *spheres) {
    cloned_spheres_evaluate(spheres);
}

void spheres_update_weights(Spheres *spheres) {
    const int64_t width = spheres->tall.width;
    for (int k = 0; k < spheres->form->side_count; k++) {
        if (confines(&spheres->form->sides[k])) {
            array_add(width, spheres->penalty, spheres->sums + k * width, spheres->weight_rows + k * width);
        } else {
            spheres->weights[k] = slope_of(spheres, k);
        }
    }
}
