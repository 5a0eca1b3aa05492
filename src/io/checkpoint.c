#include "io/checkpoint.h"

#include "base/comm/comm.h"
#include "base/hash.h"
#include "base/pool.h"
#include "io/output.h"
#include "io/shared_file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "checkpoints are little-endian");

enum {
    VERSION_OF_DOUBLES = 1,
    VERSION_OF_DIGITS = 2,
    LISTS_OF_DOUBLES = 3 * CHECKPOINT_POINTS, /* These are x and s of each point, and then their factors. */
    LISTS = LISTS_OF_DOUBLES + 3,             /* The terms of the first point's y, x and s follow. */
    POWER_UNIT = 1 << 16,
};

static const char MAGIC[8] = {'S', 'D', 'P', 'M', 'P', 'I', 'C', 'K'};

typedef struct {
    char magic[8];
    uint64_t version;
    uint64_t checksum; /* It covers all that follows it. */
    uint64_t fingerprint;
    int64_t constraint_count;
    int64_t record_count;
    SolverState state;
} Header;

typedef struct {
    int32_t block;
    int32_t row;
    int32_t column;
    int32_t tag; /* This is part + 8 list + POWER_UNIT power. */
    double value;
} Record;

_Static_assert(sizeof(Header) == 216 && sizeof(Record) == 24, "the format is fixed");

static uint64_t hash_entry(const Entry *e) {
    const uint64_t place =
        hash_integer(hash_integer(hash_integer((uint64_t)e->block, e->matrix), e->row), e->column);
    return hash_real(hash_integer(place, (int)e->part), e->value);
}

/* The ranks take the rows in turn. */
static uint64_t hash_rank_one(const Context *context, const RankOne *rank_one, int32_t order) {
    uint64_t hash = 0;
    for (int32_t row = context->rank; row < order; row += context->size) {
        for (int32_t column = row; column < order; column++) {
            const Entry e = {0, rank_one->matrix, row, column,
                             .value = outer_entry(rank_one->product, row, column)};
            hash += e.value != 0 ? hash_entry(&e) : 0;
        }
    }
    return hash;
}

uint64_t problem_fingerprint(Context *context, const Problem *problem) {
    uint64_t hash = 0;
    for (int64_t i = 0; i < problem->entries.count; i++) {
        hash += hash_entry(&problem->entries.items[i]);
    }
    for (EACH_RANK_ONE(rank_one, problem)) {
        hash += hash_rank_one(context, rank_one, problem->blocks->order);
    }
    comm_reduce_as(context, &hash, 1, MPI_UINT64_T, MPI_SUM);
    for (int64_t block = 0; block < problem->block_count; block++) {
        hash = hash_integer(hash_integer(hash, problem->blocks[block].kind), problem->blocks[block].order);
    }
    const Range range = constraint_range(context, problem);
    for (int rank = 0; rank < range_ranks(range.total, context->size);
         rank++) { /* the format makes it a chain */
        for (int64_t i = 0; rank == context->rank && i < range.count; i++) {
            hash = hash_real(hash, problem->b[i]);
        }
        comm_broadcast(context, &hash, sizeof hash, rank);
    }
    return hash;
}

/* A stretch of the file that this rank moves. */
typedef struct {
    int64_t offset;
    int64_t bytes;
    void *data;
} Stretch;

/* Each word is hashed with its offset and the hashes are summed, so the ranks can share the work in any way.
 */
static uint64_t checksum_of(Stretch stretch) {
    uint64_t sum = 0;
    for (int64_t i = 0; i < stretch.bytes; i += 8) {
        uint64_t word = 0;
        memcpy(&word, (const char *)stretch.data + i, sizeof word);
        sum += stretch.offset + i < (int64_t)offsetof(Header, fingerprint)
                   ? 0
                   : hash_bits((uint64_t)(stretch.offset + i), word);
    }
    return sum;
}

static Status read_stretch(const SharedFile *file, Stretch stretch) {
    return shared_file_read(file, stretch.offset, stretch.data, stretch.bytes);
}

static Stretch y_stretch(Range range, int point, double *y) {
    return (Stretch){(int64_t)sizeof(Header) + 8 * (range.total * point + range.first), 8 * range.count, y};
}

static Stretch record_stretch(int64_t m, int64_t first, int64_t count, Record *records) {
    return (Stretch){(int64_t)sizeof(Header) + 8 * m * CHECKPOINT_POINTS + first * (int64_t)sizeof(Record),
                     count * (int64_t)sizeof(Record), records};
}

static Entries *list_at(Checkpoint *checkpoint, int list) {
    Digits *digits = &checkpoint->points[0].digits;
    if (list >= LISTS_OF_DOUBLES) {
        return (Entries *[]){&digits->y, &digits->x, &digits->s}[list - LISTS_OF_DOUBLES];
    }
    if (list >= 2 * CHECKPOINT_POINTS) {
        return &checkpoint->points[list - 2 * CHECKPOINT_POINTS].factor;
    }
    return list % 2 == PRIMAL ? &checkpoint->points[list / 2].x : &checkpoint->points[list / 2].s;
}

static int64_t list_records(const Checkpoint *checkpoint, Record *records) {
    int64_t count = 0;
    for (int list = 0; list < LISTS; list++) {
        const Entries *entries = list_at((Checkpoint *)checkpoint, list);
        for (int64_t i = 0; records && i < entries->count; i++) {
            const Entry e = entries->items[i];
            records[count + i] =
                (Record){e.block, e.row, e.column, (int32_t)e.part + 8 * list + POWER_UNIT * (int32_t)e.power,
                         e.value};
        }
        count += entries->count;
    }
    return count;
}

/* The rename is on disk only once the folder is. */
static bool put_in_place(const char *temporary, const char *path) {
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    if (rename(temporary, path) != 0) {
        return false;
    }
    const int folder = open(dirname(copy), O_RDONLY);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
    return true;
}

static bool write_stretches(Context *context, const char *path, const Stretch *stretches, int count) {
    SCOPED(shared_file_close) SharedFile file = shared_file_open(context, path, O_WRONLY, SAME_SIZE);
    bool written = file.descriptor >= 0;
    for (int i = 0; i < count; i++) {
        written =
            written && shared_file_write(&file, stretches[i].offset, stretches[i].data, stretches[i].bytes);
    }
    return comm_all(context, written && shared_file_sync(&file));
}

/* A temporary file is named PATH.TAG.part. */
enum {
    TAG_LENGTH = 16,
    TEMPORARY_CAPACITY = PATH_MAX + TAG_LENGTH + 8
};

/* A run that was killed may have left one. */
static void remove_temporaries(const char *path) {
    char copies[2][PATH_MAX];
    snprintf(copies[0], PATH_MAX, "%s", path);
    snprintf(copies[1], PATH_MAX, "%s", path);
    const char *name = basename(copies[0]);
    DIR *folder = opendir(dirname(copies[1]));
    if (!folder) {
        return;
    }
    for (const struct dirent *file = NULL; (file = readdir(folder));) {
        const char *rest = strncmp(file->d_name, name, strlen(name)) == 0 ? file->d_name + strlen(name) : "";
        if (*rest == '.' && strspn(rest + 1, "0123456789abcdef") == TAG_LENGTH &&
            strcmp(rest + 1 + TAG_LENGTH, ".part") == 0) {
            unlinkat(dirfd(folder), file->d_name, 0);
        }
    }
    closedir(folder);
}

/* Each has a new name. A node of NFS remembers what a name led to, and would else open the last checkpoint.
 */
static Status create_temporary(Context *context, const char *path, char *temporary) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    uint64_t tag = hash_integer(hash_integer((uint64_t)getpid(), now.tv_sec), now.tv_nsec);
    comm_broadcast(context, &tag, sizeof tag, 0);
    snprintf(temporary, TEMPORARY_CAPACITY, "%s.%0*" PRIx64 ".part", path, TAG_LENGTH, tag);
    if (context->rank == 0) {
        const int created = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (created < 0 || close(created) != 0) {
            fail(context, ERROR_WRITE, "%s: cannot write the checkpoint: %s", path, strerror(errno));
        }
    }
    return agree(context);
}

Status checkpoint_check_folder(Context *context, const char *path) {
    char temporary[TEMPORARY_CAPACITY];
    TRY(create_temporary(context, path, temporary));
    if (!write_stretches(context, temporary, NULL, 0)) {
        fail(context, ERROR_WRITE,
             "%s: some ranks cannot write to this checkpoint's folder; it must be on a file system that all "
             "nodes share",
             path);
    }
    if (context->rank == 0) {
        unlink(temporary);
    }
    return agree(context);
}

Status checkpoint_write(Context *context, const char *path, const Checkpoint *checkpoint) {
    const int64_t m = checkpoint->constraint_count;
    const int64_t own = list_records(checkpoint, NULL);
    SCOPED(pool_release) Pool pool = {.context = context};
    Record *records = NEW(&pool, Record, own);
    char temporary[TEMPORARY_CAPACITY];
    if (context->rank == 0) {
        remove_temporaries(path);
    }
    TRY(create_temporary(context, path, temporary));
    list_records(checkpoint, records);
    Header header = {{0},
                     checkpoint->points[0].digits.count > 0 ? VERSION_OF_DIGITS : VERSION_OF_DOUBLES,
                     0,
                     checkpoint->fingerprint,
                     m,
                     (int64_t)comm_sum(context, (double)own),
                     checkpoint->state};
    memcpy(header.magic, MAGIC, sizeof MAGIC);
    const Stretch stretches[] = {record_stretch(m, comm_sum_below(context, own), own, records),
                                 y_stretch(range_of(context, m), 0, checkpoint->points[0].y),
                                 y_stretch(range_of(context, m), 1, checkpoint->points[1].y),
                                 {0, sizeof header, &header}};
    const int count = COUNT_OF(stretches) - (context->rank != 0);
    for (int i = 0; i < count; i++) {
        header.checksum += checksum_of(stretches[i]);
    }
    comm_reduce_as(context, &header.checksum, 1, MPI_UINT64_T, MPI_SUM);
    const bool written = write_stretches(context, temporary, stretches, count);
    if (context->rank == 0 && !(written && put_in_place(temporary, path))) {
        unlink(temporary);
        fail(context, ERROR_WRITE,
             "%s: cannot write the checkpoint; is the disk full, or not shared by all nodes?", path);
    }
    return agree(context);
}

static Status damaged(Context *context, const char *path, const char *how) {
    return fail(context, ERROR_INPUT, "%s: the checkpoint is damaged (%s); move it away to start afresh",
                path, how);
}

static bool is_known(uint64_t version) {
    return version == VERSION_OF_DOUBLES || version == VERSION_OF_DIGITS;
}

static Status check_header(Context *context, const char *path, const Header *header, int64_t file_bytes) {
    if (memcmp(header->magic, MAGIC, sizeof MAGIC) != 0) {
        return fail(context, ERROR_INPUT, "%s: this is not an sdpmpi checkpoint", path);
    }
    if (!is_known(header->version)) {
        return fail(context, ERROR_INPUT,
                    "%s: the checkpoint has format %" PRIu64 ", which this version cannot read", path,
                    header->version);
    }
    const double bytes = sizeof *header + 8.0 * CHECKPOINT_POINTS * (double)header->constraint_count +
                         sizeof(Record) * (double)header->record_count;
    const bool fits =
        header->constraint_count >= 0 && header->record_count >= 0 && bytes == (double)file_bytes;
    return fits ? OK : damaged(context, path, "its length is wrong");
}

static Status unpack_records(Context *context, const char *path, const Record *records, int64_t count,
                             Checkpoint *checkpoint) {
    for (const Record *r = records; r < records + count; r++) {
        const int tag = r->tag & (POWER_UNIT - 1);
        const int power = (r->tag - tag) / POWER_UNIT;
        if (tag >= 8 * LISTS || (power != 0 && tag < 8 * LISTS_OF_DOUBLES)) {
            return damaged(context, path, "a record is invalid");
        }
        TRY(entries_append(
            context, list_at(checkpoint, tag / 8),
            (Entry){r->block, OBJECTIVE, r->row, r->column, r->value, tag % 8, .power = power}));
    }
    return OK;
}

static Status read_open_file(Context *context, const SharedFile *file, Checkpoint *checkpoint) {
    const char *path = file->path;
    SCOPED(pool_release) Pool pool = {.context = context};
    Header header = {0};
    const Stretch head = {0, MIN(file->size, (int64_t)sizeof header), &header};
    read_stretch(file, head);
    check_header(context, path, &header, file->size);
    TRY(agree(context));
    const int64_t m = header.constraint_count;
    const int64_t share = header.record_count / context->size + 1;
    const int64_t first = MIN(share * context->rank, header.record_count);
    const int64_t count = MIN(share, header.record_count - first);
    const Stretch own = record_stretch(m, first, count, NEW(&pool, Record, count));
    for (int i = 0; i < CHECKPOINT_POINTS; i++) {
        int64_t capacity = 0;
        reserve(context, &checkpoint->points[i].y, &capacity, range_of(context, m).count + 1, sizeof(double));
    }
    TRY(agree(context));
    read_stretch(file, own);
    uint64_t checksum = checksum_of(own) + (context->rank == 0 ? checksum_of(head) : 0);
    for (int i = 0; i < CHECKPOINT_POINTS; i++) {
        const Stretch y = y_stretch(range_of(context, m), i, checkpoint->points[i].y);
        checksum += read_stretch(file, y) == OK ? checksum_of(y) : 0;
    }
    TRY(agree(context));
    comm_reduce_as(context, &checksum, 1, MPI_UINT64_T, MPI_SUM);
    if (checksum != header.checksum) {
        return damaged(context, path, "its checksum is wrong");
    }
    if (header.fingerprint != checkpoint->fingerprint) {
        return fail(context, ERROR_INPUT, "%s: this checkpoint belongs to another problem", path);
    }
    checkpoint->constraint_count = m;
    checkpoint->state = header.state;
    checkpoint->state.method[METHOD_NAME_LENGTH - 1] = '\0';
    unpack_records(context, path, own.data, count, checkpoint);
    return agree(context);
}

bool checkpoint_peek(Context *context, const char *path, uint64_t *fingerprint) {
    Header header = {0};
    FILE *file = context->rank == 0 && is_regular_file(path) ? fopen(path, "rb") : NULL;
    if (file) {
        header.version = fread(&header, sizeof header, 1, file) == 1 ? header.version : 0;
        fclose(file);
    }
    comm_broadcast(context, &header, sizeof header, 0);
    *fingerprint = header.fingerprint;
    return is_known(header.version);
}

Status checkpoint_read(Context *context, const char *path, const Problem *problem, Checkpoint *checkpoint,
                       bool *found) {
    *checkpoint = (Checkpoint){.fingerprint = problem_fingerprint(context, problem)};
    struct stat about;
    *found = !comm_all(context, context->rank != 0 || (stat(path, &about) != 0 && errno == ENOENT));
    if (!*found) {
        return OK;
    }
    SCOPED(shared_file_close) SharedFile file = shared_file_open(context, path, O_RDONLY, SAME_SIZE);
    if (file.descriptor < 0 || file.size == 0) {
        return fail(context, ERROR_INPUT, "%s: this is not an sdpmpi checkpoint that every rank can open",
                    path);
    }
    return read_open_file(context, &file, checkpoint);
}

void checkpoint_free(Checkpoint *checkpoint) {
    for (int i = 0; i < CHECKPOINT_POINTS; i++) {
        solution_free(&checkpoint->points[i]);
    }
}
