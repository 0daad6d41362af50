#include "server/config/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/base/descriptor.h"
#include "server/base/macros.h"

enum {
    READ_SIZE = 16 * 1024,
    LARGEST_FILE = 64 * 1024 * 1024
};

struct text_encoding {
    const char *name;
    struct bytes mark;
    size_t unit, ascii_at; /* an ASCII character is `unit` bytes, of which only one is not 0 */
};

/* UTF-32 comes first, since its little-endian mark begins with that of UTF-16. */
static const struct text_encoding encodings[] = {
    {"UTF-32LE", {"\xff\xfe\0\0", 4}, 4, 0}, {"UTF-32BE", {"\0\0\xfe\xff", 4}, 4, 3},
    {"UTF-16LE", {"\xff\xfe", 2}, 2, 0},     {"UTF-16BE", {"\xfe\xff", 2}, 2, 1},
    {"UTF-8", {"\xef\xbb\xbf", 3}, 1, 0},
};

static bool begins_with_ascii(struct bytes raw, const struct text_encoding *encoding)
{
    for (size_t i = 0; i < encoding->unit; i++)
        if (i >= raw.length || (raw.data[i] != '\0') != (i == encoding->ascii_at))
            return false;
    return true;
}

static void detect_encoding(struct text_file *file, struct bytes raw)
{
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        file->encoding = &encodings[i];
        file->has_mark = bytes_begin_with(raw, encodings[i].mark);
        if (file->has_mark || begins_with_ascii(raw, &encodings[i]))
            return;
    }
}

/* UTF-8 is not checked, so that a file in a legacy code page passes through unchanged. */
static const char *convert(struct bytes text, const char *from, const char *to, struct buffer *out)
{
    size_t room = text.length * 4;
    char *in = (char *)text.data, *end = buffer_reserve(out, room);
    if (!end)
        return strerror(ENOMEM);
    if (strcmp(from, to) == 0) {
        buffer_append(out, text);
        return NULL;
    }
    iconv_t converter = iconv_open(to, from);
    if (converter == (iconv_t)-1)
        return "this system cannot convert its encoding; save it as UTF-8";
    size_t result = iconv(converter, &in, &text.length, &end, &room);
    iconv_close(converter);
    out->length = (size_t)(end - out->data);
    return result == (size_t)-1 ? "its UTF-16 or UTF-32 text is damaged or cut short" : NULL;
}

static const char *read_all(int descriptor, struct buffer *raw)
{
    while (raw->length <= LARGEST_FILE) {
        char *end = buffer_reserve(raw, READ_SIZE);
        if (!end)
            return strerror(ENOMEM);
        ssize_t count = read(descriptor, end, READ_SIZE);
        if (count == 0)
            return NULL;
        if (count > 0)
            raw->length += (size_t)count;
        else if (errno != EINTR)
            return strerror(errno);
    }
    return strerror(EFBIG);
}

const char *text_file_read(struct text_file *file, const char *path)
{
    *file = (struct text_file){.encoding = &encodings[COUNT_OF(encodings) - 1]};
    int descriptor = path ? open(path, O_RDONLY | O_CLOEXEC) : STDIN_FILENO;
    if (descriptor < 0)
        return strerror(errno);
    struct buffer raw = {0};
    const char *problem = read_all(descriptor, &raw);
    if (path)
        close(descriptor);
    if (!problem) {
        detect_encoding(file, buffer_bytes(&raw));
        buffer_discard(&raw, file->has_mark ? file->encoding->mark.length : 0);
        problem = convert(buffer_bytes(&raw), file->encoding->name, "UTF-8", &file->text);
    }
    buffer_release(&raw);
    return problem;
}

void text_file_release(struct text_file *file)
{
    buffer_release(&file->text);
}

/* Only root may give a file away. If even the group cannot be kept, ours gains no rights. */
static bool copy_permissions(int descriptor, const struct stat *old)
{
    bool same_group = fchown(descriptor, old->st_uid, old->st_gid) == 0 ||
                      fchown(descriptor, (uid_t)-1, old->st_gid) == 0;
    return fchmod(descriptor, old->st_mode & (same_group ? 0777 : 0707)) == 0;
}

static const char *sync_folder_of(char *path)
{
    int folder = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return strerror(errno);
    const char *problem = fsync(folder) == 0 || errno == EINVAL ? NULL : strerror(errno);
    close(folder);
    return problem;
}

static const char *replace_contents(const char *path, struct bytes raw)
{
    struct stat old;
    bool exists = stat(path, &old) == 0;
    char temporary[PATH_MAX];
    if (snprintf(temporary, sizeof temporary, "%s.XXXXXX", path) >= (int)sizeof temporary)
        return strerror(ENAMETOOLONG);
    int descriptor = mkostemp(temporary, O_CLOEXEC);
    if (descriptor < 0)
        return strerror(errno);

    bool replaced = (!exists || copy_permissions(descriptor, &old)) &&
                    descriptor_write(descriptor, raw) && fsync(descriptor) == 0 &&
                    rename(temporary, path) == 0;
    int cause = errno;
    close(descriptor);
    if (replaced)
        return sync_folder_of(temporary);
    unlink(temporary);
    return strerror(cause);
}

const char *text_file_replace(const struct text_file *file, const char *path, struct bytes text)
{
    struct buffer raw = {0};
    if (file && file->has_mark)
        buffer_append(&raw, file->encoding->mark);
    const char *problem = file ? convert(text, "UTF-8", file->encoding->name, &raw) : NULL;
    if (!problem) {
        char target[PATH_MAX]; /* a symbolic link stays one */
        problem = replace_contents(realpath(path, target) ? target : path,
                                   file ? buffer_bytes(&raw) : text);
    }
    buffer_release(&raw);
    return problem;
}

/* Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z. */
struct bytes text_file_trim_line(struct bytes line)
{
    while (bytes_drop_prefix(&line, " ") || bytes_drop_prefix(&line, "\t") ||
           bytes_drop_prefix(&line, "\f") || bytes_drop_prefix(&line, "\xef\xbb\xbf") ||
           bytes_drop_prefix(&line, "\x1a"))
        continue;
    return line.length && line.data[0] == '#' ? bytes_of("") : line;
}
