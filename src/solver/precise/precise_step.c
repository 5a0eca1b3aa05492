/* Scaling the whole point keeps every equation of the embedding but complementarity. So a direction is t
 * times the point plus one that keeps tau, which avoids the cancellation of the usual formula with <c, Hc>.
 * With the residuals p and d, the target q, u = AHd and g = <x,s> + tau kappa, that part has
 *
 *     M dy = (eta + t) (p + u) + (1 + 2t) Ax - Aq,   ds = (eta + t) d - A'dy,
 *
 * and t comes from the embedding's last equation, rewritten through the others so that only small terms
 * remain:
 *
 *     t g = (eta - 1) g + <s + d, q> + mu q_tau - (1 + 2t) <x,d> - (eta + t) <d,Hd> + (u - p)'dy. */
#include "solver/precise/precise_step.h"

#include <math.h>

/* Steps are measured up to this length. */
static const double FURTHEST = 1.25;

/* A step's error may be this share of the residuals and of the gap that it leaves. */
static const double ERROR_SHARE = 0.3;

/* A step stops where its nearest eigenvalue has fallen by this factor more than mu has. */
static const double ROOM_KEPT = 0.4;

/* Doubles could not judge a longer step. */
static const double LEAST_SIGMA = 1e-4;

/* Gondzio's corrector aims at this band round the mean. Beyond this length, the second-order term is renewed
 * instead. */
static const Band CENTRAL_BAND = {0.6, 2};
static const double NEARLY_FULL = 0.93;

/* Correctors end once a step comes within the first factor of sigma, or one has gained less than the second
 * in digits. */
static const double NEAR_SIGMA = 1.3;
static const double LEAST_GAIN = 1.05;

enum {
    MOST_REFINEMENTS = 3,
    MOST_RETREATS = 3,
};

/* These are the same for every direction of a step. */
typedef struct {
    Embedding *e;
    const Arithmetic *a;
    const PreciseProgram *doubles;
    Word *sum;        /* This is p + u, */
    Word *difference; /* and this is u - p. */
    Word *column;     /* This is dy for each unit of t. */
    Scalar energy;    /* This is <d,Hd>. */
    Scalar pivot;
} System;

/* Solves for the column, and leaves the predictor's dy in the first of the sides. */
static System prepare_system(Embedding *e) {
    const Arithmetic *a = &e->program.a;
    const Residuals *r = &e->residuals;
    const int m = e->factor.m.order;
    System s = {e,          a,          &e->setting->gauge.magnitudes,
                e->rows[0], e->rows[1], .column = number_at(a, e->sides, m)};
    precise_triple(&e->program, e->point.x, r->dual, e->frame.inverse, e->work);
    precise_dots(&e->program, 1, &(Dot){r->dual, e->work, &s.energy});
    precise_apply(&e->program, e->work, s.sum);
    a->add(a, m, -1, r->primal, s.sum, s.difference);
    a->add(a, m, 1, r->primal, s.sum, s.sum);
    a->add(a, m, 1, r->ax, s.sum, e->sides);
    a->add(a, m, 1, r->ax, e->sides, s.column);
    cyclic_solve(&e->factor.m, e->sides);
    cyclic_solve(&e->factor.m, s.column);
    s.pivot = scalar_difference(
        a, scalar_sum(a, scalar_sum(a, e->gap, s.energy), scalar_multiple(a, 2, r->of_dual)),
        scalar_dot(a, m, s.difference, s.column));
    return s;
}

/* The least eigenvalues of ds, and of dx against x, give the way to the boundary. */
static void measure_room(const System *s, PreciseDirection *d) {
    Embedding *e = s->e;
    double least[] = {fmin(-1 / FURTHEST, d->framed_dtau / e->framed_tau),
                      fmin(-1 / FURTHEST, d->framed_dkappa)};
    precise_map(s->doubles, e->frame_of_x, DUAL_TO_FRAME, d->framed_dx, e->doubles[1]);
    precise_least_eigenvalues(s->doubles, 2, (Word *[]){e->doubles[1], d->framed_ds}, least);
    d->longest = -1 / fmin(least[0], least[1]);
}

/* The direction has its dy for t = 0. The known terms are those with the target in the equation for t. */
static void complete(const System *s, Scalar known, PreciseDirection *d) {
    Embedding *e = s->e;
    const Arithmetic *a = s->a;
    const Arithmetic *doubles = &s->doubles->a;
    const int m = e->factor.m.order;
    const int64_t length = e->program.space->length;
    const Scalar eta = scalar_of(a, d->eta);
    Scalar sum = scalar_sum(a, known, scalar_dot(a, m, s->difference, d->dy));
    sum = scalar_sum(a, sum, scalar_product(a, eta, scalar_difference(a, e->gap, s->energy)));
    sum = scalar_difference(a, sum, scalar_sum(a, e->gap, e->residuals.of_dual));
    d->t = scalar_product(a, sum, scalar_inverse(a, s->pivot));
    a->add_multiple(a, m, d->t.at, s->column, d->dy);
    a->scale(a, length, scalar_sum(a, eta, d->t).at, e->residuals.dual, d->ds);
    precise_add_adjoint(&e->program, -1, d->dy, d->ds);

    precise_map(&e->program, e->frame, DUAL_TO_FRAME, d->ds, d->scaled_ds);
    a->to_doubles(a, length, d->scaled_ds, d->framed_ds);
    precise_add_identity(s->doubles, number_value(a, d->t.at), d->framed_ds);
    precise_jordan(s->doubles, e->framed_x, d->framed_ds, e->doubles[1]);
    doubles->add(doubles, length, -1, e->doubles[1], d->framed_target, d->framed_dx);
    doubles->add(doubles, length, -1, e->framed_x, d->framed_dx, d->framed_dx);
    d->framed_dtau = number_value(a, d->t.at) * e->framed_tau;
    d->framed_dkappa = (d->tau_target - d->framed_dtau) / e->framed_tau - 1;
    measure_room(s, d);
}

static void predict(const System *s, PreciseDirection *d) {
    d->eta = 1;
    d->tau_target = 0;
    numbers_zero(&s->doubles->a, s->e->program.space->length, d->framed_target);
    numbers_copy(s->a, s->e->factor.m.order, s->e->sides, d->dy);
    complete(s, scalar_of(s->a, 0), d);
}

/* Solves for the framed target. The residuals fall as the gap does. */
static void aim(const System *s, PreciseDirection *d) {
    Embedding *e = s->e;
    const Arithmetic *a = s->a;
    const int m = e->factor.m.order;
    const int64_t length = e->program.space->length;
    a->from_doubles(a, length, d->framed_target, e->work);
    a->scale(a, length, e->mu.at, e->work, e->work);
    precise_map(&e->program, e->frame, PRIMAL_FROM_FRAME, e->work, d->target);

    Scalar known[2];
    precise_dots(&e->program, 2,
                 (Dot[]){{e->point.s, d->target, known}, {e->residuals.dual, d->target, known + 1}});
    const Scalar of_tau = scalar_multiple(a, d->tau_target, e->mu);
    d->eta = 1 - scalar_ratio(a, scalar_sum(a, known[0], of_tau), e->gap);
    precise_apply(&e->program, d->target, d->dy);
    a->add(a, m, -1, d->dy, e->residuals.ax, d->dy);
    a->add_multiple(a, m, scalar_of(a, d->eta).at, s->sum, d->dy);
    cyclic_solve(&e->factor.m, d->dy);
    complete(s, scalar_sum(a, scalar_sum(a, known[0], known[1]), of_tau), d);
}

/* Aims at sigma mu, less the second-order term of an earlier direction. */
static void correct(const System *s, const PreciseDirection *earlier, double sigma, PreciseDirection *d) {
    const Arithmetic *doubles = &s->doubles->a;
    d->tau_target = sigma - earlier->framed_dtau * earlier->framed_dkappa;
    precise_jordan(s->doubles, earlier->framed_dx, earlier->framed_ds, d->framed_target);
    doubles->scale(doubles, s->doubles->space->length, &(Word){-1}, d->framed_target, d->framed_target);
    precise_add_identity(s->doubles, sigma, d->framed_target);
    aim(s, d);
}

/* This is Gondzio's corrector. It pulls back the eigenvalues of the complementarity that a step of this
 * length would leave outside a band. That is (1 - length) x + length target + length^2 dx o ds. */
static void recentre(const System *s, const PreciseDirection *earlier, double length, PreciseDirection *d) {
    const Embedding *e = s->e;
    const Arithmetic *doubles = &s->doubles->a;
    const int64_t count = s->doubles->space->length;
    const double mean = (1 - length * earlier->eta) / length;
    const Band band = {CENTRAL_BAND.low * mean, CENTRAL_BAND.high * mean};
    Word *trial = d->framed_target;
    precise_jordan(s->doubles, earlier->framed_dx, earlier->framed_ds, trial);
    doubles->scale(doubles, count, &(Word){length}, trial, trial);
    doubles->add(doubles, count, 1, earlier->framed_target, trial, trial);
    doubles->add_multiple(doubles, count, &(Word){1 / length - 1}, e->framed_x, trial);
    precise_find_shortfall(s->doubles, band, trial, e->doubles[1]);
    doubles->add(doubles, count, 1, earlier->framed_target, trial, d->framed_target);
    d->tau_target =
        earlier->tau_target + shortfall(band, (1 / length - 1) * e->framed_tau + earlier->tau_target +
                                                  length * earlier->framed_dtau * earlier->framed_dkappa);
    aim(s, d);
}

/* This is the error of a direction, over what is allowed. */
typedef struct {
    double of_rows;
    double of_suspended;
} Excess;

/* Leaves the error (eta + t) p - A dx in the first of the sides. */
static Excess find_excess(const System *s, const PreciseDirection *d) {
    Embedding *e = s->e;
    const Arithmetic *a = s->a;
    const Setting *setting = e->setting;
    const int m = e->factor.m.order;
    const double share = ERROR_SHARE * fmax(1 - d->eta * fmin(1, d->longest), 0.01);
    const double of_start = share * embedding_progress(e);
    const double of_tolerance = 0.01 * setting->tolerance * number_value(a, e->point.tau.at);
    const double most_size = 1 + setting->gauge.scales->largest_b;
    precise_apply(&e->program, e->dx, e->rows[2]);
    a->scale(a, m, scalar_sum(a, scalar_of(a, d->eta), d->t).at, e->residuals.primal, e->sides);
    a->add(a, m, -1, e->rows[2], e->sides, e->sides);
    const double of_gap = fabs(scalar_ratio(a, scalar_dot(a, m, e->point.y, e->sides), e->gap)) / share;
    Excess excess = {isfinite(of_gap) ? of_gap : INFINITY, 0};
    for (int i = 0; i < m; i++) {
        const double allowed = of_start * setting->row_sizes[i].real +
                               of_tolerance * fmin(setting->gauge.row_sizes[i].real, most_size);
        double *worst = setting->is_suspended[i] ? &excess.of_suspended : &excess.of_rows;
        *worst = fmax(*worst, fabs(number_value(a, number_at(a, e->sides, i))) / allowed);
    }
    return excess;
}

/* out = Hu, given u in the frame. The product {x u z} would round the small eigenvalues of x away far sooner.
 */
static void apply_hessian(const Embedding *e, const Word *scaled, Word *out) {
    precise_jordan(&e->program, e->scaled_x, scaled, e->work);
    precise_map(&e->program, e->frame, PRIMAL_FROM_FRAME, e->work, out);
}

/* Sets dx, which like ds leaves out t times the point, and refines the direction against A itself. */
static MoveEnd finish(const System *s, PreciseDirection *d) {
    Embedding *e = s->e;
    const Arithmetic *a = s->a;
    const int m = e->factor.m.order;
    const int64_t length = e->program.space->length;
    apply_hessian(e, d->scaled_ds, e->dx);
    a->add(a, length, -1, e->dx, d->target, e->dx);
    a->add_multiple(a, length, scalar_difference(a, scalar_of(a, -1), scalar_multiple(a, 2, d->t)).at,
                    e->point.x, e->dx);
    Excess excess = find_excess(s, d);
    for (int round = 0; !(excess.of_rows <= 1); round++) {
        const double before = excess.of_rows;
        if (round == MOST_REFINEMENTS || !isfinite(before)) {
            return MOVE_LACKS_DIGITS;
        }
        cyclic_solve(&e->factor.m, e->sides);
        a->add(a, m, 1, e->sides, d->dy, d->dy);
        numbers_zero(a, length, e->work);
        precise_add_adjoint(&e->program, 1, e->sides, e->work);
        a->add(a, length, -1, e->work, d->ds, d->ds);
        precise_map(&e->program, e->frame, DUAL_TO_FRAME, e->work, d->scaled_ds);
        apply_hessian(e, d->scaled_ds, d->target);
        a->add(a, length, 1, d->target, e->dx, e->dx);
        excess = find_excess(s, d);
        if (excess.of_rows > fmax(1, 0.5 * before)) {
            return MOVE_LACKS_DIGITS;
        }
    }
    return excess.of_suspended > 10 ? MOVE_LACKS_ROWS : MOVE_MADE;
}

/* Sets `to` to the point that a step of this length reaches. */
static void advance(const System *s, const PreciseDirection *d, double length, PrecisePoint *to) {
    const Embedding *e = s->e;
    const Arithmetic *a = s->a;
    const PrecisePoint *from = &e->point;
    const Scalar alpha = scalar_of(a, length);
    const Scalar growth = scalar_sum(a, scalar_of(a, 1), scalar_product(a, alpha, d->t));
    const Scalar of_target =
        scalar_product(a, scalar_multiple(a, d->tau_target, e->mu), scalar_inverse(a, from->tau));
    const Scalar dkappa =
        scalar_difference(a, of_target, scalar_product(a, from->kappa, scalar_sum(a, scalar_of(a, 1), d->t)));
    precise_point_copy(&e->program, from, &e->program, to);
    precise_point_scale(&e->program, growth, growth, to);
    a->add_multiple(a, e->program.space->length, alpha.at, e->dx, to->x);
    a->add_multiple(a, e->factor.m.order, alpha.at, d->dy, to->y);
    a->add_multiple(a, e->program.space->length, alpha.at, d->ds, to->s);
    to->tau = scalar_product(a, growth, from->tau);
    to->kappa = scalar_sum(a, from->kappa, scalar_product(a, alpha, dkappa));
}

static void swap_points(PrecisePoint *a, PrecisePoint *b) {
    const PrecisePoint first = *a;
    *a = *b;
    *b = first;
}

/* The new point is made in the arrays of the spare direction. Its frame is the proof that it is inside. */
static bool move_inside(const System *s, const PreciseDirection *d, PreciseDirection *spare, double *length) {
    Embedding *e = s->e;
    const Scalar mu = e->mu;
    PrecisePoint other = {spare->target, spare->dy, .s = spare->ds};
    for (int retreat = 0; retreat < MOST_RETREATS; retreat++, *length *= 0.8) {
        advance(s, d, *length, &other);
        swap_points(&e->point, &other);
        if (embedding_find_frame(e)) {
            spare->target = other.x;
            spare->dy = other.y;
            spare->ds = other.s;
            return true;
        }
        swap_points(&e->point, &other);
        e->mu = mu;
    }
    return false;
}

static double length_for(const PreciseDirection *d) {
    return fmin(1, (1 - ROOM_KEPT) / fmax(1 / d->longest - ROOM_KEPT * d->eta, DBL_MIN));
}

/* Returns the share of mu that the step leaves. */
static double share_left(const PreciseDirection *d) {
    return 1 - d->eta * length_for(d);
}

/* Returns the better of the two directions, after the correctors. */
static PreciseDirection *find_direction(const System *s, Ambition ambition, double *sigma) {
    PreciseDirection *best = &s->e->directions[0];
    PreciseDirection *spare = &s->e->directions[1];
    predict(s, spare);
    *sigma = fmax(fmax(ambition.least_sigma, LEAST_SIGMA), pow(1 - fmin(1, spare->longest), 3));
    correct(s, spare, *sigma, best);
    for (int count = 1; count < ambition.most_correctors && share_left(best) > NEAR_SIGMA * *sigma; count++) {
        const double before = share_left(best);
        if (best->longest > NEARLY_FULL) {
            correct(s, best, *sigma, spare);
        } else {
            recentre(s, best, fmin(1, 1.2 * best->longest + 0.1), spare);
        }
        if (share_left(spare) < before) {
            PreciseDirection *worse = best;
            best = spare;
            spare = worse;
        }
        if (!(share_left(best) < pow(before, LEAST_GAIN))) {
            break;
        }
    }
    return best;
}

Move precise_step(Embedding *e, Ambition ambition) {
    if (!embedding_factor(e, e->program.a.sure_bits, true)) {
        return (Move){.end = MOVE_STOPPED};
    }
    clock_enter(&e->program.space->context->clock, PHASE_SOLVE);
    const System system = prepare_system(e);
    double sigma = 0;
    PreciseDirection *best = find_direction(&system, ambition, &sigma);
    PreciseDirection *spare = &e->directions[best == e->directions];
    Move move = {finish(&system, best), length_for(best), sigma};
    if (move.end == MOVE_MADE && !(move.length > 0 && move_inside(&system, best, spare, &move.length))) {
        move.end = MOVE_LACKS_DIGITS;
    }
    return move;
}
