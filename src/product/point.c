#include "product/point.h"

#include "base/array.h"
#include "product/transfer.h"

Point point_make(Pool *pool, const Program *program) {
    return (Point){space_new_vector(program->space, pool), vector_make(pool, program->b.length),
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

Status point_to_solution(const Space *space, Point point, Solution *solution) {
    vector_copy(point.y, (Vector){point.y.length, solution->y});
    TRY(vector_to_entries(space, point.x, &solution->x));
    return point.s ? vector_to_entries(space, point.s, &solution->s) : OK;
}

Status point_from_solution(const Space *space, const Solution *solution, Point point) {
    vector_copy((Vector){point.y.length, solution->y}, point.y);
    TRY(entries_to_vector(space, &solution->x, point.x));
    return point.s ? entries_to_vector(space, &solution->s, point.s) : OK;
}
