#include "schur/assembly/assembly.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "base/rates.h"
#include "base/simd.h"

static Status build_pieces(Assembly *assembly, const Problem *problem, const SchurStructure *structure,
                           const Entries *entries, Pass *pass) {
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_block_end(entries, first);
        const int32_t block = entries->items[first].block;
        const Border border = {has_border(structure) ? structure->first_border[block] : 0,
                               structure->dense_count};
        const BlockSpec spec = problem->blocks[block];
        TRY(kernel_for(schur_form_of(spec))
                ->build(&assembly->pool, spec, border, entries->items + first, end - first,
                        &pass->pieces[pass->count]));
        pass->count++;
    }
    return OK;
}

static int owner_of(const Entry *entry, const void *data) {
    return ((const Ownership *)data)->owners[entry->block].first_rank;
}

/* The entries of A on this rank that belong to shared, or to private, blocks. */
static Status select_entries(const Space *space, const Problem *problem, const SchurStructure *structure,
                             bool shared, Entries *selected) {
    const Entries *entries = &problem->entries;
    selected->count = 0;
    reserve(space->context, &selected->items, &selected->capacity, entries->count, sizeof(Entry));
    TRY(agree(space->context));
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_block_end(entries, first);
        if ((crew_of(structure, entries->items[first].block).count > 0) != shared) {
            continue;
        }
        for (const Entry *entry = entries->items + first; entry < entries->items + end; entry++) {
            if (entry->matrix != OBJECTIVE) {
                selected->items[selected->count++] = *entry;
            }
        }
    }
    return OK;
}

/* Gives the entries their columns of M, and sorts them. */
static Status sort_by_column(Context *context, const SchurStructure *structure, Entries *entries) {
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_matrix_end(entries, first);
        const int column = assembled_position(structure, entries->items[first].matrix - 1);
        for (int64_t i = first; i < end; i++) {
            entries->items[i].matrix = column;
        }
    }
    entries_sort(context, entries);
    return agree(context);
}

static Status collect_own_pieces(Assembly *assembly, const Problem *problem,
                                 const SchurStructure *structure) {
    const Space *space = assembly->space;
    SCOPED(entries_free) Entries mine = {0};
    TRY(select_entries(space, problem, structure, false, &mine));
    TRY(entries_send(space->context, &mine, owner_of, space->ownership, &mine));
    TRY(sort_by_column(space->context, structure, &mine));
    build_pieces(assembly, problem, structure, &mine, &assembly->own);
    return agree(space->context);
}

static int member_for(const Entry *entry, const void *structure) {
    const Crew crew = crew_of(structure, entry->block);
    return crew.first + (crew.count > 1 ? entry->block % crew.count : 0);
}

/* One member sorts a block's entries, and passes them to the others. */
static Status collect_shared_pieces(Assembly *assembly, const Problem *problem,
                                    const SchurStructure *structure) {
    Context *context = assembly->space->context;
    SCOPED(entries_free) Entries mine = {0};
    SCOPED(entries_free) Entries received = {0};
    TRY(select_entries(assembly->space, problem, structure, true, &mine));
    TRY(entries_send(context, &mine, member_for, structure, &mine));
    TRY(sort_by_column(context, structure, &mine));
    SCOPED(team_dissolve) Context crew = team_split(context, assembly->crew.first);
    int64_t *counts = NEW(&assembly->pool, int64_t, crew.size);
    reserve(context, &received.items, &received.capacity, (int64_t)team_max(&crew, (double)mine.count),
            sizeof(Entry));
    TRY(agree(context));
    team_gather_all(&crew, &mine.count, sizeof mine.count, counts);
    for (int member = 0; member < crew.size; member++) {
        Entries *entries = member == crew.rank ? &mine : &received;
        entries->count = counts[member];
        team_broadcast(&crew, entries->items, (size_t)entries->count * sizeof(Entry), member);
        build_pieces(assembly, problem, structure, entries, &assembly->shared);
    }
    return agree(context);
}

static void sum_column_costs(int order, Pass *pass) {
    array_zero(order, pass->column_cost);
    for (const Piece *piece = pass->pieces; piece < pass->pieces + pass->count; piece++) {
        for (int task = 0; task < piece->task_count; task++) {
            pass->column_cost[piece->columns[piece->tasks[task]]] +=
                kernel_for(piece->form)->task_cost(piece, piece->tasks[task]);
        }
    }
}

/* -1 if there is none. */
static int idlest(const double *loads, Crew crew) {
    int best = -1;
    for (int rank = crew.first; rank < crew.first + crew.count; rank++) {
        best = best < 0 || loads[rank] < loads[best] ? rank : best;
    }
    return best;
}

static Crew storing_members(const Layout *layout, int column, Crew crew) {
    const int height = layout ? layout->down.places : 0;
    const int top = layout ? cycle_owner(layout->across, column) * height : 0;
    const int first = MAX(top, crew.first);
    return (Crew){first, MIN(top + height, crew.first + crew.count) - first};
}

/* Marks columns of M with the member that should assemble them; see is_assembled_by_holders(). */
static void find_holders(const Assembly *assembly, Crew *holders) {
    const Ownership *ownership = assembly->space->ownership;
    const Crew crew = assembly->crew;
    const Pass *pass = &assembly->shared;
    for (const Piece *piece = pass->pieces; piece < pass->pieces + pass->count; piece++) {
        const Owners owners = ownership->owners[piece->block];
        if (!is_assembled_by_holders(piece->form, owners, piece->count)) {
            continue;
        }
        for (int j = 0; j < piece->count; j++) {
            const int column = piece->pairs[piece->start[j]].q;
            const int holder =
                owners.first_rank + cycle_owner((Cycle){ownership->tile, owners.ranks, 0}, column);
            holders[piece->columns[j]] =
                (Crew){holder, holder >= crew.first && holder < crew.first + crew.count};
        }
    }
}

/* A run of columns goes to a rank that has its data, or else to one that will store it, unless those ranks
 * have their share already, or are this part of one ahead. So every rank gets early and late columns, whose
 * costs are misjudged in different ways. */
static const double MOST_LEAD = 0.2;

static Status deal_columns(Assembly *assembly, const Layout *layout) {
    Context *context = assembly->space->context;
    const Crew crew = assembly->crew;
    Pass *pass = &assembly->shared;
    double *loads = NEW(&assembly->pool, double, context->size);
    bool *mine = NEW(&assembly->pool, bool, assembly->order);
    Crew *holders = NEW(&assembly->pool, Crew, assembly->order);
    TRY(agree(context));
    find_holders(assembly, holders);
    sum_column_costs(assembly->order, pass);
    const double share = array_sum(assembly->order, pass->column_cost) / crew.count;
    int run = LANES;
    while (run > 1 && assembly->order / run < 8 * crew.count) {
        run /= 2;
    }
    double dealt = 0;
    for (int first = 0; first < assembly->order; first += run) {
        const int count = MIN(run, assembly->order - first);
        const double cost = array_sum(count, pass->column_cost + first);
        int worker =
            idlest(loads, holders[first].count > 0 ? holders[first] : storing_members(layout, first, crew));
        if (worker < 0 || loads[worker] + cost / 2 > MIN(share, dealt / crew.count + MOST_LEAD * share)) {
            worker = idlest(loads, crew);
        }
        loads[worker] += cost;
        dealt += cost;
        for (int column = first; column < first + count; column++) {
            mine[column] = worker == context->rank;
        }
    }
    for (Piece *piece = pass->pieces; piece < pass->pieces + pass->count; piece++) {
        piece->task_count = 0;
        for (int j = 0; j < piece->count; j++) {
            if (mine[piece->columns[j]]) {
                piece->tasks[piece->task_count++] = j;
            }
        }
    }
    return OK;
}

static Status prepare_workspace(Assembly *assembly) {
    Context *context = assembly->space->context;
    int64_t work_length = 0;
    int64_t table_length = 0;
    Pass *passes[] = {&assembly->own, &assembly->shared};
    for (int i = 0; i < COUNT_OF(passes); i++) {
        Pass *pass = passes[i];
        sum_column_costs(assembly->order, pass);
        pass->empty = team_all(context, pass->count == 0);
        for (const Piece *piece = pass->pieces; piece < pass->pieces + pass->count; piece++) {
            work_length = MAX(work_length, kernel_for(piece->form)->work_length(piece));
            table_length = MAX(table_length, 2 * (int64_t)piece->form.width);
        }
    }
    assembly->work = NEW(&assembly->pool, double, work_length);
    assembly->table = NEW(&assembly->pool, const double *, table_length);
    return agree(context);
}

static Status share_blocks(Assembly *assembly, const Problem *problem, const SchurStructure *structure,
                           const Layout *layout) {
    const Space *space = assembly->space;
    const int rank = space->context->rank;
    int64_t count = 0;
    for (const Crew *crew = structure->crews; crew < structure->crews + problem->block_count; crew++) {
        if (rank >= crew->first && rank < crew->first + crew->count) {
            assembly->crew = *crew;
            count++;
        }
    }
    Pass *pass = &assembly->shared;
    pass->pieces = NEW(&assembly->pool, Piece, count);
    TRY(collect_shared_pieces(assembly, problem, structure));
    TRY(deal_columns(assembly, layout));
    return replicas_create(&assembly->pool, space, pass->pieces, pass->count, &assembly->replicas);
}

Status assembly_create(const Space *space, const Problem *problem, const SchurStructure *structure,
                       const Layout *layout, Assembly *assembly) {
    *assembly =
        (Assembly){.space = space, .pool = {.context = space->context}, .order = assembled_order(structure)};
    Pool *pool = &assembly->pool;
    assembly->own =
        (Pass){NEW(pool, Piece, space->block_count), .column_cost = NEW(pool, double, assembly->order)};
    assembly->shared = (Pass){NEW(pool, Piece, 0), .column_cost = NEW(pool, double, assembly->order)};
    TRY(collect_own_pieces(assembly, problem, structure));
    TRY(structure->crews ? share_blocks(assembly, problem, structure, layout) : OK);
    return prepare_workspace(assembly);
}

void assembly_destroy(Assembly *assembly) {
    pool_release(&assembly->pool);
}

/* The first task whose column is at least `column`. */
static int task_from(const Piece *piece, int column) {
    int low = 0;
    for (int high = piece->task_count; low < high;) {
        const int middle = low + (high - low) / 2;
        if (piece->columns[piece->tasks[middle]] < column) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static int window_end(const Assembly *assembly, const Pass *pass, int first, Sink *sink) {
    int end = first;
    for (double cost = 0; end < assembly->order && cost < COST_OF_A_WINDOW;
         cost += pass->column_cost[end++]) {
        if (pass->column_cost[end] > 0 && sink->admit && !sink->admit(sink, end)) {
            break;
        }
    }
    return end;
}

static void shift_diagonal(const Piece *piece, Factors factors, int first, int end, double shift,
                           Sink *sink) {
    const SchurKernel *kernel = kernel_for(piece->form);
    for (int task = first; shift > 0 && kernel->gross_diagonal && task < end; task++) {
        const int *column = &piece->columns[piece->tasks[task]];
        const double gross = kernel->gross_diagonal(piece, factors, piece->tasks[task]);
        sink->add(sink, (Contribution){*column, column, &gross, 1, 1, shift});
    }
}

/* Each rank has its own windows. With common ones, ranks whose columns lie apart would take turns. */
static bool run_pass(Assembly *assembly, const Pass *pass, double shift, Sink *sink) {
    Context *context = assembly->space->context;
    double least_done = pass->empty;
    for (int first = 0, end = 0; least_done < 1; first = end) {
        end = window_end(assembly, pass, first, sink);
        for (int64_t i = 0; i < pass->count; i++) {
            const Piece *piece = &pass->pieces[i];
            const int first_task = task_from(piece, first);
            const int end_task = task_from(piece, end);
            if (first_task < end_task) {
                const Factors factors = pass == &assembly->shared
                                            ? assembly->replicas.factors[i]
                                            : own_factors(assembly->space, piece, assembly->table);
                kernel_for(piece->form)->run(piece, factors, first_task, end_task, assembly->work, sink);
                shift_diagonal(piece, factors, first_task, end_task, shift, sink);
            }
        }
        context->flops += array_sum(end - first, pass->column_cost + first);
        if (sink->flush) {
            sink->flush(sink);
        }
        least_done = team_min(context, end == assembly->order ? 1 : (double)end / assembly->order);
        if (least_done < 1 && pause_for_stop(context, "assembling", least_done)) {
            return false;
        }
    }
    return true;
}

bool assemble(Assembly *assembly, double shift, Sink *sink) {
    Clock *clock = &assembly->space->context->clock;
    const Phase before = clock_enter(clock, PHASE_ASSEMBLY);
    if (!assembly->shared.empty) {
        replicas_refresh(&assembly->replicas);
    }
    const bool finished =
        run_pass(assembly, &assembly->own, shift, sink) && run_pass(assembly, &assembly->shared, shift, sink);
    clock_enter(clock, before);
    return finished;
}
