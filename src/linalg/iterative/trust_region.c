#include "linalg/iterative/trust_region.h"

#include "base/array.h"

#include <math.h>

/* Goes `length` along the search, and returns the residual's square in the preconditioner's norm. */
FOR_EACH_CPU static double advance(const QuadraticModel *model, double length, double *step) {
    const int width = model->tall->width;
    double sum = 0;
    for (int64_t row = 0, at = 0; at < model->tall->length; row++, at += width) {
        tall_row_add(width, length, model->search + at, step + at);
        tall_row_add(width, length, model->image + at, model->residual + at);
        sum += tall_row_dot(width, model->residual + at, model->residual + at) / model->weights[row];
    }
    return comm_sum(model->tall->pattern->context, sum);
}

FOR_EACH_CPU static void turn_search(const QuadraticModel *model, double kept) {
    const int width = model->tall->width;
    for (int64_t row = 0, at = 0; at < model->tall->length; row++, at += width) {
        const double inverse = -1 / model->weights[row];
        for (int64_t k = at; k < at + width; k += LANES) {
            row_set(LANES, kept, model->search + k, model->search + k);
            row_add(LANES, inverse, model->residual + k, model->search + k);
        }
    }
}

Descent descend_in_region(const QuadraticModel *model, double radius, double share, int most_products,
                          double *step) {
    const int64_t length = model->tall->length;
    array_zero(length, step);
    array_zero(length, model->search);
    array_zero(length, model->image);
    array_copy(length, model->gradient, model->residual);
    double square = advance(model, 0, step);
    const double goal = share * share * square;
    /* The products of the step and the search, in the region's norm. */
    double step_step = 0;
    double step_search = 0;
    double search_search = square;
    Descent descent = {0, false, 0};
    for (double kept = 0; square > goal && descent.products < most_products && !descent.is_at_boundary;) {
        turn_search(model, kept);
        const double curvature = model->hessian(model->data, model->search, model->image);
        const double room = search_search * (radius * radius - step_step);
        const double to_boundary = (sqrt(step_search * step_search + room) - step_search) / search_search;
        descent.is_at_boundary = !(curvature * to_boundary > square);
        const double along = descent.is_at_boundary ? to_boundary : square / curvature;
        descent.decrease += along * (square - along * curvature / 2);
        descent.products++;
        kept = advance(model, along, step) / square;
        square *= kept;
        step_step += along * (2 * step_search + along * search_search);
        step_search = kept * (step_search + along * search_search);
        search_search = square + kept * kept * search_search;
    }
    return descent;
}
