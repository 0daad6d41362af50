/* Reading files and the command line. */
#include <stdio.h>
#include <unistd.h>

#include "server/base/text.h"
#include "server/base/version.h"
#include "server/config/access_settings.h"
#include "server/config/client_settings.h"
#include "server/config/profile.h"
#include "server/config/settings.h"
#include "server/config/snapshot_settings.h"
#include "tests/unit/config_fixture.h"

static void check_sample(struct bytes contents)
{
    fixture_load(WORDS(fixture_write_bytes("main.conf", contents)));
    CHECK_INT(network_settings.port, 7000);
    CHECK_INT(memory_settings.maxmemory, 64 << 20);
    CHECK(!access_settings.protected_mode);
}

#define SAMPLE "port 7000\nmaxmemory 64mb\nprotected-mode no\n"
#define SAME(name, text) TEST_CASE(name, check_sample, bytes_of(text))

SAME(plain, SAMPLE)
SAME(byte_order_marks, "\xef\xbb\xbfport 1\n\xef\xbb\xbf# joined\n" SAMPLE)
SAME(crlf, "port 7000\r\nmaxmemory 64mb\r\n\r\nprotected-mode no\r\n\x1a")
SAME(carriage_returns, "# a\rport 7000\rmaxmemory 64mb\rprotected-mode no\r")
SAME(letter_case, "PORT 7000\nMaxMemory 64MB\nProtected-Mode NO\n")
SAME(tabs_and_quotes, "\tport\t\"7000\" \n  maxmemory  '64mb'\n\"protected-mode\" no")
SAME(code_page_in_comments, "# caf\xe9 \x93it's\n" SAMPLE)

static struct bytes widen(const char *text, size_t unit, bool big_endian, bool marked)
{
    char *wide = test_format("%*s", (int)((strlen(text) + 1) * unit), "");
    size_t length = 0;
    for (size_t i = !marked; i <= strlen(text); i++) {
        unsigned code = i ? (unsigned char)text[i - 1] : 0xfeff;
        for (size_t byte = 0; byte < unit; byte++)
            wide[length++] = (char)(code >> 8 * (big_endian ? unit - 1 - byte : byte));
    }
    return (struct bytes){wide, length};
}

TEST(wide_encodings)
{
    for (unsigned form = 0; form < 8; form++) {
        check_sample(widen(SAMPLE "requirepass caf\xe9", form & 1 ? 2 : 4, form & 2, form & 4));
        CHECK_TEXT(fixture_value("requirepass"), "caf\xc3\xa9");
    }
}

TEST(damaged_utf16)
{
    struct bytes wide = widen(SAMPLE, 2, false, true);
    wide.length--;
    CHECK_CONTAINS(fixture_run(1, WORDS(fixture_write_bytes("main.conf", wide))), "cut short");
}

TEST(rewrite_keeps_utf16)
{
    char *path = fixture_write_bytes("main.conf", widen("# \xe9\r\nhz 5\r\n", 2, false, true));
    fixture_load(WORDS(path, "--hz", "7"));
    CHECK_TEXT(fixture_rewrite(), "OK");
    char *output, *wanted = fixture_write_bytes("b", widen("# \xe9\r\nhz 7\r\n", 2, false, true));
    CHECK_INT(test_shell(test_format("cmp %s %s", path, wanted), &output), 0);
}

static void check_refused(const char *line, const char *message)
{
    char *path = fixture_write("bad.conf", test_format("# first\r\n\n%s\nport 1\n", line));
    char *output = fixture_run(1, WORDS(path));
    CHECK_CONTAINS(output, "bad.conf, line 3: ");
    CHECK_CONTAINS(output, message);
    CHECK(!strstr(output, "secret"));
}

TEST(bad_lines)
{
    check_refused("port 70000", "from 0 to 65535");
    check_refused("port", "wrong number of arguments");
    check_refused("port=1", "put a space");
    check_refused("bind ::1 # local", "a comment must be on a line of its own");
    check_refused("maxmemory 1.5gb", "such as 4096, 64kb");
    check_refused("maxmemory 1 gb", "such as 4096, 64kb");
    check_refused("maxmemory 99999999999gb", "memory value");
    check_refused("daemonize true", "yes or no");
    check_refused("maxmemory-policy lru", "allkeys-lfu, allkeys-random");
    check_refused("eviction-policy mru", "fifo-reinsertion");
    check_refused("unixsocketperm 778", "octal");
    check_refused("save 60", "pairs of seconds and changes");
    check_refused("logfile \"a\\x00b\"", "NUL");
    check_refused("include missing.conf", "No such file");
}

TEST(messages_hide_passwords)
{
    check_refused("requirepas secret", "unknown directive requirepas");
    check_refused("requirepass=secret", "put a space");
    check_refused("requirepass my secret", "in quotes if it has spaces");
    check_refused("requirepass secret\xe4s", "save the file as UTF-8");
    check_refused("requirepass \"secret", "unbalanced quotes");
    check_refused("requirepass \xe2\x80\x9csecret\xe2\x80\x9d", "a curly quote");
    check_refused("requirepass secret\xc2\xa0", "a no-break space");
}

TEST(broken_promises_stop_the_start)
{
    check_refused("appendonly yes", "no append-only file");
    check_refused("cluster-enabled yes", "cluster-emulation yes");
    check_refused("loadmodule a.so", "modules cannot be loaded");
    char *path = fixture_write("main.conf", "appendonly yes\nreplicaof NO ONE\n");
    fixture_run(0, WORDS(path, "--appendonly", "no", "--check-config"));
}

TEST(no_security_directive_is_ignored)
{
    struct profile *profile = profile_create();
    for (const char *const *name = WORDS("user", "aclfile", "acl-pubsub-default", "rename-command",
                                         "requirepass", "protected-mode", "tls-port",
                                         "tls-auth-clients", "tls-protocols", "tls-ciphers");
         *name; name++) {
        const struct directive *directive = profile_get(profile, *name)->directive;
        CHECK(directive_has_effect(directive) || directive->refusal);
    }
    profile_destroy(profile);
}

TEST(repeated_lines)
{
    fixture_load_text("save 1 1\nsave \"\"\nsave 900 1\nsave 60 100\nhz 1\nhz 2\n"
                      "client-output-buffer-limit normal 1k 1kb 3\n"
                      "client-output-buffer-limit replica 0 0 0\n"
                      "list-max-ziplist-value 1\nlist-max-ziplist-value 2\n");
    CHECK_TEXT(fixture_value("save"), "900 1 60 100");
    CHECK(settings_save_is_due(60, 100) && !settings_save_is_due(899, 99));
    CHECK_TEXT(fixture_value("hz"), "2");
    CHECK_TEXT(fixture_value("client-output-buffer-limit"),
               "normal 1000 1024 3 slave 0 0 0 pubsub 33554432 8388608 60");
    CHECK_INT(client_settings.output_limits[OUTPUT_CLASS_NORMAL].soft_bytes, 1024);
    const struct config_line *second = config_lines("list-max-ziplist-value")->next;
    CHECK_TEXT(second->words[0].data, "2");
    CHECK_CONTAINS(second->place, "line 10");
}

TEST(includes)
{
    fixture_write("a[1]/conf.d/1.conf", "port 1\ntimeout 5\n");
    fixture_write("a[1]/conf.d/2.conf", "port 2\nmaxkeys 2\n");
    fixture_load_text(test_format("dir %s\ninclude conf.d/*.conf\ninclude none/*\nmaxkeys 3\n",
                                  test_scratch_path("a[1]")));
    CHECK_TEXT(fixture_get(WORDS("port", "timeout", "maxkeys")), "port=2\ntimeout=5\nmaxkeys=3\n");
    CHECK_INT(access("conf.d", F_OK), 0);
}

TEST(include_loop)
{
    char *second =
        fixture_write("2.conf", test_format("\ninclude %s", test_scratch_path("?.conf")));
    char *first = fixture_write("1.conf", test_format("include %s", second));
    CHECK_CONTAINS(fixture_run(1, WORDS(first)), "2.conf, line 2: include loop");
}

TEST(options_override_input_and_file)
{
    CHECK(freopen(fixture_write("input", "port 2\ntimeout 2\n"), "r", stdin));
    fixture_load(WORDS(fixture_write("main.conf", "port 1\ntimeout 1\nmaxkeys 1\nsave 1 1\n"),
                       "--save", "--port=3", "--requirepass", "--a \"b\"\n", "--hz 4", "--bind",
                       "::1", "-127.0.0.2", "--list-max-ziplist-size", "-1", "-"));
    CHECK_TEXT(fixture_get(WORDS("port", "timeout", "maxkeys", "save", "hz")),
               "port=3\ntimeout=2\nmaxkeys=1\nsave=\nhz=4\n");
    CHECK_TEXT(fixture_value("requirepass"), "--a \"b\"\n");
    CHECK_CONTAINS(fixture_value("bind"), " -127.0.0.2");
    CHECK_INT(type_settings.list_max_listpack_size, -1);
}

TEST(bad_command_lines)
{
    CHECK_CONTAINS(fixture_run(1, WORDS("--port", "x")), "command line: port x: ");
    CHECK_CONTAINS(fixture_run(1, WORDS("-p", "1")), "unexpected argument '-p'");
    CHECK_CONTAINS(fixture_run(1, WORDS("missing.conf")), "cannot read missing.conf");
    CHECK_CONTAINS(fixture_run(1, WORDS("conf")), "Is a directory");
    CHECK_CONTAINS(fixture_run(1, WORDS("--dir", "missing")), "cannot enter dir");
    CHECK_CONTAINS(fixture_run(1, WORDS("--logfile", "missing/log")), "cannot write logfile");
}

static size_t count_narrow_lines(const char *text)
{
    size_t count = 0;
    for (struct bytes rest = bytes_of(text), line, ending; text_next_line(&rest, &line, &ending);
         count++)
        CHECK_BETWEEN(line.length, 0, 80);
    return count;
}

TEST(help_fits_a_screen)
{
    CHECK_BETWEEN(count_narrow_lines(fixture_run(0, WORDS("--help"))), 10, 23);
    count_narrow_lines(fixture_run(0, WORDS("--help-directives")));
}

TEST(pasted_characters_are_named)
{
    check_refused("requirepass\u202fsecret", "a narrow no-break space: retype it");
    check_refused("maxmemory 1\u2009gb", "the value has a thin space");
    check_refused("bind \"::1\"\u00a0", "the value has a no-break space");
    check_refused("list-max-listpack-size \u22122", "the value has a long dash");
    CHECK_CONTAINS(fixture_run(1, WORDS("\u2014port", "1")), "an argument has a long dash");

    char *path = fixture_write("a.conf", "requirepass a\u3000\navailability-zone \"a\u2013b\"\n");
    char *output = fixture_run(0, WORDS(path, "--check-config"));
    CHECK_CONTAINS(output, "The value of requirepass has a wide space");
    CHECK(!strstr(output, "availability-zone"));
}

TEST(help_version_and_check)
{
    CHECK_CONTAINS(fixture_run(0, WORDS("--help-directives")), "--eviction-policy (learned-clock)");
    CHECK_CONTAINS(fixture_run(0, WORDS("--version")), LAZYCACHE_VERSION);
    char *log = test_scratch_path("log");
    CHECK_CONTAINS(fixture_run(0, WORDS("--check-config", "--logfile", log, "--hz", "5")),
                   "no effect here: hz\n");
    CHECK(access(log, F_OK) != 0);
}

TEST(debians_redis_conf)
{
    const char *path = "/etc/redis/redis.conf";
    if (access(path, R_OK) != 0)
        test_skip("Debian's redis.conf is not readable");
    CHECK_CONTAINS(fixture_run(0, WORDS(path, "--dir", test_scratch_path(""), "--logfile", "",
                                        "--check-config")),
                   "is valid");
}

/* The sample states a default as "#name value", and a value of its own as "#   name value". */
TEST(sample_states_every_default)
{
    char *sample = test_read_file("conf/lazycache.conf");
    fixture_load_defaults();
    char *defaults = fixture_get(WORDS("*"));
    for (const struct directive_table *table = directive_tables; table->title; table++) {
        for (const struct directive *row = table->rows; row->name; row++) {
            const char *indent = row->default_text && directive_has_value(row) ? "" : "   ";
            char *line = test_format("\n#%s%s ", indent, row->name);
            if (directive_has_effect(row) && !(row->help && strstr(sample, line)))
                FAIL("%s needs HELP, and in conf/lazycache.conf the line: %s", row->name, line + 1);
        }
    }

    fixture_load_text(sample);
    CHECK_TEXT(fixture_get(WORDS("*")), defaults);
    for (char *mark = sample; (mark = strstr(mark, "\n#")); mark++)
        if (mark[2] >= 'a' && mark[2] <= 'z')
            mark[1] = ' ';
    fixture_load_text(sample);
    CHECK_TEXT(fixture_get(WORDS("*")), defaults);
}
