#include "tests/unit/config_fixture.h"

#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/config/running.h"

enum {
    MOST_WORDS = 32
};

char *fixture_write_bytes(const char *name, struct bytes contents)
{
    for (const char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/'))
        mkdir(test_scratch_path(test_format("%.*s", (int)(slash - name), name)), 0700);
    char *path = test_scratch_path(name);
    FILE *file = fopen(path, "w");
    CHECK(file);
    CHECK_INT(fwrite(contents.data, 1, contents.length, file), contents.length);
    CHECK_INT(fclose(file), 0);
    return path;
}

char *fixture_write(const char *name, const char *text)
{
    return fixture_write_bytes(name, bytes_of(text));
}

void fixture_load_defaults(void)
{
    running_install(profile_create());
}

void fixture_load(const char *const *arguments)
{
    char *argv[MOST_WORDS] = {test_format("lazycache-server")};
    int argc = 1;
    while (*arguments)
        argv[argc++] = test_format("%s", *arguments++);
    config_load(argc, argv);
}

char *fixture_load_text(const char *text)
{
    char *path = fixture_write("main.conf", text);
    fixture_load(WORDS(path));
    return path;
}

char *fixture_run(int status, const char *const *arguments)
{
    char *path = test_scratch_path("output");
    fflush(NULL);
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        CHECK(freopen(path, "w", stdout) && dup2(STDOUT_FILENO, STDERR_FILENO) >= 0);
        fixture_load(arguments);
        _exit(99);
    }
    int ending;
    CHECK_INT(waitpid(child, &ending, 0), child);
    char *output = test_read_file(path);
    if (!WIFEXITED(ending) || WEXITSTATUS(ending) != status)
        FAIL("wait status %#x, not exit %d: %s", (unsigned)ending, status, output);
    return output;
}

char *fixture_text(struct buffer *buffer)
{
    char *text = test_format("%.*s", BYTES_PRINTF(buffer_bytes(buffer)));
    buffer_release(buffer);
    return text;
}

char *fixture_value(const char *name)
{
    struct buffer value = {0};
    config_format(name, &value);
    return fixture_text(&value);
}

static size_t to_bytes(const char *const *words, struct bytes list[MOST_WORDS])
{
    size_t count = 0;
    for (; words[count]; count++)
        list[count] = bytes_of(words[count]);
    return count;
}

static void append_pair(void *text, struct bytes name, struct bytes value)
{
    buffer_printf(text, "%.*s=%.*s\n", BYTES_PRINTF(name), BYTES_PRINTF(value));
}

char *fixture_get(const char *const *patterns)
{
    struct bytes list[MOST_WORDS];
    struct buffer text = {0};
    config_get(list, to_bytes(patterns, list), append_pair, &text);
    return fixture_text(&text);
}

const char *fixture_set(const char *const *pairs)
{
    struct bytes list[MOST_WORDS];
    struct buffer error = {0};
    return config_set(list, to_bytes(pairs, list) / 2, true, &error) ? "OK" : fixture_text(&error);
}

const char *fixture_rewrite(void)
{
    struct buffer error = {0};
    return config_rewrite(&error) ? "OK" : fixture_text(&error);
}
