/* A presolve step turns a problem into an easier one, and can carry a solution back. Every operation is
 * collective. */
#ifndef PRESOLVE_STEP_H
#define PRESOLVE_STEP_H

#include "model/parts.h"
#include "model/row_values.h"
#include "model/scales.h"

#include <math.h>

enum {
    ANY_FACE_DEPTH = -1
};

/* The sizes that a point had in each row, in the user's units, and at least those that it started from. They
 * are diagonal entries, on any ranks. */
typedef struct {
    Entries x;
    Entries s;
} PointSizes;

static inline void point_sizes_free(PointSizes *sizes) {
    entries_free(&sizes->x);
    entries_free(&sizes->s);
}

typedef enum {
    EQUILIBRATE_IF_UNEVEN, /* The data decides, and gives the weights. */
    EQUILIBRATE_BY_DATA,
    EQUILIBRATE_BY_POINT,
    EQUILIBRATE_NEVER,
} Equilibration;

typedef struct {
    /* Of a solve, once the blocks are split. A rough one is low, and quick to find. */
    Status (*cost)(const void *data, const Problem *problem, bool is_rough, double *cost);
    const void *data;
} Appraiser;

typedef struct {
    bool is_free; /* If this is false, the problem keeps its variables. */
    StandardForm wanted;
    double most_dense_order; /* The machine holds no larger Schur complement. */
    double most_cost;        /* If every form costs more, the given one stays; see Stage. */
} FormRules;

/* Which hidden blocks to look for. */
typedef struct {
    bool signs;
    bool may_round; /* That search may take numbers for 0 that are 0 but for rounding. */
    bool cliques;
    bool symmetry;
    bool waits; /* The search waits for a method that may be far quicker; see Stage. */
    int ranks;
    double most_bytes; /* One rank may take so many. */
} StructureRules;

typedef struct {
    bool keep_interior; /* do nothing that could give or take away a strictly feasible point, or move the
                           identity */
    int face_depth;     /* the number of nested faces to go down, if there are so many */
    Equilibration equilibration;
    PointSizes sizes; /* They come from a point of the last stage, with the same faces and form. */
    Appraiser appraiser;
    FormRules form;
    StructureRules structure;
} PresolveRules;

/* What turns the errors of a presolved problem into those that the iteration must bring within the
 * tolerance. */
typedef struct {
    Scales given;      /* These are the data's, before any scaling. */
    Scales applied;    /* all that the rows, x and s have been divided by */
    RowValues weights; /* s has been divided by these too, and x multiplied. There may be none. */
    double x_size;     /* The start must dominate this, in the given units. It may be 0. */
    double s_size;
    int64_t block_count;    /* `origins` refers to so many blocks. */
    BlockOrigin *origins;   /* Read these through origin_of(). */
    double tolerance_share; /* the rest is left for postsolve */
} Units;

/* What presolve has done and seen, as far as the choice of a retry depends on it. */
typedef struct {
    bool is_reformulated; /* Variables were eliminated, or the form was changed. */
    bool is_dualised;     /* The problem's x is the user's s. */
    bool is_decomposed;   /* Blocks were cut into cliques, or reduced by symmetry. */
    bool has_signs;       /* Constraints were dropped by their pattern, or Hermitian blocks made real. */
    bool is_rounded[2];   /* That took a tiny number of the given b, or c, for 0. */
    bool has_face;        /* It found one, whether or not it uses that. */
    bool is_equilibrated;
    bool left_small_out; /* Equilibration took some numbers for negligible. */
    bool is_even;        /* The data gives equilibration nothing to work on. */
} PresolveFacts;

/* A problem on its way through the presolve steps. It stays settled. */
typedef struct {
    Problem problem;
    Units units;
    PresolveFacts facts;
    int face_depth;
    bool is_reshaped;     /* Its shape has changed, beyond any faces. */
    bool has_ties;        /* equations whose residuals postsolve magnifies, so that they may not lag */
    double deferred_cost; /* a low figure for a solve's cost, if the form or the blocks are left open */
    bool is_scaled;       /* the rows, b and c have norm about 1 */
} Stage;

typedef struct {
    double error;
    double of_x; /* No change of the slack brings the error below this. */
} Judgement;

/* A postsolve that has to search finds the error of a solution's claim through this. */
typedef struct {
    Status (*measure)(const void *data, const Problem *problem, const Solution *solution,
                      Judgement *judgement);
    const void *data;
    double tolerance;
} Judge;

typedef struct {
    /* Changes the stage in place. *self gets what the other operations need, or stays NULL if it does
     * nothing. */
    Status (*apply)(Pool *pool, PresolveRules rules, Stage *stage, void **self);
    /* Turns a solution or a ray of the new problem into one of the old, in place. */
    Status (*postsolve)(Context *context, const void *self, Judge judge, Solution *solution);
    /* The other way, for any point. Without it there is no warm start through this presolve step, and
     * checkpoints hold points of the new problem. */
    Status (*forward)(Context *context, const void *self, Solution *solution);
    /* Local. Frees what is not in the pool. May be NULL. */
    void (*destroy)(void *self);
    /* Its forward() turns factors into entries. Those before it must carry them both ways. */
    bool takes_factors;
} PresolveStep;

/* Says whether the problem has other variables or equations than the user's. */
static inline bool is_recast(PresolveFacts facts) {
    return facts.is_reformulated || facts.is_decomposed;
}

static inline bool must_wait(PresolveRules rules, const Stage *stage) {
    return rules.structure.waits || stage->deferred_cost > 0;
}

/* The appraiser's figure for a problem whose blocks are yet to be split. */
Status cost_once_split(Context *context, PresolveRules rules, const Problem *problem, bool is_rough,
                       double *cost);

/* Exchanges the stage's problem for one with the blocks that it hid, and logs that. */
void stage_decompose(Context *context, const char *label, double tolerance_share, Problem *problem,
                     Stage *stage);

void stage_log_reshaping(Context *context, const Stage *stage);

/* Local. Whether the sum or the difference of two numbers loses three digits, but not all, as that of R + 1
 * and R - 1 may. */
static inline bool nearly_cancel(double p, double q) {
    const double difference = fabs(fabs(p) - fabs(q));
    return difference > 0 && difference < 1e-3 * fabs(p);
}

/* Local. Replaces p and q by p + q and p - q, rounded so that these give the smaller of the two back if they
 * can. */
static inline void mix_keeping_smaller(double *p, double *q) {
    const double sum = *p + *q;
    *q = *p * *p >= *q * *q ? sum - 2 * *q : 2 * *p - sum;
    *p = sum;
}

/* Gives the stage's units weights of 1, if they have none. */
static inline Status stage_need_weights(Pool *pool, Stage *stage) {
    return stage->units.weights.values ? OK
                                       : row_values_make(pool, &stage->problem, 1, &stage->units.weights);
}

/* The steps are applied in this order. Once there are weights, rows stay in their blocks. */
#define EACH_PRESOLVE_STEP(X)                                                                                \
    X(FACE_STEP, "faces")                                                                                    \
    X(SIGNS_STEP, "signs")                                                                                   \
    X(REFORMULATE_STEP, "elimination")                                                                       \
    X(CHORDAL_STEP, "cliques")                                                                               \
    X(COMPONENTS_STEP, "components")                                                                         \
    X(SYMMETRY_STEP, "symmetry")                                                                             \
    X(LATE_REFORMULATE_STEP, "elimination")                                                                  \
    X(SCALE_STEP, "scaling")                                                                                 \
    X(COMPONENTS_STEP, "components")                                                                         \
    X(FREE_PAIRS_STEP, "free-pairs")                                                                         \
    X(MIX_ROWS_STEP, "mixed-rows")                                                                           \
    X(ROTATE_STEP, "rotation")                                                                               \
    X(EQUILIBRATE_STEP, "equilibration")                                                                     \
    X(SCALE_STEP, "scaling")

#define DECLARE_PRESOLVE_STEP(step, name) extern const PresolveStep step;
EACH_PRESOLVE_STEP(DECLARE_PRESOLVE_STEP)

/* Steps of REFORMULATE_STEP alone. They keep no units, and leave unused variables for a split to drop. */
extern const PresolveStep ELIMINATE_STEP, UNDOUBLE_STEP, DUALISE_STEP;

/* SYMMETRY_STEP looks at Hermitian blocks as real ones. */
extern const PresolveStep DOUBLE_STEP;

#endif
