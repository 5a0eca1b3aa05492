#include "linalg/grid/substitution.h"

#include "base/rates.h"
#include "linalg/fortran.h"

#include <math.h>
#include <string.h>

static const int STEP = 1;
static const float FLOAT_SIGNS[2] = {1, -1};
static const double DOUBLE_SIGNS[2][2] = {{1, 0}, {-1, 0}};

typedef struct {
    int64_t size;
    const void *one;
    const void *minus_one;
    Gemv *gemv;
    Trsv *trsv;
    Flag adjoint;
} Kernels;

static const Kernels KERNELS[] = {
    [NUMBER_FLOAT] = {sizeof(float), &FLOAT_SIGNS[0], &FLOAT_SIGNS[1], sgemv_, strsv_, "T"},
    [NUMBER_DOUBLE] = {sizeof(double), DOUBLE_SIGNS[0], DOUBLE_SIGNS[1], dgemv_, dtrsv_, "T"},
    [NUMBER_COMPLEX] = {2 * sizeof(double), DOUBLE_SIGNS[0], DOUBLE_SIGNS[1], zgemv_, ztrsv_, "C"},
};

static int64_t rounded_up(int64_t value, int64_t unit) {
    return (value + unit - 1) / unit * unit;
}

/* At this width w, a band's two collective calls take as long as one rank does for its w^2 / 2 entries. */
static int band_width(const Layout *layout, int order) {
    const double calls = 2 * COST_HOP * log2(layout_members(layout));
    const int64_t width = (int64_t)sqrt(2 * calls / COST_DENSE_SOLVE_ENTRY);
    return (int)rounded_up(MAX(1, MIN(order, width)), layout->down.tile);
}

/* The bands go to the members in turn. */
static int64_t bands_kept(const Layout *layout, int order) {
    const int64_t turn = (int64_t)band_width(layout, order) * layout_members(layout);
    return (order + turn - 1) / turn;
}

int64_t substitution_work_length(const Layout *layout, int order, int parts) {
    const int64_t width = MIN(order, band_width(layout, order));
    const int64_t numbers = layout->rows + layout->columns + (1 + bands_kept(layout, order)) * width * width;
    return layout_members(layout) > 1 ? numbers * parts : 0;
}

typedef struct {
    Substitution l;
    const Kernels *kernels;
    MPI_Datatype type;
    int width;
    int64_t square;   /* A triangle has room for so many numbers. */
    char *of_rows;    /* This vector runs over the local rows, */
    char *of_columns; /* and this one over the local columns. */
    char *message;
} Sweep;

static Sweep sweep_of(Substitution l) {
    const MPI_Datatype types[] = {
        [NUMBER_FLOAT] = MPI_FLOAT, [NUMBER_DOUBLE] = MPI_DOUBLE, [NUMBER_COMPLEX] = MPI_C_DOUBLE_COMPLEX};
    const Kernels *kernels = &KERNELS[l.number];
    const int width = band_width(l.layout, l.order);
    const int64_t side = MIN(width, l.order);
    char *of_columns = (char *)l.work + l.layout->rows * kernels->size;
    return (Sweep){
        l,           kernels,        types[l.number], width,
        side * side, (char *)l.work, of_columns,      of_columns + l.layout->columns * kernels->size};
}

typedef struct {
    int first;
    int end;
} Indices;

static Indices local_part(Cycle cycle, Indices global) {
    return (Indices){cycle_count(cycle, global.first), cycle_count(cycle, global.end)};
}

typedef struct {
    Indices rows;
    int count;
    int keeper;
    char *triangle; /* Only the keeper has it. */
} Band;

static Band band_at(const Sweep *s, int first) {
    const int members = layout_members(s->l.layout);
    const int index = first / s->width;
    const int count = MIN(s->width, s->l.order - first);
    return (Band){{first, first + count},
                  count,
                  index % members,
                  s->message + (1 + index / members) * s->square * s->kernels->size};
}

static const char *entry_at(const Sweep *s, int row, int column) {
    return (const char *)s->l.entries + (row + (int64_t)column * s->l.layout->stride) * s->kernels->size;
}

/* Moves the band's numbers between a vector that has them all, and one that has those of a place. */
static void move_band(const Sweep *s, Band band, Cycle cycle, bool to_own, char *all, char *own) {
    const int64_t size = s->kernels->size;
    const Indices local = local_part(cycle, band.rows);
    for (int i = local.first; i < local.end; i += cycle.tile) {
        char *in_all = all + (cycle_global(cycle, i) - band.rows.first) * size;
        char *in_own = own + (i - local.first) * size;
        memcpy(to_own ? in_own : in_all, to_own ? in_all : in_own,
               (size_t)(MIN(cycle.tile, local.end - i) * size));
    }
}

/* Brings one member's part of a band's triangle to the keeper. */
static void hand_over(const Sweep *s, Band band, int member) {
    const Layout *layout = s->l.layout;
    const int64_t size = s->kernels->size;
    const Cycle down = {layout->down.tile, layout->down.places, member % layout->down.places};
    const Cycle across = {layout->across.tile, layout->across.places, member / layout->down.places};
    const Indices rows = local_part(down, band.rows);
    const Indices columns = local_part(across, band.rows);
    const int height = rows.end - rows.first;
    const int count = height * (columns.end - columns.first);
    const bool holds = member == layout_member(layout);
    const bool keeps = band.keeper == layout_member(layout);
    for (int j = columns.first; holds && j < columns.end; j++) {
        memcpy(s->message + (j - columns.first) * size * height, entry_at(s, rows.first, j),
               (size_t)(height * size));
    }
    if (count > 0 && !keeps) {
        MPI_Send(s->message, count, s->type, band.keeper, 0, layout->grid->comm);
    } else if (count > 0 && !holds) {
        MPI_Recv(s->message, count, s->type, member, 0, layout->grid->comm, MPI_STATUS_IGNORE);
    }
    for (int j = columns.first; keeps && j < columns.end; j++) {
        move_band(s, band, down, false,
                  band.triangle + (cycle_global(across, j) - band.rows.first) * size * band.count,
                  s->message + (j - columns.first) * size * height);
    }
}

void substitution_prepare(Substitution l) {
    const int members = layout_members(l.layout);
    const int own = layout_member(l.layout);
    if (members == 1) {
        return;
    }
    const Sweep s = sweep_of(l);
    for (int first = 0; first < l.order; first += s.width) {
        const Band band = band_at(&s, first);
        for (int member = 0; member < members; member++) {
            if (member == own || band.keeper == own) {
                hand_over(&s, band, member);
            }
        }
    }
}

/* Uses the part of l that ties the rows from `cut` on to the columns before it, as far as no other cut does.
 * Only a whole lap of the grid's columns gives every member work. So a cut within a lap reaches no further
 * than that, and a cut between two laps takes all the rows below. */
static void eliminate(const Sweep *s, Form form, int cut) {
    const Layout *layout = s->l.layout;
    const Kernels *kernels = s->kernels;
    const int64_t lap = rounded_up((int64_t)layout->across.tile * layout->across.places, s->width);
    const bool ends_lap = cut % lap == 0;
    const int bottom = ends_lap ? s->l.order : (int)MIN(s->l.order, rounded_up(cut, lap));
    const Indices rows = local_part(layout->down, (Indices){cut, bottom});
    const Indices columns =
        local_part(layout->across, (Indices){cut - (ends_lap ? (int)lap : s->width), cut});
    const int height = rows.end - rows.first;
    const int width = columns.end - columns.first;
    char *of_rows = s->of_rows + rows.first * kernels->size;
    char *of_columns = s->of_columns + columns.first * kernels->size;
    kernels->gemv(form == PLAIN ? "N" : kernels->adjoint, &height, &width, kernels->minus_one,
                  entry_at(s, rows.first, columns.first), &layout->stride,
                  form == PLAIN ? of_columns : of_rows, &STEP, kernels->one,
                  form == PLAIN ? of_rows : of_columns, &STEP, 1);
}

static void solve_whole(const Kernels *kernels, Form form, int order, const void *l, int stride, void *x) {
    kernels->trsv("L", form == PLAIN ? "N" : kernels->adjoint, "N", &order, l, &stride, x, &STEP, 1, 1, 1);
}

/* One of a member's vectors, with the cycle that deals its indices out. */
typedef struct {
    Cycle cycle;
    char *numbers;
} Own;

static char *band_in(const Sweep *s, Band band, Own own) {
    return own.numbers + cycle_count(own.cycle, band.rows.first) * s->kernels->size;
}

/* Sums the members' terms of the band's right-hand side, and gives all of them its solution. */
static void settle(const Sweep *s, Form form, Band band, Own terms, Own solved, char *x) {
    const Layout *layout = s->l.layout;
    const bool keeps = band.keeper == layout_member(layout);
    x += band.rows.first * s->kernels->size;
    memset(x, 0, (size_t)(band.count * s->kernels->size));
    move_band(s, band, terms.cycle, false, x, band_in(s, band, terms));
    MPI_Reduce(keeps ? MPI_IN_PLACE : x, keeps ? x : NULL, band.count, s->type, MPI_SUM, band.keeper,
               layout->grid->comm);
    if (keeps) {
        solve_whole(s->kernels, form, band.count, band.triangle, band.count, x);
    }
    MPI_Bcast(x, band.count, s->type, band.keeper, layout->grid->comm);
    move_band(s, band, solved.cycle, true, x, band_in(s, band, solved));
}

void substitute(Substitution l, Form form, void *x) {
    const Layout *layout = l.layout;
    if (layout_members(layout) == 1) {
        solve_whole(&KERNELS[l.number], form, l.order, l.entries, layout->stride, x);
        return;
    }
    const Sweep s = sweep_of(l);
    const Own sides[] = {{layout->down, s.of_rows}, {layout->across, s.of_columns}};
    const Own terms = sides[form != PLAIN];
    const Own solved = sides[form == PLAIN];
    const int last = (l.order - 1) / s.width * s.width;
    memset(s.of_rows, 0, (size_t)(s.message - s.of_rows));
    if (solved.cycle.place == 0) { /* These members have each number of x once between them. */
        move_band(&s, (Band){.rows = {0, l.order}}, terms.cycle, true, x, terms.numbers);
    }
    for (int done = 0; done <= last; done += s.width) {
        const int first = form == PLAIN ? done : last - done;
        if (done > 0) {
            eliminate(&s, form, form == PLAIN ? first : first + s.width);
        }
        settle(&s, form, band_at(&s, first), terms, solved, x);
    }
}
