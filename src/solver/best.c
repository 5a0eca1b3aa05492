#include "solver/best.h"

#include <math.h>

/* A poorer ray says nothing, and is not worth its copy. */
static const double LEAST_USEFUL_RAY = 1e-4;

Best best_make(Pool *pool, const Program *program) {
    return (Best){
        {point_make(pool, program), CLAIM_OPTIMAL, INFINITY, .iteration = NO_ITERATION, .demerit = INFINITY},
        {point_make(pool, program), CLAIM_NOTHING, INFINITY, .iteration = NO_ITERATION}};
}

void best_offer(Best *best, const Space *space, Point point, const Measures *measures, int iteration) {
    const double *error = measures->error;
    const double least_error = fmin(error[CLAIM_OPTIMAL], best->solution.error);
    if (measures->demerit < best->solution.demerit) {
        keep(&best->solution, space, point, CLAIM_OPTIMAL, 1, 1);
        best->solution.demerit = measures->demerit;
        best->solution.iteration = iteration;
    }
    best->solution.error = least_error;
    const bool in_x = error[CLAIM_PRIMAL_RAY] < error[CLAIM_DUAL_RAY];
    const Claim ray = in_x ? CLAIM_PRIMAL_RAY : CLAIM_DUAL_RAY;
    if (error[ray] < fmin(LEAST_USEFUL_RAY, best->ray.error)) {
        keep(&best->ray, space, point, ray, in_x ? -1 / measures->cx : 0, in_x ? 0 : 1 / measures->by);
        best->ray.error = error[ray];
        best->ray.iteration = iteration;
    }
}

void keep(Kept *kept, const Space *space, Point point, Claim claim, double primal_weight,
          double dual_weight) {
    point_copy(space, point, &kept->point);
    *kept =
        (Kept){kept->point, claim, 0, primal_weight / point.tau, dual_weight / point.tau, NO_ITERATION, 0};
}

Status kept_to_solution(Kept *kept, const Program *program, Solution *solution) {
    point_scale(program->space, kept->primal_weight, kept->dual_weight, kept->point);
    solution->claim = kept->claim;
    return point_to_solution(program, kept->point, solution);
}
