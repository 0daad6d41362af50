#include "server/config/paths.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/config/snapshot_settings.h"

/* It tries, since access() tells root that it may write even in /proc. */
int path_probe_creation(const char *path)
{
    const char *slash = strrchr(path, '/');
    char probe[PATH_MAX];
    if (snprintf(probe, sizeof probe, "%.*s.probe-XXXXXX", slash ? (int)(slash + 1 - path) : 0,
                 path) >= (int)sizeof probe)
        return ENAMETOOLONG;
    int file = mkstemp(probe);
    if (file < 0)
        return errno;
    close(file);
    unlink(probe);
    return 0;
}

bool path_is_runtime(const char *path)
{
    struct bytes rest = bytes_of(path);
    bytes_drop_prefix(&rest, "/var");
    return bytes_drop_prefix(&rest, "/run/");
}

/* Does not create it, since a file made by whoever checks might be closed to the server. */
static int probe_writing(const char *path, bool follows_link)
{
    struct stat status;
    if ((follows_link ? stat(path, &status) : lstat(path, &status)) != 0)
        return errno == ENOENT ? path_probe_creation(path) : errno;
    if (S_ISDIR(status.st_mode))
        return EISDIR;
    if (S_ISLNK(status.st_mode))
        return ELOOP;
    return access(path, W_OK) == 0 ? 0 : errno;
}

static void report(const struct profile_entry *file, int cause, struct buffer *errors)
{
    if (cause)
        config_add_error(errors, "%s: cannot write %s %s: %s", file->place, file->directive->name,
                         file->value.text.data, strerror(cause));
}

static void open_log(const struct profile_entry *logfile, bool only_checks, struct buffer *errors)
{
    const char *path = logfile->value.text.data;
    if (!only_checks)
        report(logfile, log_set_file(path) ? 0 : errno, errors);
    else if (*path)
        report(logfile, probe_writing(path, true), errors);
}

static void check_pidfile(const struct profile_entry *pidfile, struct buffer *errors)
{
    const char *path = pidfile->value.text.data;
    int cause = *path ? probe_writing(path, false) : 0;
    if (cause && path_is_runtime(path))
        log_warning("Cannot write pidfile %s now, though a service may be able to: %s", path,
                    strerror(cause));
    else
        report(pidfile, cause, errors);
}

/* The directive that has the server save unasked, or NULL. */
static const char *reason_to_save(void)
{
    return snapshot_settings.has_save_rules                        ? "save"
           : snapshot_settings.shutdown_on_sigterm & SHUTDOWN_SAVE ? "shutdown-on-sigterm"
           : snapshot_settings.shutdown_on_sigint & SHUTDOWN_SAVE  ? "shutdown-on-sigint"
                                                                   : NULL;
}

/* A server starts in spite of this, since the folder may be mended before the first save. */
static void check_saving(struct profile *profile, bool only_checks, struct buffer *errors)
{
    const char *reason = reason_to_save(), *dir = profile_get(profile, "dir")->value.text.data;
    int cause = reason ? path_probe_creation("./") : 0;
    if (cause && only_checks)
        config_add_error(errors, "%s: %s is set, but no snapshot can be written in dir %s: %s",
                         profile_get(profile, reason)->place, reason, dir, strerror(cause));
    else if (cause)
        log_warning("%s is set, but no snapshot can be written in dir %s: %s", reason, dir,
                    strerror(cause));
}

static const char *enter_dir(void)
{
    struct buffer dir = {0};
    config_format("dir", &dir);
    buffer_append(&dir, (struct bytes){"", 1});
    int cause = dir.failed ? ENOMEM : chdir(dir.data) == 0 ? 0 : errno;
    buffer_release(&dir);
    return cause ? strerror(cause) : NULL;
}

bool paths_open(struct profile *profile, bool only_checks, struct buffer *errors)
{
    config_watch("dir", enter_dir);
    const struct profile_entry *dir = profile_get(profile, "dir");
    const char *problem = dir->place ? enter_dir() : NULL;
    if (problem) {
        config_add_error(errors, "%s: cannot enter dir %s: %s", dir->place, dir->value.text.data,
                         problem);
        return false;
    }
    open_log(profile_get(profile, "logfile"), only_checks || errors->length, errors);
    if (only_checks)
        check_pidfile(profile_get(profile, "pidfile"), errors);
    check_saving(profile, only_checks, errors);
    return true;
}
