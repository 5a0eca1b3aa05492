/* Checkpoint files, written and read by all ranks. docs/checkpoints.md gives the format. A point
 * is stored as entries in the problem's own numbering, so any number of ranks can read it. Collective
 * throughout. */
#ifndef IO_CHECKPOINT_H
#define IO_CHECKPOINT_H

#include "solver/state.h"

/* Depends on the problem alone: not on the order of its entries, nor on the ranks that hold them. */
uint64_t problem_fingerprint(Context *context, const Problem *problem);

/* The fingerprint in a file's header, which is not checked. False if there is none. */
bool checkpoint_peek(Context *context, const char *path, uint64_t *fingerprint);

/* Fails unless every rank could write a checkpoint there. One that exists is not touched. */
Status checkpoint_check_folder(Context *context, const char *path);

/* Replaces the file atomically, or leaves it as it was. */
Status checkpoint_write(Context *context, const char *path, const Checkpoint *checkpoint);

/* `found` is false if there is no such file. One that is damaged, or another problem's, is an error. */
Status checkpoint_read(Context *context, const char *path, const Problem *problem, Checkpoint *checkpoint,
                       bool *found);

/* Local. */
void checkpoint_free(Checkpoint *checkpoint);

#endif
