/* The machine, as every choice from cost sees it. A cost is in flops at the rate of a large matrix product,
 * so that costs compare as times do; each rate is the cost of one unit of other work. They suit the machine
 * in docs/performance.md. Ranks must choose alike, so none is measured at run time. */
#ifndef BASE_RATES_H
#define BASE_RATES_H

static const double COST_CYCLE = 20; /* This is one cycle of the CPU. */

/* One iteration's work on a block of order n. */
static const double COST_VECTOR_BLOCK = 2e4;
static const double COST_VECTOR_COORDINATE = 3e3;
static const double COST_MATRIX_BLOCK = 1e5;
static const double COST_NT_CUBE = 70; /* This multiplies n^3. */
static const double COST_HKM_CUBE = 22;
static const double COST_HKM_CUBE_WITH_SPARSE_SLACK = 6;
static const double COST_NT_SQUARE = 1.6e4; /* This multiplies n^2. */
static const double COST_HKM_SQUARE = 6e3;
/* Quaternion and octonion matrices pay this for a flop, with their sweeps. */
static const double COST_REFLECTION_FLOP = 600;

/* What sharing a block of order n among p ranks adds to an iteration. A collective call takes log2(p) hops.
 */
static const double COST_HOP = 1e5;
static const double COST_SENT_WORD = 60;
static const double GRID_CALLS_PER_ROW = 5;
static const double FLAT_CALLS_PER_ROW = 2.5; /* This holds with HKM scaling on a grid of one row. */
/* Each number in a rank's rows, and in its columns, costs this. */
static const double COST_NT_PANEL_ENTRY = 1500;
static const double COST_HKM_PANEL_ENTRY = 400;

/* Reducing a matrix to tridiagonal form: on one rank for each of n^3, and the calls that a grid makes. */
static const double COST_TRIDIAGONAL_CUBE = 4;
static const double TRIDIAGONAL_CALLS_PER_ROW = 8;
static const double EIGEN_SPLITS_OF_NT = 2; /* An iteration has so many. */

/* A sparse slack, against the dense products that it replaces. */
static const double COST_PANEL_FLOP = 10;
static const double COST_SLACK_FACTOR_FLOP = 30;
static const double COST_DENSE_SLACK_CUBE = 11;

/* Assembling a vector block's part of M. */
static const double COST_VECTOR_ENTRY = 300;
static const double COST_VECTOR_PRODUCT = 40;

/* Assembling a column for a matrix block, in cycles. */
static const double COLUMN_CYCLES = 100;
static const double MIXING_CYCLES = 0.25;     /* each own entry and row */
static const double STORING_CYCLES = 2;       /* each later constraint */
static const double GATHERING_CYCLES = 3;     /* sparse formula: each term and row */
static const double PAIR_CYCLES_IN_L1 = 0.35; /* each term and later entry */
static const double PAIR_CYCLES_IN_L2 = 0.8;
static const double ROWS_IN_L1 = 320;
static const double PAIR_LOADING_CYCLES = 0.3; /* each later entry */
static const double PRODUCT_CALL_CYCLES = 400; /* dense formula */
static const double PRODUCT_OVERHANG = 48;     /* columns formed beyond the triangle */
static const double PRODUCT_TERMS_PER_CYCLE = 11;
static const double PRODUCT_ENTRY_CYCLES = 0.25;
static const double PICKING_CYCLES = 1.6; /* each later entry, directly */
static const double TILE_CYCLES = 0.2;    /* tiled formula: each entry of the product */
static const double TILE_PICKING_CYCLES = 0.3;

static const double COST_CLIQUE_PRODUCT = 150; /* each pair of equations in a small block */

/* Factoring M, and one solve with the factor. */
static const double COST_DENSE_ENTRY = 60;
static const double COST_DENSE_SOLVE_ENTRY = 40;
static const double COST_SUPERNODAL_FLOP = 2;
static const double COST_SUPERNODAL_ROW = 3e3;
static const double COST_SUPERNODAL_ENTRY = 600;
static const double COST_SUPERNODAL_SOLVE_ROW = 2e3;
static const double COST_GRAM_FLOP = 25; /* Forming AA' and factoring it without BLAS pay this for a flop. */
static const double COST_FRONT_ENTRY = 200;    /* summing it and passing it on */
static const double COST_SCATTERED_ENTRY = 40; /* A supernode's update pays this to add each entry. */
static const double COST_OF_OPENING_A_GRID = 1e8;
static const double COST_MUMPS_FLOP = 2;
static const double COST_MUMPS_ENTRY = 2500;
static const double COST_MUMPS_ROW = 3e4;
static const double COST_MUMPS_SOLVE_ROW = 1e4;
static const double COST_SPARSE_SOLVE_ENTRY = 100;
static const double COST_OF_ORDERING_ENTRY = 3e3;   /* once, for a sparse M */
static const double COST_OF_DISSECTING_ENTRY = 1e5; /* This holds for a block with few entries in each row. */
static const double SOLVES_FOR_A_FACTOR = 4;

/* Applying A and its adjoint to one entry, bringing one to its block, and the share of the blocks' work in an
 * iteration that some parts of it take. */
static const double COST_OPERATOR_ENTRY = 160;
static const double COST_OF_LAYING_OUT_ENTRY = 1e4;
static const double REFINEMENT_SHARE = 0.08;
static const double CORRECTOR_SHARE = 0.6;
static const double SPLIT_SHARE = 0.05; /* a step of the splitting method, against one with NT scaling */
static const double FRAME_SHARE = 0.05; /* scaling one constraint */

/* What else a step of the splitting method does with each number. */
static const double COST_SPLIT_NUMBER = 1e3;

/* A product with the Hessian of the Lagrangian method pays this for each number of the space. */
static const double COST_LAGRANGIAN_NUMBER = 250;

/* A product with the low-rank method's Hessian: each column and entry, and each number of the factor. */
static const double COST_TALL_ENTRY = 12;
static const double COST_TALL_NUMBER = 100;

/* Looking for symmetry: listing an entry, one cell in one round, AA' on one rank, and an eigen-decomposition.
 */
static const double COST_OF_LISTING_ENTRY = 5e3;
static const double COST_OF_A_LABEL = 600;
static const double COST_GRAM_PRODUCT = 400;
static const double COST_GRAM_ROW = 1e4;
static const double COST_EIGEN_CUBE = 10;

/* Amounts of work. */
static const double TYPICAL_ITERATIONS = 15;
static const double COST_NEGLIGIBLE = 1e7;
/* With less in an iteration, messages cost more than they save. */
static const double LEAST_COST_PER_RANK = 1.5e7;
/* A message under way is polled so seldom, since each poll may give up the core. */
static const double COST_BETWEEN_POLLS = 1e7;
static const double COST_OF_A_MOMENT = 5e9;     /* a fraction of a second */
static const double COST_BETWEEN_LOOKS = 2e9;   /* A rank on its own looks for a stop so often. */
static const double COST_OF_A_LONG_RUN = 5e10;  /* over a second */
static const double COST_OF_A_SECOND = 4e10;    /* The log turns costs into rough times by this. */
static const double COST_BETWEEN_PAUSES = 1e11; /* a few seconds, after which a rank may report or stop */
static const double COST_OF_A_WINDOW = 1.5e11;  /* So much assembly lies between two exchanges. */

#endif
