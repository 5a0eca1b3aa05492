/* Stands in for the other files of sedumi.h in a build without matio. */
#include "io/sedumi/sedumi.h"

static Status refuse(Context *context, const char *path) {
    return fail(
        context, ERROR_INPUT,
        "%s: this is a MATLAB file, and sdpmpi was built without matio; install that (libmatio-dev) and "
        "build again",
        path);
}

Status read_sedumi(Reader *reader) {
    return refuse(reader->text.context, reader->text.path);
}

bool may_hold_sedumi(Text *text) {
    (void)text;
    return true;
}

Status write_sedumi_solution(Context *context, const char *path, const Problem *problem,
                             const SedumiLayout *layout, const Solution *solution) {
    (void)problem;
    (void)layout;
    (void)solution;
    return refuse(context, path);
}

Status read_sedumi_solution(Text *text, const Problem *problem, const SedumiLayout *layout,
                            Solution *solution) {
    (void)problem;
    (void)layout;
    (void)solution;
    return refuse(text->context, text->path);
}
