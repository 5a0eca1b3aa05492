/* A file that rank 0 has, opened on the other ranks too. They may have no such file, or another of that name.
 * MPI-IO is no substitute: Open MPI 4 leaves a semaphore locked if it is killed in MPI_File_open, and then
 * hangs there for good. Collective unless marked local. */
#ifndef IO_SHARED_FILE_H
#define IO_SHARED_FILE_H

#include "base/pool.h"
#include "io/text/text.h"

typedef struct {
    Context *context;
    const char *path;
    int descriptor; /* -1, on all ranks, unless all have the same regular file */
    int64_t size;
} SharedFile;

typedef enum {
    /* Size and time of change agree too. Some network file systems show each node another inode. */
    SAME_INODE,
    SAME_SIZE,
} Sameness;

/* The flags are those of open(). */
SharedFile shared_file_open(Context *context, const char *path, int flags, Sameness sameness);

/* Local. */
void shared_file_close(SharedFile *file);

/* Cuts the bytes first..end-1 into a piece for each rank, each time after one of the `breaks`. */
Status shared_file_read_piece(Pool *pool, const SharedFile *file, int64_t first, int64_t end,
                              const char *breaks, Span *piece);

/* All three are local. Writing and syncing return false, with errno set, on a failure. */
Status shared_file_read(const SharedFile *file, int64_t offset, void *bytes, int64_t count);
bool shared_file_write(const SharedFile *file, int64_t offset, const void *bytes, int64_t count);
bool shared_file_sync(const SharedFile *file);

#endif
