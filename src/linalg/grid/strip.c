#include "linalg/grid/strip.h"

#include "base/array.h"
#include "linalg/fortran.h"
#include "linalg/grid/panel_layout.h"

Strip strip_take(const Shape *shape, const double *q_adjoint, int first, int end, double *work,
                 double *more_work) {
    const Layout *layout = &shape->layout;
    const int64_t parts = shape->parts;
    if (!layout->grid) {
        return (Strip){shape, end - first, q_adjoint + first * parts, shape->order, work, more_work};
    }
    const Workspace panels = workspace_of(shape);
    const int width = MIN(end - first, MAX(1, panel_width(shape) / 2));
    const int length = layout->columns * width * shape->parts;
    double *adjoint = panels.of_rows;
    array_zero(length, adjoint);
    for (int64_t j = 0; j < layout->columns; j++) {
        for (int i = cycle_count(layout->down, first), rows = 0; i < cycle_count(layout->down, first + width);
             i += rows) {
            const int row = cycle_global(layout->down, i) - first;
            rows = MIN(layout->down.tile - i % layout->down.tile, width - row);
            array_copy(rows * parts, q_adjoint + (i + j * layout->rows) * parts,
                       adjoint + (row + j * width) * parts);
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, adjoint, length, MPI_DOUBLE, MPI_SUM, layout->grid->down);
    return (Strip){shape, width, adjoint, width, panels.of_columns, adjoint + length};
}

typedef struct {
    Form form;
    const double *numbers;
    int stride;
} Operand;

static void multiply(const Shape *shape, int rows, int columns, int inner, Operand a, Operand b, int keep,
                     double *c) {
    static const double numbers[2][2] = {{0, 0}, {1, 0}};
    *shape->flops += 2.0 * rows * columns * inner * shape->parts * shape->parts;
    (shape->parts == 1 ? dgemm_ : zgemm_)(flag_of(shape, a.form), flag_of(shape, b.form), &rows, &columns,
                                          &inner, numbers[1], a.numbers, &a.stride, b.numbers, &b.stride,
                                          numbers[keep], c, &(int){MAX(1, rows)}, 1, 1);
}

static void sum_products(Strip strip, Operand a, Operand b, double *c) {
    const Layout *layout = &strip.shape->layout;
    const int rows = a.form == PLAIN ? layout->rows : layout->columns;
    const int inner = a.form == PLAIN ? layout->columns : layout->rows;
    const int64_t length = (int64_t)rows * strip.width * strip.shape->parts;
    multiply(strip.shape, rows, strip.width, inner, a, b, 0, c);
    if (layout->grid) {
        MPI_Allreduce(MPI_IN_PLACE, c, (int)length, MPI_DOUBLE, MPI_SUM,
                      a.form == PLAIN ? layout->grid->across : layout->grid->down);
    }
}

void strip_turn(Strip strip, const double *q, const double *a) {
    const int stride = strip.shape->layout.stride;
    sum_products(strip, (Operand){PLAIN, a, stride}, (Operand){ADJOINT, strip.adjoint, strip.adjoint_stride},
                 strip.tall);
    sum_products(strip, (Operand){ADJOINT, q, stride}, (Operand){PLAIN, strip.tall, stride}, strip.turned);
}

void strip_turn_back(Strip strip, const double *q, int keep, double *c) {
    const Layout *layout = &strip.shape->layout;
    sum_products(strip, (Operand){PLAIN, q, layout->stride},
                 (Operand){PLAIN, strip.turned, MAX(1, layout->columns)}, strip.tall);
    multiply(strip.shape, layout->rows, layout->columns, strip.width,
             (Operand){PLAIN, strip.tall, layout->stride},
             (Operand){PLAIN, strip.adjoint, strip.adjoint_stride}, keep, c);
}
