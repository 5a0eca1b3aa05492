/* Debian's MPICH polls UCX without pause, so ranks that share a core wait out each other's time slices.
 * other_builds.sh preloads this to make an idle rank give way. */
#include <dlfcn.h>
#include <sched.h>

__attribute__((visibility("default"))) unsigned ucp_worker_progress(void *worker);

unsigned ucp_worker_progress(void *worker) {
    static unsigned (*progress)(void *);
    if (!progress) {
        *(void **)&progress = dlsym(dlopen("libucp.so.0", RTLD_LAZY), "ucp_worker_progress");
    }
    const unsigned events = progress(worker);
    if (events == 0) {
        sched_yield();
    }
    return events;
}
