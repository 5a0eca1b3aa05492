/* How a CBF model lies in a standard-form problem. Every function is local.
 *
 * Each cone of the model, on variables or on affine expressions, is a section. In the primal form the
 * variables are x, and each expression gets an equation and a slack. In the dual form the variables are y,
 * and every cone is a block of s; equations are then free blocks of x. */
#ifndef IO_CBF_SECTIONS_H
#define IO_CBF_SECTIONS_H

#include "model/problem.h"

/* A solution file lists them in this order. */
typedef enum {
    MATRIX_CONSTRAINTS,
    MATRIX_VARIABLES,
    SCALAR_CONSTRAINTS,
    SCALAR_VARIABLES,
    FAMILY_COUNT,
} Family;

typedef struct {
    Family family;
    BlockSpec spec; /* CONE_FREE for the whole space, and for the origin */
    bool is_origin;
    int sign;             /* -1 for the nonpositive orthant */
    int32_t listed_block; /* A solution file counts it so, from 0. */
    int32_t first_row;    /* there, and in its family */
    int32_t block;        /* This is its block in the problem, or -1. */
    int64_t first_index;  /* Its equations or variables start here in y, or it is -1. */
} Section;

/* One real coordinate of a section, with row <= column. */
typedef struct {
    const Section *section;
    int32_t row;
    int32_t column;
    int part;
} Coordinate;

/* Another format has none. */
typedef struct {
    Section *items;
    int64_t count;
} Sections;

/* The section that holds a row of a listed block, or NULL. */
const Section *find_section(Sections sections, int32_t listed_block, int64_t row);

/* The coordinate's place in y, if its section has one. */
int64_t index_of(Coordinate coordinate);

/* Steps through a section's coordinates, from {section}; false after the last. */
bool next_coordinate(Coordinate *coordinate);

#endif
