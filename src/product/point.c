#include "product/point.h"

#include "base/array.h"
#include "product/transfer.h"

Point point_make(Pool *pool, const Program *program) {
    return (Point){space_new_vector(program->space, pool), vector_like(pool, program->b),
                   space_new_vector(program->space, pool), 1, 0};
}

void point_copy(const Space *space, Point from, Point *to) {
    array_copy(space->problem_length, from.x, to->x);
    vector_copy(from.y, to->y);
    array_copy(space->problem_length, from.s, to->s);
    to->tau = from.tau;
    to->kappa = from.kappa;
}

void point_scale(const Space *space, double primal, double dual, Point point) {
    array_scale(space->problem_length, primal, point.x);
    vector_scale(dual, point.y);
    array_scale(space->problem_length, dual, point.s);
}

Status point_to_solution(const Program *program, Point point, Solution *solution) {
    const Space *space = program->space;
    index_set_give(program->rows, point.y.values, solution->y);
    if (vector_to_entries(space, point.x, &solution->x) == OK && point.s) {
        vector_to_entries(space, point.s, &solution->s);
    }
    return agree(space->context);
}

Status point_from_solution(const Program *program, const Solution *solution, Point point) {
    index_set_take(program->rows, solution->y, point.y.values);
    TRY(entries_to_vector(program->space, &solution->x, point.x));
    return point.s ? entries_to_vector(program->space, &solution->s, point.s) : OK;
}
