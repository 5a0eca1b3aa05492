#include "schur/analysis.h"

#include "base/team.h"
#include "schur/fill.h"
#include "schur/incidence.h"
#include "schur/kernel.h"

#include <math.h>
#include <stdlib.h>

/* Below this order a dense factorisation takes a few milliseconds. */
enum {
    LEAST_SPARSE_ORDER = 500
};

static const double LARGEST_SMALL_FACTOR = 1.5e6;

static void add_vector_load(Incidence incidence, double dense_count, BlockLoad *load) {
    const SchurForm form = schur_form_of(incidence.spec);
    double products = 0;
    for (int row = 0; row < incidence.spec.order && form.diagonals > 0; row++) {
        const double met = (double)incidence.met[row];
        load->borders += met > dense_count;
        products += met > dense_count ? met : met * (met + 1) / 2;
    }
    if (!incidence.whole) {
        load->borders += form.terms;
        load->positive_borders = form.negative_terms;
        load->products = products;
    }
    load->cost =
        vector_column_cost(load->entries, products + form.terms * (incidence.whole ? load->products / 4 : 0));
}

static BlockLoad load_of(Incidence incidence, const Entries *entries, double dense_count) {
    const BlockSpec spec = incidence.spec;
    const ConeTraits *traits = traits_of(spec.kind);
    BlockLoad load = {incidence.constraints, (double)(incidence.end - incidence.first),
                      .products = incidence.constraints * (incidence.constraints + 1) / 2};
    if (!traits->on_blas) {
        add_vector_load(incidence, dense_count, &load);
        return load;
    }
    for (int64_t i = incidence.first, next = 0; i < incidence.end; i = next) {
        next = entries_matrix_end(entries, i);
        const ColumnSize size = {
            .order = (double)spec.order * traits->parts,
            .terms = fmin((double)(next - i), spec.order) * traits->parts,
            .own_entries = (double)(next - i),
            .later_entries = load.entries / 2,
            .later_constraints = load.constraints / 2,
        };
        load.cost += matrix_column_cost(size);
    }
    return load;
}

typedef struct {
    double entries;
    int constraint;
} Weight;

static int heavier_first(const void *a, const void *b) {
    const Weight *first = a;
    const Weight *second = b;
    if (first->entries != second->entries) {
        return first->entries > second->entries ? -1 : 1;
    }
    return first->constraint - second->constraint;
}

/* A column of M pairs its constraint with all later ones, at a cost that grows with their entries but is
 * capped in its own. So the heavy constraints go first. */
static Status order_by_weight(Pool *scratch, const Problem *problem, int *position) {
    const int m = (int)problem->constraint_count;
    double *counts = NEW(scratch, double, m + 1);
    Weight *weights = NEW(scratch, Weight, m);
    TRY(agree(scratch->context));
    for (int64_t i = 0; i < problem->entries.count; i++) {
        const Entry *entry = &problem->entries.items[i];
        counts[entry->matrix] += traits_of(problem->blocks[entry->block].kind)->on_blas;
    }
    team_reduce(scratch->context, counts, m + 1, MPI_SUM);
    for (int i = 0; i < m; i++) {
        weights[i] = (Weight){counts[i + 1], i};
    }
    qsort(weights, (size_t)m, sizeof *weights, heavier_first);
    for (int i = 0; i < m; i++) {
        position[weights[i].constraint] = i;
    }
    return OK;
}

/* MUMPS spends most of a very sparse factorisation on moving entries, not on arithmetic. */
static Status choose_backend(Context *context, const Problem *problem, BackendKind wanted, int ranks,
                             Analysis *analysis) {
    const double m = analysis->constraints;
    const double dense_count = fmax(100, 4 * sqrt(m));
    Fill fill = {INFINITY, INFINITY};
    if (wanted >= BACKEND_SPARSE || (wanted == BACKEND_AUTO && m >= LEAST_SPARSE_ORDER)) {
        TRY(predict_fill(context, problem, dense_count, ranks, analysis->position, &fill));
    }
    const double dense_cost = m * m * (m / 3 + 60);
    fill = (Fill){fmin(fill.entries, m * m / 2), fmin(fill.flops, m * m * m / 3)};
    const double mumps_cost = 2 * fill.flops + 2500 * fill.entries + 3e4 * m;
    const double small_cost = 25 * fill.flops + 500 * fill.entries;
    const bool small = wanted != BACKEND_MUMPS && fill.entries < LARGEST_SMALL_FACTOR &&
                       small_cost * fmin(ranks, 4) < 1.2 * mumps_cost;
    const double sparse_cost = small ? small_cost : mumps_cost;
    const bool sparse =
        m > 0 && (wanted >= BACKEND_SPARSE || (wanted == BACKEND_AUTO && sparse_cost < dense_cost));
    analysis->backend = sparse ? BACKEND_SPARSE : BACKEND_DENSE;
    analysis->small = sparse && small;
    analysis->dense_count = sparse ? dense_count : INFINITY;
    analysis->factor_entries = sparse ? fill.entries : m * m;
    analysis->factor_flops = sparse ? fill.flops : m * m * m / 3;
    analysis->factor_cost = sparse ? sparse_cost : dense_cost;
    analysis->solve_cost = sparse ? 200 * fill.entries + (small ? 1e3 : 1e4) * m : 40 * m * m;
    return OK;
}

static Status measure_loads(Pool *pool, const Problem *problem, Analysis *analysis) {
    Context *context = pool->context;
    const Entries *entries = &problem->entries;
    int64_t *workspace = incidence_workspace(pool, problem);
    TRY(agree(context));
    for (int64_t first = 0; first < entries->count;) {
        const Incidence incidence = count_incidence(problem, first, analysis->dense_count, workspace);
        analysis->loads[entries->items[first].block] = load_of(incidence, entries, analysis->dense_count);
        first = incidence.end;
    }
    team_reduce(context, (double *)analysis->loads,
                problem->block_count * (int64_t)(sizeof(BlockLoad) / sizeof(double)), MPI_SUM);
    analysis->order = analysis->constraints;
    for (int64_t block = 0; block < problem->block_count; block++) {
        analysis->entries += analysis->loads[block].entries;
        analysis->assembly_cost += analysis->loads[block].cost;
        analysis->first_border[block] = analysis->order;
        analysis->order += (int)analysis->loads[block].borders;
        analysis->negative_pivots +=
            (int)(analysis->loads[block].borders - analysis->loads[block].positive_borders);
    }
    return OK;
}

Status analyse(Pool *pool, const Problem *problem, BackendKind wanted, int ranks, Analysis *analysis) {
    Context *context = pool->context;
    *analysis = (Analysis){
        .constraints = (int)problem->constraint_count,
        .position = NEW(pool, int, problem->constraint_count),
        .first_border = NEW(pool, int, problem->block_count),
        .loads = NEW(pool, BlockLoad, problem->block_count),
    };
    TRY(agree(context));
    TRY(choose_backend(context, problem, wanted, ranks, analysis));
    TRY(measure_loads(pool, problem, analysis));
    if (analysis->backend == BACKEND_SPARSE) {
        return OK;
    }
    Pool scratch = {.context = context};
    const Status status = order_by_weight(&scratch, problem, analysis->position);
    pool_release(&scratch);
    return status;
}

bool is_shared(const Analysis *analysis, const Problem *problem, const Ownership *ownership, int64_t block) {
    const BlockLoad load = analysis->loads[block];
    const BlockSpec spec = problem->blocks[block];
    if (ownership->ranks == 1 || load.constraints == 0) {
        return false;
    }
    const bool costly = load.cost > analysis->assembly_cost / ownership->ranks / 16;
    if (!traits_of(spec.kind)->on_blas) {
        return analysis->backend == BACKEND_DENSE && costly &&
               load.products > 8 * load.entries * ownership->ranks;
    }
    const double scaling_size = (double)spec.order * spec.order * ownership->ranks;
    const bool cheaper_to_send_scaling =
        analysis->backend == BACKEND_DENSE && load.products > 4 * scaling_size;
    return ownership->owners[block].ranks > 1 || costly || cheaper_to_send_scaling;
}
