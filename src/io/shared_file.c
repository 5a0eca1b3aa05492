#include "io/shared_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The device's number is left out, as it differs between the clients of one network file system. */
typedef struct {
    int64_t inode;
    int64_t size;
    int64_t changed_at;
} Identity;

SharedFile shared_file_open(Context *context, const char *path, int flags, Sameness sameness) {
    SharedFile file = {context, path, -1, 0};
    struct stat about = {0};
    if (stat(path, &about) == 0 && S_ISREG(about.st_mode)) { /* opening a pipe may wait for ever */
        file.descriptor = open(path, flags | O_CLOEXEC);
    }
    const bool is_open = file.descriptor >= 0 && fstat(file.descriptor, &about) == 0;
    const Identity own = {(int64_t)about.st_ino, about.st_size, about.st_mtime};
    Identity first = own;
    comm_broadcast(context, &first, sizeof first, 0);
    file.size = own.size;
    if (!comm_all(context, is_open && own.size == first.size &&
                               (sameness == SAME_SIZE ||
                                (own.inode == first.inode && own.changed_at == first.changed_at)))) {
        shared_file_close(&file);
    }
    return file;
}

void shared_file_close(SharedFile *file) {
    if (file->descriptor >= 0) {
        close(file->descriptor);
    }
    file->descriptor = -1;
}

Status shared_file_read(const SharedFile *file, int64_t offset, void *bytes, int64_t count) {
    for (int64_t done = 0; done < count;) {
        const ssize_t arrived =
            pread(file->descriptor, (char *)bytes + done, (size_t)(count - done), offset + done);
        if (arrived == 0 || (arrived < 0 && errno != EINTR)) {
            return fail(file->context, ERROR_INPUT, "%s: cannot read: %s", file->path,
                        arrived == 0 ? "the file has become shorter" : strerror(errno));
        }
        done += MAX(arrived, 0);
    }
    return OK;
}

/* The first place from `offset` on that follows a break, and does not part CR from LF. */
static int64_t find_cut(const SharedFile *file, int64_t offset, int64_t end, const char *breaks) {
    char bytes[4096];
    for (int64_t count = 0; offset < end; offset += count - 1) {
        count = MIN((int64_t)sizeof bytes, end - offset + 1);
        if (shared_file_read(file, offset - 1, bytes, count) != OK) {
            break;
        }
        for (int64_t i = 1; i < count; i++) {
            if (bytes[i - 1] != '\0' && strchr(breaks, bytes[i - 1]) && bytes[i] != '\n') {
                return offset + i - 1;
            }
        }
    }
    return end;
}

Status shared_file_read_piece(Pool *pool, const SharedFile *file, int64_t first, int64_t end,
                              const char *breaks, Span *piece) {
    Context *context = pool->context;
    const int64_t share = (end - first) / context->size + 1;
    const int64_t from =
        context->rank == 0 ? first : find_cut(file, first + share * context->rank, end, breaks);
    const int64_t count = MAX(0, find_cut(file, first + share * (context->rank + 1), end, breaks) - from);
    char *bytes = NEW(pool, char, count);
    if (context->error == OK) {
        shared_file_read(file, from, bytes, count);
        *piece = (Span){bytes, bytes + count};
    }
    return agree(context);
}

/* NFS keeps writers of one page apart only under a lock. File systems that have no locks need none. */
bool shared_file_write(const SharedFile *file, int64_t offset, const void *bytes, int64_t count) {
    if (count == 0) {
        return true;
    }
    fcntl(file->descriptor, F_SETLK,
          &(struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = offset, .l_len = count});
    for (int64_t done = 0; done < count;) {
        const ssize_t written =
            pwrite(file->descriptor, (const char *)bytes + done, (size_t)(count - done), offset + done);
        if (written < 0 && errno != EINTR) {
            return false;
        }
        done += MAX(written, 0);
    }
    return true;
}

bool shared_file_sync(const SharedFile *file) {
    return fsync(file->descriptor) == 0 || errno == EINVAL;
}
