#include "schur/assembly/assembly.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "base/rates.h"
#include "base/simd.h"

static Status build_block_data(Assembly *assembly, const Problem *problem, const SchurStructure *structure,
                               const Entries *entries, Pass *pass) {
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_block_end(entries, first);
        const int32_t block = entries->items[first].block;
        const Border border = {has_border(structure) ? structure->first_border[block] : 0,
                               structure->dense_count};
        const BlockSpec spec = problem->blocks[block];
        TRY(formulas_for(schur_form_of(spec))
                ->build(&assembly->pool, spec, border, entries->items + first, end - first,
                        &pass->blocks_data[pass->count]));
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
        if ((assemblers_of(structure, entries->items[first].block).count > 0) != shared) {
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

static Status collect_own_block_data(Assembly *assembly, const Problem *problem,
                                     const SchurStructure *structure) {
    const Space *space = assembly->space;
    SCOPED(entries_free) Entries mine = {0};
    TRY(select_entries(space, problem, structure, false, &mine));
    TRY(entries_send(space->context, &mine, owner_of, space->ownership, &mine));
    TRY(sort_by_column(space->context, structure, &mine));
    build_block_data(assembly, problem, structure, &mine, &assembly->own);
    return agree(space->context);
}

static int member_for(const Entry *entry, const void *structure) {
    const AssemblyGroup assemblers = assemblers_of(structure, entry->block);
    return assemblers.first + (assemblers.count > 1 ? entry->block % assemblers.count : 0);
}

/* One member sorts a block's entries, and passes them to the others. */
static Status collect_shared_block_data(Assembly *assembly, const Problem *problem,
                                        const SchurStructure *structure) {
    Context *context = assembly->space->context;
    SCOPED(entries_free) Entries mine = {0};
    SCOPED(entries_free) Entries received = {0};
    TRY(select_entries(assembly->space, problem, structure, true, &mine));
    TRY(entries_send(context, &mine, member_for, structure, &mine));
    TRY(sort_by_column(context, structure, &mine));
    SCOPED(comm_dissolve) Context assemblers = comm_split(context, assembly->assemblers.first);
    int64_t *counts = NEW(&assembly->pool, int64_t, assemblers.size);
    reserve(context, &received.items, &received.capacity, (int64_t)comm_max(&assemblers, (double)mine.count),
            sizeof(Entry));
    TRY(agree(context));
    comm_gather_all(&assemblers, &mine.count, sizeof mine.count, counts);
    for (int member = 0; member < assemblers.size; member++) {
        Entries *entries = member == assemblers.rank ? &mine : &received;
        entries->count = counts[member];
        comm_broadcast(&assemblers, entries->items, (size_t)entries->count * sizeof(Entry), member);
        build_block_data(assembly, problem, structure, entries, &assembly->shared);
    }
    return agree(context);
}

static void sum_column_costs(int order, Pass *pass) {
    array_zero(order, pass->column_cost);
    for (const BlockData *block_data = pass->blocks_data; block_data < pass->blocks_data + pass->count;
         block_data++) {
        for (int task = 0; task < block_data->task_count; task++) {
            pass->column_cost[block_data->columns[block_data->tasks[task]]] +=
                formulas_for(block_data->form)->task_cost(block_data, block_data->tasks[task]);
        }
    }
}

/* -1 if there is none. */
static int idlest(const double *loads, AssemblyGroup assemblers) {
    int best = -1;
    for (int rank = assemblers.first; rank < assemblers.first + assemblers.count; rank++) {
        best = best < 0 || loads[rank] < loads[best] ? rank : best;
    }
    return best;
}

static AssemblyGroup storing_members(const Layout *layout, int column, AssemblyGroup assemblers) {
    const int height = layout ? layout->down.places : 0;
    const int top = layout ? cycle_owner(layout->across, column) * height : 0;
    const int first = MAX(top, assemblers.first);
    return (AssemblyGroup){first, MIN(top + height, assemblers.first + assemblers.count) - first};
}

/* Marks columns of M with the member that should assemble them; see is_assembled_by_holders(). */
static void find_holders(const Assembly *assembly, AssemblyGroup *holders) {
    const Ownership *ownership = assembly->space->ownership;
    const AssemblyGroup assemblers = assembly->assemblers;
    const Pass *pass = &assembly->shared;
    for (const BlockData *block_data = pass->blocks_data; block_data < pass->blocks_data + pass->count;
         block_data++) {
        const Owners owners = ownership->owners[block_data->block];
        if (!is_assembled_by_holders(block_data->form, owners, block_data->count)) {
            continue;
        }
        for (int j = 0; j < block_data->count; j++) {
            const int column = block_data->pairs[block_data->start[j]].q;
            const int holder =
                owners.first_rank + cycle_owner((Cycle){ownership->tile, owners.ranks, 0}, column);
            holders[block_data->columns[j]] = (AssemblyGroup){
                holder, holder >= assemblers.first && holder < assemblers.first + assemblers.count};
        }
    }
}

/* A run of columns goes to a rank that has its data, or else to one that will store it, unless those ranks
 * have their share already, or are this part of one ahead. So every rank gets early and late columns, whose
 * costs are misjudged in different ways. */
static const double MOST_LEAD = 0.2;

static Status deal_columns(Assembly *assembly, const Layout *layout) {
    Context *context = assembly->space->context;
    const AssemblyGroup assemblers = assembly->assemblers;
    Pass *pass = &assembly->shared;
    double *loads = NEW(&assembly->pool, double, context->size);
    bool *mine = NEW(&assembly->pool, bool, assembly->order);
    AssemblyGroup *holders = NEW(&assembly->pool, AssemblyGroup, assembly->order);
    TRY(agree(context));
    find_holders(assembly, holders);
    sum_column_costs(assembly->order, pass);
    const double share = array_sum(assembly->order, pass->column_cost) / assemblers.count;
    int run = LANES;
    while (run > 1 && assembly->order / run < 8 * assemblers.count) {
        run /= 2;
    }
    double dealt = 0;
    for (int first = 0; first < assembly->order; first += run) {
        const int count = MIN(run, assembly->order - first);
        const double cost = array_sum(count, pass->column_cost + first);
        int worker = idlest(loads, holders[first].count > 0 ? holders[first]
                                                            : storing_members(layout, first, assemblers));
        if (worker < 0 ||
            loads[worker] + cost / 2 > MIN(share, dealt / assemblers.count + MOST_LEAD * share)) {
            worker = idlest(loads, assemblers);
        }
        loads[worker] += cost;
        dealt += cost;
        for (int column = first; column < first + count; column++) {
            mine[column] = worker == context->rank;
        }
    }
    for (BlockData *block_data = pass->blocks_data; block_data < pass->blocks_data + pass->count;
         block_data++) {
        block_data->task_count = 0;
        for (int j = 0; j < block_data->count; j++) {
            if (mine[block_data->columns[j]]) {
                block_data->tasks[block_data->task_count++] = j;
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
        pass->empty = comm_all(context, pass->count == 0);
        for (const BlockData *block_data = pass->blocks_data; block_data < pass->blocks_data + pass->count;
             block_data++) {
            work_length = MAX(work_length, formulas_for(block_data->form)->work_length(block_data));
            table_length = MAX(table_length, 2 * (int64_t)block_data->form.width);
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
    for (const AssemblyGroup *assemblers = structure->assembly_groups;
         assemblers < structure->assembly_groups + problem->block_count; assemblers++) {
        if (rank >= assemblers->first && rank < assemblers->first + assemblers->count) {
            assembly->assemblers = *assemblers;
            count++;
        }
    }
    Pass *pass = &assembly->shared;
    pass->blocks_data = NEW(&assembly->pool, BlockData, count);
    TRY(collect_shared_block_data(assembly, problem, structure));
    TRY(deal_columns(assembly, layout));
    return replicas_create(&assembly->pool, space, pass->blocks_data, pass->count, &assembly->replicas);
}

Status assembly_create(const Space *space, const Problem *problem, const SchurStructure *structure,
                       const Layout *layout, Assembly *assembly) {
    *assembly =
        (Assembly){.space = space, .pool = {.context = space->context}, .order = assembled_order(structure)};
    Pool *pool = &assembly->pool;
    assembly->own =
        (Pass){NEW(pool, BlockData, space->block_count), .column_cost = NEW(pool, double, assembly->order)};
    assembly->shared = (Pass){NEW(pool, BlockData, 0), .column_cost = NEW(pool, double, assembly->order)};
    TRY(collect_own_block_data(assembly, problem, structure));
    TRY(structure->assembly_groups ? share_blocks(assembly, problem, structure, layout) : OK);
    return prepare_workspace(assembly);
}

void assembly_destroy(Assembly *assembly) {
    pool_release(&assembly->pool);
}

/* The first task whose column is at least `column`. */
static int task_from(const BlockData *block_data, int column) {
    int low = 0;
    for (int high = block_data->task_count; low < high;) {
        const int middle = low + (high - low) / 2;
        if (block_data->columns[block_data->tasks[middle]] < column) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static int window_end(const Assembly *assembly, const Pass *pass, int first, AssemblyTarget *target) {
    int end = first;
    for (double cost = 0; end < assembly->order && cost < COST_OF_A_WINDOW;
         cost += pass->column_cost[end++]) {
        if (pass->column_cost[end] > 0 && target->admit && !target->admit(target, end)) {
            break;
        }
    }
    return end;
}

static void shift_diagonal(const BlockData *block_data, Factors factors, int first, int end, double shift,
                           AssemblyTarget *target) {
    const SchurFormulas *kernel = formulas_for(block_data->form);
    for (int task = first; shift > 0 && kernel->gross_diagonal && task < end; task++) {
        const int *column = &block_data->columns[block_data->tasks[task]];
        const double gross = kernel->gross_diagonal(block_data, factors, block_data->tasks[task]);
        target->add(target, (Contribution){*column, column, &gross, 1, 1, shift});
    }
}

/* Each rank has its own windows. With common ones, ranks whose columns lie apart would take turns. */
static bool run_pass(Assembly *assembly, const Pass *pass, double shift, AssemblyTarget *target) {
    Context *context = assembly->space->context;
    double least_done = pass->empty;
    for (int first = 0, end = 0; least_done < 1; first = end) {
        end = window_end(assembly, pass, first, target);
        for (int64_t i = 0; i < pass->count; i++) {
            const BlockData *block_data = &pass->blocks_data[i];
            const int first_task = task_from(block_data, first);
            const int end_task = task_from(block_data, end);
            if (first_task < end_task) {
                const Factors factors = pass == &assembly->shared
                                            ? assembly->replicas.factors[i]
                                            : own_factors(assembly->space, block_data, assembly->table);
                formulas_for(block_data->form)
                    ->run(block_data, factors, first_task, end_task, assembly->work, target);
                shift_diagonal(block_data, factors, first_task, end_task, shift, target);
            }
        }
        context->flops += array_sum(end - first, pass->column_cost + first);
        if (target->flush) {
            target->flush(target);
        }
        least_done = comm_min(context, end == assembly->order ? 1 : (double)end / assembly->order);
        if (least_done < 1 && pause_for_stop(context, "assembling", least_done)) {
            return false;
        }
    }
    return true;
}

bool assemble(Assembly *assembly, double shift, AssemblyTarget *target) {
    Clock *clock = &assembly->space->context->clock;
    const Phase before = clock_enter(clock, PHASE_ASSEMBLY);
    if (!assembly->shared.empty) {
        replicas_refresh(&assembly->replicas);
    }
    const bool finished = run_pass(assembly, &assembly->own, shift, target) &&
                          run_pass(assembly, &assembly->shared, shift, target);
    clock_enter(clock, before);
    return finished;
}
