/* The eigenspaces of a random point belong to one simple algebra each. A subspace grows from one eigenvector,
 * by the parts in each eigenspace of its products with other random points. */
#include "presolve/symmetry/copies.h"

#include "base/array.h"
#include "base/labels.h"
#include "base/rates.h"
#include "linalg/dense/plain.h"
#include "presolve/symmetry/classes.h"

#include <math.h>

/* Over the norm of the point. */
static const double LEAST_GAP = 1e-10;
static const double LEAST_NEW_PART = 1e-7;

typedef struct {
    int count;
    int *rows;
    Plain vectors;
    int first_space; /* The next orbit has their end. */
} Orbit;

typedef struct {
    int orbit;
    int first; /* Its columns start here. */
    int count;
    int subspace; /* This subspace has met it, or it is -1. */
    int taken;    /* the vectors of that in it */
    int last;     /* This is the last of those. */
} Eigenspace;

typedef struct {
    int space;
    int previous;   /* This comes before it there, or it is -1. */
    double *within; /* its coordinates there */
} Member;

typedef struct {
    Pool *pool; /* This holds the vectors. */
    Pool scratch;
    Copies *copies;
    int orbit_count;
    Orbit *orbits;
    int space_count;
    Eigenspace *spaces;
    int member_count;
    Member *members;
    double product_cost; /* The point's own entries are not counted. */
    int round;
    double *point; /* a value for each class */
    double *work;  /* three vectors */
} Search;

static void search_free(Search *search) {
    pool_release(&search->scratch);
}

static int32_t class_at(const Copies *copies, int64_t row, int64_t column) {
    return copies->classes[row + column * copies->order];
}

static double point_at(const Search *search, int64_t row, int64_t column) {
    const Copies *copies = search->copies;
    return copies->signs[row + column * copies->order] * search->point[class_at(copies, row, column)];
}

static void draw_point(Search *search) {
    search->round--; /* the classes were split by the points of positive rounds */
    for (int32_t k = 0; k < search->copies->class_count; k++) {
        search->point[k] = random_for(k, search->round);
    }
}

static Status list_orbits(Search *search) {
    SCOPED(labels_free) Labels labels = {.context = search->scratch.context};
    const Copies *copies = search->copies;
    int *rows = NEW(search->pool, int, copies->order);
    TRY(labels.context->error);
    for (int i = 0; i < copies->order; i++) {
        search->orbits[label_of(&labels, (uint64_t)class_at(copies, i, i))].count++;
    }
    TRY(labels.context->error);
    search->orbit_count = labels.count;
    for (Orbit *orbit = search->orbits; orbit < search->orbits + labels.count; orbit++) {
        orbit->rows = rows;
        rows += orbit->count;
        search->product_cost += COST_DENSE_SOLVE_ENTRY * orbit->count * (orbit->count + 10.0);
        orbit->count = 0;
    }
    for (int i = 0; i < copies->order; i++) {
        Orbit *orbit = &search->orbits[label_of(&labels, (uint64_t)class_at(copies, i, i))];
        orbit->rows[orbit->count++] = i;
    }
    return OK;
}

static Status list_eigenspaces(Search *search, int index) {
    Orbit *orbit = &search->orbits[index];
    const int n = orbit->count;
    SCOPED(pool_release) Pool pool = {.context = search->scratch.context};
    const Plain a = plain_make(&pool, n, n, 1);
    Ranked *ranked = NEW(&pool, Ranked, n);
    int *order = NEW(&pool, int, n);
    TRY(pool.context->error);
    for (int j = 0; j < n; j++) {
        for (int i = 0; i < n; i++) {
            *plain_at(a, i, j) = point_at(search, orbit->rows[i], orbit->rows[j]);
        }
    }
    TRY(plain_eigen(pool.context, a, search->work));
    for (int k = 0; k < n; k++) {
        ranked[k] = (Ranked){search->work[k], k};
    }
    sort_heaviest_first(n, ranked);
    const double gap = LEAST_GAP * fmax(ranked[0].weight, -ranked[n - 1].weight);
    for (int k = 0; k < n; k++) {
        if (k == 0 || ranked[k - 1].weight - ranked[k].weight > gap) {
            search->spaces[search->space_count++] = (Eigenspace){index, k, 0, -1, 0, -1};
        }
        search->spaces[search->space_count - 1].count++;
        order[k] = (int)ranked[k].index;
    }
    orbit[1].first_space = search->space_count;
    orbit->vectors = plain_pick(&search->scratch, a, n, NULL, n, order);
    return pool.context->error;
}

/* Adds to the last subspace what it lacks of a vector in an eigenspace, if that is more than `least`. */
static Status extend(Search *search, int index, double *within, double least) {
    Copies *copies = search->copies;
    Eigenspace *space = &search->spaces[index];
    const Orbit *orbit = &search->orbits[space->orbit];
    for (int pass = 0; pass < 2; pass++) {
        for (int k = space->last; k >= 0; k = search->members[k].previous) {
            const double *known = search->members[k].within;
            array_add(space->count, -array_dot(space->count, known, within), known, within);
        }
    }
    const double norm = sqrt(array_dot(space->count, within, within));
    if (!(norm > least) || space->taken == space->count) {
        return OK;
    }
    const Plain own = plain_make(&search->scratch, space->count, 1, 1);
    const Plain vector = plain_make(search->pool, orbit->count, 1, 1);
    TRY(search->pool->context->error);
    array_add(space->count, 1 / norm, within, own.values);
    plain_multiply(PLAIN, (Plain){orbit->count, space->count, 1, plain_at(orbit->vectors, 0, space->first)},
                   PLAIN, own, vector);
    copies->vectors[search->member_count] = (OrbitVector){orbit->count, orbit->rows, vector.values};
    search->members[search->member_count] = (Member){index, space->last, own.values};
    space->last = search->member_count++;
    space->taken++;
    copies->multiplicity[copies->count] += space->subspace < 0 ? space->count : 0;
    space->subspace = space->subspace < 0 ? copies->count : space->subspace;
    return OK;
}

/* Extends it by the product of the point and one vector. */
static Status extend_by_product(Search *search, OrbitVector vector) {
    const Copies *copies = search->copies;
    double *product = search->work;
    double *of_orbit = product + copies->order;
    array_zero(copies->order, product);
    for (int j = 0; j < vector.count; j++) {
        for (int i = 0; i < copies->order; i++) {
            product[i] += point_at(search, i, vector.rows[j]) * vector.values[j];
        }
    }
    const double least = LEAST_NEW_PART * sqrt((double)copies->order);
    for (const Orbit *orbit = search->orbits; orbit < search->orbits + search->orbit_count; orbit++) {
        for (int i = 0; i < orbit->count; i++) {
            of_orbit[i] = product[orbit->rows[i]];
        }
        for (int k = orbit->first_space; k < orbit[1].first_space; k++) {
            const Eigenspace space = search->spaces[k];
            double *within = of_orbit + copies->order;
            for (int j = 0; j < space.count; j++) {
                within[j] = array_dot(orbit->count, plain_at(orbit->vectors, 0, space.first + j), of_orbit);
            }
            TRY(extend(search, k, within, least));
        }
    }
    return OK;
}

/* It is whole once a new point adds nothing. `lasts` is false if the budget does not. */
static Status grow_subspace(Search *search, int first_space, double *budget, bool *lasts) {
    Copies *copies = search->copies;
    const int first = search->member_count;
    array_zero(copies->order, search->work);
    search->work[0] = 1;
    TRY(extend(search, first_space, search->work, 0));
    for (int before = first; before < search->member_count && *lasts;) {
        before = search->member_count;
        draw_point(search);
        for (int k = first; k < search->member_count && *lasts; k++) {
            const double entries = (double)copies->order * copies->vectors[k].count;
            TRY(extend_by_product(search, copies->vectors[k]));
            *lasts = budget_allows(search->pool->context,
                                   search->product_cost + COST_DENSE_SOLVE_ENTRY * entries, budget);
        }
    }
    copies->multiplicity[copies->count] /= search->member_count - first;
    copies->start[++copies->count] = search->member_count;
    return OK;
}

/* Each eigenspace must be in one subspace, and hold as many copies as the others there. */
static bool are_consistent(const Search *search) {
    const Copies *copies = search->copies;
    bool agree_all = true;
    for (int subspace = 0; subspace < copies->count; subspace++) {
        for (int k = copies->start[subspace]; k < copies->start[subspace + 1]; k++) {
            const Eigenspace *space = &search->spaces[search->members[k].space];
            agree_all &=
                space->subspace == subspace && space->count == space->taken * copies->multiplicity[subspace];
        }
    }
    return agree_all;
}

Status copies_find(Pool *pool, double *budget, Copies *copies) {
    const int n = copies->order;
    SCOPED(search_free) Search search = {pool, {.context = pool->context}, .copies = copies};
    search.orbits = NEW(&search.scratch, Orbit, n + 1);
    search.spaces = NEW(&search.scratch, Eigenspace, n);
    search.members = NEW(&search.scratch, Member, n);
    search.point = NEW(&search.scratch, double, copies->class_count);
    search.work = NEW(&search.scratch, double, 3 * (int64_t)n);
    copies->start = NEW(pool, int32_t, n + 1);
    copies->multiplicity = NEW(pool, double, n);
    copies->vectors = NEW(pool, OrbitVector, n);
    copies->count = 0;
    TRY(list_orbits(&search));
    draw_point(&search);
    bool lasts = true;
    for (int k = 0; k < search.orbit_count && lasts; k++) {
        lasts = budget_allows(pool->context, COST_EIGEN_CUBE * pow(search.orbits[k].count, 3), budget);
        TRY(lasts ? list_eigenspaces(&search, k) : OK);
    }
    for (int k = 0; k < search.space_count && lasts; k++) {
        TRY(search.spaces[k].subspace < 0 ? grow_subspace(&search, k, budget, &lasts) : OK);
    }
    copies->count = lasts && are_consistent(&search) ? copies->count : 0;
    return pool->context->error;
}
