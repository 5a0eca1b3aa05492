#include "io/output.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_LINKS = 40 /* Linux follows no more. */
};

Status output_fail(const Output *output) {
    return fail(output->context, ERROR_WRITE, "%s: cannot write: %s", output->path, strerror(errno));
}

/* Renaming over /dev/stdout would replace the file that it is redirected to. */
static bool is_stream(const char *path) {
    struct stat about;
    return stat(path, &about) == 0 && !S_ISDIR(about.st_mode) &&
           (!S_ISREG(about.st_mode) || strncmp(path, "/dev/std", 8) == 0 ||
            strncmp(path, "/dev/fd/", 8) == 0);
}

Status output_open(Context *context, const char *path, Output *output) {
    *output = (Output){.context = context, .path = path};
    if (is_stream(path)) {
        output->file = fopen(path, "a");
        return output->file ? OK : output_fail(output);
    }
    struct stat existing;
    const bool exists = stat(path, &existing) == 0;
    if (exists && S_ISDIR(existing.st_mode)) {
        errno = EISDIR;
        return output_fail(output);
    }
    if (exists && (access(path, W_OK) != 0 || !realpath(path, output->target))) {
        return output_fail(output);
    }
    if (!exists && (!*path || snprintf(output->target, PATH_MAX, "%s", path) >= PATH_MAX)) {
        errno = *path ? ENAMETOOLONG : ENOENT;
        return output_fail(output);
    }
    snprintf(output->temporary, sizeof output->temporary, "%s.%ld.part", output->target, (long)getpid());
    unlink(output->temporary); /* left by a killed process of the same number */
    output->file = fopen(output->temporary, "wx");
    if (!output->file) {
        return output_fail(output);
    }
    if (exists) {
        fchmod(fileno(output->file), existing.st_mode & 0777);
    }
    return OK;
}

void output_write(Output *output, const void *bytes, size_t count) {
    if (output->context->error == OK && fwrite(bytes, 1, count, output->file) != count) {
        output_fail(output);
    }
}

void output_flush(Output *output) {
    if (output->context->error == OK && fflush(output->file) != 0) {
        output_fail(output);
    }
}

void output_skip(Output *output, int64_t count) {
    if (output->context->error == OK && fseeko(output->file, count, SEEK_CUR) != 0) {
        output_fail(output);
    }
}

Status output_close(Output *output) {
    if (!output->file) {
        return output->context->error;
    }
    const bool renaming = output->temporary[0] != '\0';
    if (fflush(output->file) != 0 || (renaming && fsync(fileno(output->file)) != 0 && errno != EINVAL)) {
        output_fail(output);
    }
    if (fclose(output->file) != 0) {
        output_fail(output);
    }
    output->file = NULL;
    if (renaming && output->context->error == OK && rename(output->temporary, output->target) != 0) {
        output_fail(output);
    }
    if (renaming && output->context->error != OK) {
        unlink(output->temporary);
    }
    return output->context->error;
}

Status output_check(Context *context, const char *path) {
    Output output = {.context = context, .path = path};
    if (is_stream(path)) { /* opening and closing a pipe would end its reader */
        return access(path, W_OK) == 0 ? OK : output_fail(&output);
    }
    TRY(output_open(context, path, &output));
    fclose(output.file);
    unlink(output.temporary);
    return OK;
}

bool is_regular_file(const char *path) {
    struct stat about;
    return stat(path, &about) == 0 && S_ISREG(about.st_mode);
}

/* The folder and the name at which a file is or will be, once links are followed. A link may lead to a file
 * that another output is yet to make. */
typedef struct {
    struct stat folder;
    char name[PATH_MAX];
} Place;

static bool find_place(const char *path, Place *place) {
    char whole[2 * PATH_MAX];
    snprintf(whole, sizeof whole, "%s%s", *path == '/' ? "" : "./", path);
    for (int links = 0; links < MOST_LINKS; links++) {
        const ssize_t length = readlink(whole, place->name, sizeof place->name - 1);
        char *name = strrchr(whole, '/') + 1;
        if (length < 0) {
            snprintf(place->name, sizeof place->name, "%s", name);
            *name = '\0';
            return stat(whole, &place->folder) == 0;
        }
        name = *place->name == '/' ? whole : name;
        snprintf(name, sizeof whole - (size_t)(name - whole), "%.*s", (int)length, place->name);
    }
    return false;
}

static bool is_one_file(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool same_file(const char *a, const char *b) {
    struct stat files[2];
    Place places[2];
    if (!*a || !*b || is_stream(a)) {
        return false;
    }
    if (stat(a, &files[0]) == 0 && stat(b, &files[1]) == 0) {
        return is_one_file(&files[0], &files[1]);
    }
    return find_place(a, &places[0]) && find_place(b, &places[1]) &&
           is_one_file(&places[0].folder, &places[1].folder) && strcmp(places[0].name, places[1].name) == 0;
}
