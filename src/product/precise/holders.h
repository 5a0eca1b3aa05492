/* How the precise solver stores each block, what that costs, and which ranks hold it. Every function is local
 * unless marked collective. */
#ifndef PRODUCT_PRECISE_HOLDERS_H
#define PRODUCT_PRECISE_HOLDERS_H

#include "cone/precise/precise_cone.h"

/* Offsets within a block have 32 bits. */
enum {
    MOST_PRECISE_ORDER = 46000
};

/* A free variable is stored as the difference of two nonnegative ones, and a Hermitian matrix P + iQ as the
 * real [P, -Q; Q, P]. Such a block is *doubled*. */
BlockSpec stored_spec(BlockSpec given);

/* Sets the entries of the stored block that an entry of the given one becomes, and returns their number. */
int stored_images(BlockSpec given, Entry entry, Entry images[2]);

/* Returns why the problem's blocks cannot be stored, or NULL. */
const char *precise_obstacle(const Problem *problem);

/* These sum over the constraints that meet a stored block. */
typedef struct {
    double constraints;
    double entries;
    double rows;
} PreciseLoad;

/* This is for the block whose entries on this rank start at `first`. The problem must be settled. */
PreciseLoad precise_load_at(const Problem *problem, int64_t first);

/* Collective. Gives every rank the loads of all blocks. */
Status measure_precise_loads(Pool *pool, const Problem *problem, PreciseLoad **loads);

/* A column of M takes T = ZA_j, then XT' at the positions that later constraints have, and then their dot
 * products. Each stage has a sparse way and a dense one. */
typedef struct {
    double sparse;
    double dense;
} Ways;

Ways cost_of_mixing(const Arithmetic *a, double order, double rows, double entries);
Ways cost_of_image(const Arithmetic *a, double order, double rows, double positions);

/* The dense way takes so many columns at a time. */
enum {
    COLUMNS_AT_A_TIME = 32
};
Ways cost_of_dots(const Arithmetic *a, double constraints, double entries, double positions);

/* These return the cost of a block's part of M, and of all its work in one iteration. */
double precise_assembly_cost(const Arithmetic *a, BlockSpec given, PreciseLoad load);
double precise_block_cost(const Arithmetic *a, BlockSpec given, PreciseLoad load);

/* These consecutive ranks each have the whole block. Groups do not overlap. */
typedef struct {
    int first;
    int ranks;
} Holder;

Holder *choose_holders(Pool *pool, const Problem *problem, const PreciseLoad *loads, int ranks);

#endif
