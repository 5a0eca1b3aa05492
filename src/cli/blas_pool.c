/* OpenBLAS starts a thread for each CPU as it is loaded, before --threads is read. On a full node that is the
 * square of the cores, which passes `ulimit -u`. Its setting in the environment cannot be changed that early,
 * so the process shows it one CPU until the libraries are loaded. The solver adds the threads that it needs.
 */
#include <sched.h>
#include <stdbool.h>
#include <string.h>

static cpu_set_t allowed;
/* Without volatile, clang runs widen() as it compiles, where this is still false. */
static volatile bool is_narrowed;

static void narrow(int argc, char **argv, char **environment) {
    (void)argc;
    (void)argv;
    for (char **entry = environment; *entry; entry++) {
        if (strstr(*entry, "OMP_PROC_BIND=") == *entry || strstr(*entry, "OMP_PLACES=") == *entry) {
            return; /* OpenMP would bind all its threads to that CPU for good */
        }
    }
    const int present = sched_getcpu();
    if (present >= 0 && sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        cpu_set_t one;
        CPU_ZERO(&one);
        CPU_SET(present, &one);
        is_narrowed = sched_setaffinity(0, sizeof one, &one) == 0;
    }
}

/* These run before the libraries' constructors, and the program's own run after. */
__attribute__((section(".preinit_array"), used)) static void (*const NARROW)(int, char **, char **) = narrow;

__attribute__((constructor)) static void widen(void) {
    if (is_narrowed) {
        sched_setaffinity(0, sizeof allowed, &allowed);
    }
}
