#include "server/snapshot/mapping.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/base/log.h"

static const char *mapped_name;
static struct bytes mapped;
static struct sigaction replaced_action;

/* Logging is safe here, since the fault comes from the loader and interrupts nothing else. */
static void on_bus_error(int signal, siginfo_t *details, void *context)
{
    size_t offset = (uintptr_t)details->si_addr - (uintptr_t)mapped.data;
    if (details->si_code > 0 && offset < mapped.length)
        log_fatal("Cannot load %s at offset %zu: the disk failed, or the file was cut short.",
                  mapped_name, offset);
    if (replaced_action.sa_flags & SA_SIGINFO) {
        replaced_action.sa_sigaction(signal, details, context);
    } else {
        sigaction(signal, &replaced_action, NULL);
        raise(signal);
    }
}

static int map(int file, size_t size)
{
    void *pages = mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0);
    if (pages == MAP_FAILED)
        return errno;
    madvise(pages, size, MADV_SEQUENTIAL);
    mapped = (struct bytes){pages, size};
    /* It fails only for a signal that does not exist. */
    sigaction(SIGBUS, &(struct sigaction){.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO},
              &replaced_action);
    return 0;
}

bool mapping_open(const char *name, struct bytes *contents)
{
    int file = open(name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return false;
    mapped_name = name;
    struct stat status;
    int error = fstat(file, &status) != 0 ? errno : S_ISDIR(status.st_mode) ? EISDIR : 0;
    if (!error && status.st_size > 0)
        error = map(file, (size_t)status.st_size);
    close(file);
    *contents = mapped;
    errno = error;
    return !error;
}

void mapping_close(void)
{
    if (!mapped.data)
        return;
    sigaction(SIGBUS, &replaced_action, NULL);
    munmap((char *)mapped.data, mapped.length);
    mapped = (struct bytes){0};
}
