/* A file that rank 0 has, opened on the other ranks too. They may have no such file, or another of that name.
 * Collective unless marked local. */
#ifndef IO_SHARED_FILE_H
#define IO_SHARED_FILE_H

#include "base/pool.h"
#include "io/text.h"

typedef struct {
    Context *context;
    const char *path;
    int descriptor; /* -1, on all ranks, unless all have the same regular file */
    int64_t size;
} SharedFile;

/* With the flags of open(). */
SharedFile shared_file_open(Context *context, const char *path, int flags);

/* Local. */
void shared_file_close(SharedFile *file);

/* Cuts the bytes first..end-1 into a piece for each rank, each time after one of the `breaks`. */
Status shared_file_read(Pool *pool, const SharedFile *file, int64_t first, int64_t end, const char *breaks,
                        Span *piece);

/* Local. Writes through to the disk. False, with errno set, on a failure. */
bool shared_file_write(const SharedFile *file, int64_t offset, const char *bytes, int64_t count);

#endif
