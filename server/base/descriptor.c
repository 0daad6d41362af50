#include "server/base/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

bool descriptor_write(int file, struct bytes bytes)
{
    while (bytes.length) {
        ssize_t count = write(file, bytes.data, bytes.length);
        if (count >= 0)
            bytes = bytes_after(bytes, (size_t)count);
        else if (errno != EINTR)
            return false;
    }
    return true;
}

int descriptor_open_scratch(void)
{
    char name[] = "temp-sync-XXXXXX";
    int file = mkostemp(name, O_CLOEXEC);
    if (file < 0)
        return memfd_create("sync", MFD_CLOEXEC);
    unlink(name);
    return file;
}

void descriptors_close_others(const int *kept, size_t count)
{
    int highest = STDERR_FILENO;
    for (size_t i = 0; i < count; i++)
        highest = kept[i] > highest ? kept[i] : highest;
    closefrom(highest + 1);
    for (int file = STDERR_FILENO + 1; file < highest; file++) {
        size_t i = 0;
        while (i < count && kept[i] != file)
            i++;
        if (i == count)
            close(file);
    }
}
