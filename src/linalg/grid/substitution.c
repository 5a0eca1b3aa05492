#include "linalg/grid/substitution.h"

#include "base/rates.h"

#include <math.h>
#include <string.h>

static int64_t rounded_up(int64_t value, int64_t unit) {
    return (value + unit - 1) / unit * unit;
}

/* At this width w, a supertile's two collective calls take as long as one rank does for its w^2 / 2 entries.
 */
static int supertile_width(Substitution l) {
    const double calls = 2 * COST_HOP * log2(layout_members(l.layout));
    const int64_t width = (int64_t)sqrt(2 * calls / l.kernels.entry_cost);
    return (int)rounded_up(MAX(1, MIN(l.order, width)), l.layout->down.tile);
}

/* The supertiles go to the members in turn. */
int64_t substitution_work_length(Substitution l) {
    const int members = layout_members(l.layout);
    const int64_t width = MIN(l.order, supertile_width(l));
    const int64_t kept = (l.order - 1) / ((int64_t)supertile_width(l) * members) + 1;
    const int64_t numbers = l.layout->rows + l.layout->columns + (1 + kept) * width * width;
    return members > 1 ? numbers * l.kernels.size / (int64_t)sizeof(double) + 1 : 0;
}

typedef struct {
    Substitution l;
    int64_t size; /* A number has so many bytes. */
    int width;
    int64_t square;   /* A triangle has room for so many numbers. */
    char *of_rows;    /* This vector runs over the local rows, */
    char *of_columns; /* and this one over the local columns. */
    char *message;
} Sweep;

static Sweep sweep_of(Substitution l) {
    const int64_t size = l.kernels.size;
    const int width = supertile_width(l);
    const int64_t side = MIN(width, l.order);
    char *of_columns = (char *)l.work + l.layout->rows * size;
    return (Sweep){
        l, size, width, side * side, (char *)l.work, of_columns, of_columns + l.layout->columns * size};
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
} Supertile;

static Supertile supertile_at(const Sweep *s, int first) {
    const int members = layout_members(s->l.layout);
    const int index = first / s->width;
    const int count = MIN(s->width, s->l.order - first);
    return (Supertile){{first, first + count},
                       count,
                       index % members,
                       s->message + (1 + index / members) * s->square * s->size};
}

static const char *entry_at(const Sweep *s, int row, int column) {
    return (const char *)s->l.entries + (row + (int64_t)column * s->l.layout->stride) * s->size;
}

/* Moves the supertile's numbers between a vector that has them all, and one that has those of a place. */
static void move_supertile(const Sweep *s, Supertile supertile, Cycle cycle, bool to_own, char *all,
                           char *own) {
    const int64_t size = s->size;
    const Indices local = local_part(cycle, supertile.rows);
    for (int i = local.first; i < local.end; i += cycle.tile) {
        char *in_all = all + (cycle_global(cycle, i) - supertile.rows.first) * size;
        char *in_own = own + (i - local.first) * size;
        memcpy(to_own ? in_own : in_all, to_own ? in_all : in_own,
               (size_t)(MIN(cycle.tile, local.end - i) * size));
    }
}

/* Brings one member's part of a supertile's triangle to the keeper. */
static void hand_over(const Sweep *s, Supertile supertile, int member) {
    const Layout *layout = s->l.layout;
    const int64_t size = s->size;
    const Cycle down = {layout->down.tile, layout->down.places, member % layout->down.places};
    const Cycle across = {layout->across.tile, layout->across.places, member / layout->down.places};
    const Indices rows = local_part(down, supertile.rows);
    const Indices columns = local_part(across, supertile.rows);
    const int height = rows.end - rows.first;
    const int count = height * (columns.end - columns.first);
    const bool holds = member == layout_member(layout);
    const bool keeps = supertile.keeper == layout_member(layout);
    for (int j = columns.first; holds && j < columns.end; j++) {
        memcpy(s->message + (j - columns.first) * size * height, entry_at(s, rows.first, j),
               (size_t)(height * size));
    }
    if (count > 0 && !keeps) {
        MPI_Send(s->message, count, s->l.kernels.type, supertile.keeper, 0, layout->grid->comm);
    } else if (count > 0 && !holds) {
        MPI_Recv(s->message, count, s->l.kernels.type, member, 0, layout->grid->comm, MPI_STATUS_IGNORE);
    }
    for (int j = columns.first; keeps && j < columns.end; j++) {
        move_supertile(s, supertile, down, false,
                       supertile.triangle +
                           (cycle_global(across, j) - supertile.rows.first) * size * supertile.count,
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
        const Supertile supertile = supertile_at(&s, first);
        for (int member = 0; member < members; member++) {
            if (member == own || supertile.keeper == own) {
                hand_over(&s, supertile, member);
            }
        }
    }
}

/* Uses the part of l that ties the rows from `cut` on to the columns before it, as far as no other cut does.
 * Only a whole lap of the grid's columns gives every member work. So a cut within a lap reaches no further
 * than that, and a cut between two laps takes all the rows below. */
static void eliminate(const Sweep *s, Form form, int cut) {
    const Layout *layout = s->l.layout;
    const int64_t lap = rounded_up((int64_t)layout->across.tile * layout->across.places, s->width);
    const bool ends_lap = cut % lap == 0;
    const int bottom = ends_lap ? s->l.order : (int)MIN(s->l.order, rounded_up(cut, lap));
    const Indices rows = local_part(layout->down, (Indices){cut, bottom});
    const Indices columns =
        local_part(layout->across, (Indices){cut - (ends_lap ? (int)lap : s->width), cut});
    const Rectangle part = {entry_at(s, rows.first, columns.first), rows.end - rows.first,
                            columns.end - columns.first, layout->stride};
    char *of_rows = s->of_rows + rows.first * s->size;
    char *of_columns = s->of_columns + columns.first * s->size;
    s->l.kernels.subtract(s->l.kernels.data, form, part, form == PLAIN ? of_columns : of_rows,
                          form == PLAIN ? of_rows : of_columns);
}

/* One of a member's vectors, with the cycle that deals its indices out. */
typedef struct {
    Cycle cycle;
    char *numbers;
} Own;

static char *supertile_in(const Sweep *s, Supertile supertile, Own own) {
    return own.numbers + cycle_count(own.cycle, supertile.rows.first) * s->size;
}

/* Sums the members' terms of the supertile's right-hand side, and gives all of them its solution. */
static void settle(const Sweep *s, Form form, Supertile supertile, Own terms, Own solved, char *x) {
    const Layout *layout = s->l.layout;
    const bool keeps = supertile.keeper == layout_member(layout);
    x += supertile.rows.first * s->size;
    memset(s->message, 0, (size_t)(supertile.count * s->size));
    move_supertile(s, supertile, terms.cycle, false, s->message, supertile_in(s, supertile, terms));
    /* MPICH 4.0 and 4.1 crash on a reduction in place to any rank but the first. */
    MPI_Reduce(s->message, x, supertile.count, s->l.kernels.type, s->l.kernels.sum, supertile.keeper,
               layout->grid->comm);
    if (keeps) {
        s->l.kernels.solve(s->l.kernels.data, form,
                           (Rectangle){supertile.triangle, supertile.count, supertile.count, supertile.count},
                           x);
    }
    MPI_Bcast(x, supertile.count, s->l.kernels.type, supertile.keeper, layout->grid->comm);
    move_supertile(s, supertile, solved.cycle, true, x, supertile_in(s, supertile, solved));
}

void substitute(Substitution l, Form form, void *x) {
    const Layout *layout = l.layout;
    if (layout_members(layout) == 1 || l.order == 0) {
        l.kernels.solve(l.kernels.data, form, (Rectangle){l.entries, l.order, l.order, layout->stride}, x);
        return;
    }
    const Sweep s = sweep_of(l);
    const Own sides[] = {{layout->down, s.of_rows}, {layout->across, s.of_columns}};
    const Own terms = sides[form != PLAIN];
    const Own solved = sides[form == PLAIN];
    const int last = (l.order - 1) / s.width * s.width;
    memset(s.of_rows, 0, (size_t)(s.message - s.of_rows));
    if (solved.cycle.place == 0) { /* These members have each number of x once between them. */
        move_supertile(&s, (Supertile){.rows = {0, l.order}}, terms.cycle, true, x, terms.numbers);
    }
    for (int done = 0; done <= last; done += s.width) {
        const int first = form == PLAIN ? done : last - done;
        if (done > 0) {
            eliminate(&s, form, form == PLAIN ? first : first + s.width);
        }
        settle(&s, form, supertile_at(&s, first), terms, solved, x);
    }
}
