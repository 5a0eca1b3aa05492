#include "driver/best.h"

#include <math.h>

static const double LEAST_USEFUL_RAY = 1e-4;

Best best_make(Pool *pool, const Program *program) {
    return (Best){point_make(pool, program), CLAIM_NOTHING, INFINITY, .iteration = NO_ITERATION};
}

double useful_error(Claim claim, double error) {
    const bool is_ray = claim == CLAIM_PRIMAL_RAY || claim == CLAIM_DUAL_RAY;
    return is_ray && error >= LEAST_USEFUL_RAY ? INFINITY : error;
}

void best_offer(Best *best, const Space *space, Point point, const Measures *measures, bool is_interior,
                int iteration) {
    const double *error = measures->error;
    const Claim ray = error[CLAIM_PRIMAL_RAY] < error[CLAIM_DUAL_RAY] ? CLAIM_PRIMAL_RAY : CLAIM_DUAL_RAY;
    const Claim claim = useful_error(ray, error[ray]) < error[CLAIM_OPTIMAL] ? ray : CLAIM_OPTIMAL;
    if (error[claim] < best->error || (best->claim == CLAIM_NOTHING && is_interior)) {
        const double primal = claim == CLAIM_PRIMAL_RAY ? -1 / measures->cx : claim == CLAIM_OPTIMAL;
        const double dual = claim == CLAIM_DUAL_RAY ? 1 / measures->by : claim == CLAIM_OPTIMAL;
        best_replace(best, space, point, claim, primal, dual);
        best->error = error[claim];
        best->is_interior = is_interior;
        best->iteration = iteration;
    }
}

void best_replace(Best *best, const Space *space, Point point, Claim claim, double primal_weight,
                  double dual_weight) {
    point_copy(space, point, &best->point);
    *best = (Best){best->point, claim,       0, primal_weight / point.tau, dual_weight / point.tau,
                   false,       NO_ITERATION};
}

Status best_to_solution(Best *best, const Space *space, Solution *solution) {
    point_scale(space, best->primal_weight, best->dual_weight, best->point);
    solution->claim = best->claim;
    return point_to_solution(space, best->point, solution);
}
