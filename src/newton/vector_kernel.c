/* M = A diag(h) A' for a vector block, one coordinate at a time. */
#include "newton/kernel.h"

#include <math.h>

double vector_column_cost(double own_entries, double products) {
    return 300 * own_entries + 40 * products;
}

double vector_task_cost(const Piece *piece, int constraint) {
    double products = 0;
    for (int64_t k = piece->start[constraint]; k < piece->start[constraint + 1]; k++) {
        products += (double)(piece->by_coordinate.end[piece->pairs[k].p] - piece->pairs[k].q);
    }
    return vector_column_cost((double)(piece->start[constraint + 1] - piece->start[constraint]), products);
}

static void add_one(Sink *sink, int row, int column, double value) {
    sink->add(sink, (Contribution){column, &row, &value, 1, 1, 1});
}

void vector_kernel(const Piece *piece, Factors factors, int first, int end, double *work, Sink *sink) {
    (void)work;
    const ByCoordinate *index = &piece->by_coordinate;
    const double *h = factors.left[0];
    for (int task = first; task < end; task++) {
        const int j = piece->tasks[task];
        for (const Pair *pair = piece->pairs + piece->start[j]; pair < piece->pairs + piece->start[j + 1];
             pair++) {
            const int border = index->border[pair->p];
            const int later = (int)(index->end[pair->p] - pair->q);
            if (border < 0) {
                sink->add(sink, (Contribution){piece->columns[j], index->columns + pair->q,
                                               index->values + pair->q, 1, later, pair->weight * h[pair->p]});
                continue;
            }
            add_one(sink, border, piece->columns[j], pair->weight * sqrt(h[pair->p]));
            if (later == 1) { /* once for each coordinate */
                add_one(sink, border, border, -1);
            }
        }
    }
}
