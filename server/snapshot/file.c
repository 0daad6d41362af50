#include "server/snapshot/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "server/config/config.h"

enum {
    FILE_MODE = 0666
};

void file_name(char name[NAME_MAX + 1])
{
    struct buffer text = {0};
    config_format("dbfilename", &text);
    snprintf(name, NAME_MAX + 1, "%.*s", BYTES_PRINTF(buffer_bytes(&text)));
    buffer_release(&text);
}

void file_plan_make(struct file_plan *plan)
{
    file_name(plan->name);
    snprintf(plan->temporary_name, sizeof plan->temporary_name, "temp-%d-%.200s", getpid(),
             plan->name);
    contents_plan(&plan->contents, &(struct export){0});
}

static bool write_temporary(const struct file_plan *plan, struct contents_progress *progress)
{
    int file = open(plan->temporary_name, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC,
                    FILE_MODE);
    if (file < 0)
        return contents_fail(progress, "create");
    if (contents_write(&plan->contents, &(int){file}, 1, progress) && fsync(file) != 0)
        contents_fail(progress, "sync");
    if (close(file) != 0)
        contents_fail(progress, "close");
    return !progress->failed_step;
}

/* Some file systems cannot sync a folder, and say so with EINVAL. */
static bool sync_folder(struct contents_progress *progress)
{
    int folder = open(".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0 || (fsync(folder) != 0 && errno != EINVAL))
        contents_fail(progress, "sync the folder of");
    if (folder >= 0)
        close(folder);
    return !progress->failed_step;
}

bool file_write(const struct file_plan *plan, struct contents_progress *progress)
{
    if (write_temporary(plan, progress) && rename(plan->temporary_name, plan->name) == 0)
        return sync_folder(progress);
    contents_fail(progress, "replace");
    unlink(plan->temporary_name);
    return false;
}
