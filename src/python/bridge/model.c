/* CVXPY's models, which take the way of a CBF file without its text. */
#include "python/bridge/bridge.h"

#include "api/handle.h"
#include "base/array.h"
#include "driver/read.h"
#include "io/cbf/cbf_form.h"
#include "io/cbf/cbf_solution.h"
#include "model/block_factor.h"

typedef struct {
    int64_t section_count;
    const int64_t *sections;
    int64_t term_count;
    const int64_t *expressions;
    const int64_t *variables;
    const double *values;
} Model;

/* The number of each section's first coordinate, and then of all. NULL if memory runs out. */
static int64_t *number_sections(Pool *pool, Sections sections) {
    int64_t *first = NEW(pool, int64_t, sections.count + 1);
    for (int64_t k = 0; first && k < sections.count; k++) {
        first[k + 1] = first[k] + dimension_of(sections.items[k].spec);
    }
    return first;
}

static Coordinate *list_coordinates(Pool *pool, Sections sections, int64_t *count) {
    const int64_t *first = number_sections(pool, sections);
    *count = first ? first[sections.count] : 0;
    Coordinate *all = NEW(pool, Coordinate, *count);
    for (int64_t k = 0; first && all && k < sections.count; k++) {
        Coordinate at = {.section = &sections.items[k]};
        for (int64_t i = first[k]; i < first[k + 1]; i++, next_coordinate(&at)) {
            all[i] = at;
        }
    }
    return all;
}

static Status parse_model(Reader *reader) {
    const Model *model = reader->extra;
    SCOPED(pool_release) Pool pool = {.context = reader->text.context};
    CbfForm form = {reader, .pool = &pool};
    for (int64_t k = 0; k < model->section_count; k++) {
        const int64_t *given = model->sections + 4 * k;
        const BlockSpec spec = {(ConeKind)given[1], (int32_t)MIN(given[2], INT32_MAX), false};
        TRY(form_add_section(&form, (Section){(Family)given[0], spec, given[3] != 0, .sign = 1}));
    }
    TRY(form_place(&form));
    int64_t count = 0;
    const Coordinate *all = list_coordinates(&pool, *reader->sections, &count);
    TRY(pool.context->error);
    for (int64_t k = 0; k < model->term_count; k++) {
        TRY(form_add(&form, model->expressions[k] < 0 ? NULL : &all[model->expressions[k]],
                     model->variables[k] < 0 ? NULL : &all[model->variables[k]], 1,
                     (Numeral){.value = model->values[k]}));
    }
    return OK;
}

int sdpmpi_python_define_model(sdpmpi_solver *solver, int64_t section_count, const int64_t *sections,
                               int64_t term_count, const int64_t *expressions, const int64_t *variables,
                               const double *values) {
    Context *context = begin_call(solver);
    Model model = {section_count, sections, term_count, expressions, variables, values};
    const Precedent precedent =
        solver->precedent; /* A kept solver gets the same model, with other numbers. */
    forget_problem(solver);
    solver->precedent = precedent;
    const Source source = {NULL, parse_model, &model};
    solver->has_problem = read_problem_to_solve(context, source, &solver->options, &solver->file) == OK;
    return code_of(context->error);
}

static Status take_guess(Context *context, const ProblemFile *file, const double *point, Solution *guess) {
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(listed_free) Listed listed = listed_shape(&pool, file);
    int64_t count = 0;
    const Coordinate *all = list_coordinates(&pool, file->sections, &count);
    solution_create(context, &file->problem, guess);
    TRY(agree(context));
    const Range variables = range_of(context, listed.variable_count);
    entries_of_range(context, variables, point + count - variables.total + variables.first,
                     &listed.variables);
    for (int64_t i = 0; context->rank == 0 && i < 2 * count; i++) {
        const Coordinate at = all[i % count];
        const int32_t first = at.section->first_row;
        const Entry entry = {at.section->listed_block, OBJECTIVE, first + at.row, first + at.column,
                             .value = point[i]};
        if (entry.value != 0) {
            entries_append(context, i < count ? &listed.values : &listed.multipliers, entry);
        }
    }
    SCOPED(digits_free) Digits lists = {0};
    unlist_cbf_solution(context, file, &listed, &lists);
    return solution_from_lists(context, &file->problem, &lists, guess);
}

static void scatter(Sections sections, const int64_t *first, const Entries *entries, double *out) {
    for (int64_t k = 0; k < entries->count; k++) {
        const Entry entry = entries->items[k];
        const Section *section = find_section(sections, entry.block, entry.row);
        out[first[section - sections.items] +
            coordinate_in_block(section->spec.kind, entry.row - section->first_row, entry.column, 0)] =
            entry.value;
    }
}

static Status give_point(Context *context, const ProblemFile *file, Solution *solution, double *point) {
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(listed_free) Listed listed = listed_shape(&pool, file);
    const int64_t *first = number_sections(&pool, file->sections);
    TRY(agree(context));
    TRY(solution_expand(context, &file->problem, solution));
    SCOPED(entries_free) Entries y = {0};
    entries_of_range(context, constraint_range(context, &file->problem), solution->y, &y);
    TRY(list_cbf_solution(context, file, &(Digits){0, y, solution->x, solution->s}, &listed));
    const int64_t count = first[file->sections.count];
    scatter(file->sections, first, &listed.values, point);
    scatter(file->sections, first, &listed.multipliers, point + count);
    double *variables = point + count - listed.variable_count;
    array_zero(listed.variable_count, variables);
    for (int64_t k = 0; k < listed.variables.count; k++) {
        variables[listed.variables.items[k].row] = listed.variables.items[k].value;
    }
    comm_reduce(context, point, 2 * count, MPI_SUM);
    return OK;
}

int sdpmpi_python_solve_model(sdpmpi_solver *solver, const double *guess, int is_stale, const double *earlier,
                              double *point) {
    Context *context = begin_call(solver);
    if ((guess && take_guess(context, &solver->file, guess, &solver->start) != OK) ||
        (earlier && take_guess(context, &solver->file, earlier, &solver->earlier_start) != OK)) {
        return code_of(context->error);
    }
    solver->follows_precedent = guess;
    solver->start_is_stale = is_stale;
    sdpmpi_keep_y(solver, 0);
    if (sdpmpi_solve(solver) == SDPMPI_OK && !is_dry_run(&solver->options)) {
        give_point(context, &solver->file, &solver->solution, point);
    }
    return code_of(context->error);
}
