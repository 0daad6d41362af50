#include "bench/load/workload.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/load/dial.h"
#include "server/base/macros.h"

#define HASH_WRITE "HSET {key} name {value} email {value} token {value}"

/* With a script, `read` and the writes are what follows EVALSHA and its digest. */
static const struct recipe {
    const char *name, *read, *write, *write_with_ttl, *script;
} RECIPES[] = {
    {"string", "GET {key}", "SET {key} {value}", "SET {key} {value} EX {ttl}", NULL},
    {"hash", "HGET {key} email", HASH_WRITE, HASH_WRITE " ; EXPIRE {key} {ttl}", NULL},
    {"multi", "MULTI ; GET {key} ; EXEC", "MULTI ; GET {key} ; SET {key} {value} ; EXEC",
     "MULTI ; GET {key} ; SET {key} {value} EX {ttl} ; EXEC", NULL},
    {"script", "1 {key}", "1 {key} {value}", "1 {key} {value} EX {ttl}",
     "return redis.call(ARGV[1] and 'SET' or 'GET', KEYS[1], unpack(ARGV))"},
};

static const struct recipe *find_recipe(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(RECIPES); i++)
        if (strcmp(RECIPES[i].name, name) == 0)
            return &RECIPES[i];
    errx(EXIT_FAILURE, "--workload takes string, hash, multi or script, not '%s'", name);
}

/* Appends the words that call the script. */
static void load_script(const struct options *options, const char *script, struct buffer *call)
{
    int fd = dial(options);
    FILE *replies = fdopen(fd, "r");
    char line[256];
    if (!replies ||
        dprintf(fd, "*3\r\n$6\r\nSCRIPT\r\n$4\r\nLOAD\r\n$%zu\r\n%s\r\n", strlen(script), script) <
            0 ||
        !fgets(line, sizeof line, replies))
        errx(EXIT_FAILURE, "no reply to SCRIPT LOAD");
    bool loaded = line[0] == '$' && fgets(line, sizeof line, replies);
    line[strcspn(line, "\r\n")] = '\0';
    if (!loaded)
        errx(EXIT_FAILURE, "SCRIPT LOAD failed: %s", line);
    buffer_printf(call, "EVALSHA %s ", line);
    (void)fclose(replies);
}

static void render_resp(struct stencil *stencil, struct bytes prefix, const char *commands,
                        const struct options *options)
{
    struct buffer whole = {0};
    buffer_printf(&whole, "%.*s%s", BYTES_PRINTF(prefix), commands);
    if (whole.failed)
        errx(EXIT_FAILURE, "out of memory");
    stencil_add_commands(stencil, whole.data, options);
    buffer_release(&whole);
}

static void prepare_resp(struct workload *workload, const struct options *options)
{
    const struct recipe *recipe = find_recipe(options->workload);
    const char *write = options->ttl ? recipe->write_with_ttl : recipe->write;
    struct buffer call = {0};
    if (recipe->script)
        load_script(options, recipe->script, &call);
    render_resp(&workload->read, buffer_bytes(&call), options->read ? options->read : recipe->read,
                options);
    render_resp(&workload->write, buffer_bytes(&call), options->write ? options->write : write,
                options);
    buffer_release(&call);
    stencil_add_commands(&workload->delete, "DEL {key}", options);

    buffer_printf(&workload->multiget_key.text, "$%zu\r\n", (size_t)options->key_size);
    stencil_add_key(&workload->multiget_key, options);
    buffer_printf(&workload->multiget_key.text, "\r\n");
}

static void prepare_memcached(struct workload *workload, const struct options *options)
{
    struct stencil *read = &workload->read, *write = &workload->write;
    read->replies = write->replies = 1;

    buffer_printf(&read->text, "get ");
    stencil_add_key(read, options);
    buffer_printf(&read->text, "\r\n");

    buffer_printf(&write->text, "set ");
    stencil_add_key(write, options);
    buffer_printf(&write->text, " 0 %zu ", (size_t)options->ttl);
    stencil_add_value(write, options);
    buffer_printf(&write->text, "\r\n");

    buffer_printf(&workload->delete.text, "delete ");
    stencil_add_key(&workload->delete, options);
    buffer_printf(&workload->delete.text, "\r\n");

    buffer_printf(&workload->multiget_key.text, " ");
    stencil_add_key(&workload->multiget_key, options);
}

struct workload workload_prepare(const struct options *options)
{
    struct workload workload = {.values = values_read(options->values)};
    (options->memcached ? prepare_memcached : prepare_resp)(&workload, options);
    if (workload.read.text.failed || workload.write.text.failed || workload.delete.text.failed ||
        workload.multiget_key.text.failed)
        errx(EXIT_FAILURE, "out of memory");
    return workload;
}

void workload_release(struct workload *workload)
{
    values_release(&workload->values);
    buffer_release(&workload->read.text);
    buffer_release(&workload->write.text);
    buffer_release(&workload->delete.text);
    buffer_release(&workload->multiget_key.text);
}

void workload_begin_multiget(const struct options *options, size_t keys, struct buffer *output)
{
    if (options->memcached)
        buffer_append(output, bytes_of("get"));
    else
        buffer_printf(output, "*%zu\r\n$4\r\nMGET\r\n", keys + 1);
}

void workload_end_multiget(const struct options *options, struct buffer *output)
{
    if (options->memcached)
        buffer_append(output, bytes_of("\r\n"));
}
