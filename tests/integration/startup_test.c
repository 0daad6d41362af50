/* What --check-config foresees of a start, and what a start logs. */
#include "tests/support/dataset.h"
#include "tests/support/fill.h"

/* Runs in the case's folder, and returns what it printed. */
static char *run(int status, const char *flags)
{
    char *output;
    int actual = test_shell(test_format("cd %s && timeout -s KILL 60 %s %s", test_scratch_path(""),
                                        test_program_path("lazycache-server"), flags),
                            &output);
    if (actual != status)
        FAIL("%s: exit status %d: %s", flags, actual, output);
    return output;
}

static char *check(int status, const char *flags)
{
    return run(status, test_format("--check-config --port %d %s", free_port(), flags));
}

static void check_both_refuse(const char *flags, const char *message)
{
    CHECK_CONTAINS(check(1, flags), message);
    CHECK_CONTAINS(run(1, test_format("--port %d %s", free_port(), flags)), message);
}

TEST(the_check_refuses_the_ports_that_a_start_does)
{
    int port = free_port();
    check_both_refuse("--port 0", "nowhere to listen");
    check_both_refuse("--bind ''", "nowhere to listen");
    check_both_refuse(test_format("--port 0 --metrics-port %d", port), "nowhere to listen");
    check_both_refuse(test_format("--port %d --metrics-port %d", port, port),
                      test_format("port and metrics-port are both %d", port));
    check_both_refuse(test_format("--port %d --tls-port %d", port, port), "port and tls-port are");
    check_both_refuse(test_format("--tls-port %d --metrics-port %d", port, port),
                      "tls-port and metrics-port are");
    check_both_refuse("--bind 127.0.0.1 127.0.0.2 127.0.0.1", "overlaps an earlier address");
    check_both_refuse("--bind 127.0.0.1 '*'", "overlaps an earlier address");
    /* No machine has an address of the range that is kept for documentation. */
    check_both_refuse("--bind 192.0.2.1", "Cannot listen on 192.0.2.1");
    check_both_refuse("--bind -192.0.2.1", "nowhere to listen");
    check(0, "--bind 127.0.0.1 127.0.0.2 -192.0.2.1");
}

TEST(the_check_refuses_the_files_that_a_start_does)
{
    in_scratch_folder("mkdir folder && echo text >file");
    check_both_refuse("--unixsocket missing/s", "Cannot listen on missing/s: No such file");
    check_both_refuse("--unixsocket file", "Cannot listen on file: File exists");
    check_both_refuse(test_format("--unixsocket %0120d", 0), "File name too long");
    check_both_refuse("--unixsocket s --unixsocketgroup no-such-group", "no such group");
    check_both_refuse("--logfile folder", "cannot write logfile folder: Is a directory");
    check_both_refuse("--logfile /proc/log", "cannot write logfile /proc/log");
    check_both_refuse("--dbfilename folder", "Cannot load folder: Is a directory");
    check_both_refuse("--dbfilename file", "Cannot load file");
    check_both_refuse(test_format("--tls-port %d --tls-cert-file file", free_port()),
                      "cannot use tls-cert-file");
}

/* Not even root can make a file in /proc. */
TEST(the_check_refuses_what_a_start_only_warns_of)
{
    CHECK_CONTAINS(check(1, "--dir /proc --save 60 1"),
                   "command line: save is set, but no snapshot can be written in dir /proc");
    CHECK_CONTAINS(check(1, "--dir /proc --shutdown-on-sigterm save"), "no snapshot can be");
    CHECK_CONTAINS(check(1, "--pidfile missing/pid"), "cannot write pidfile missing/pid");
    check(0, "--dir /proc");

    struct server *server =
        server_start("--dir /proc --save 60 1 --shutdown-on-sigterm nosave --pidfile missing/pid");
    CHECK_CONTAINS(test_read_file(server->log_path), "# save is set, but no snapshot");
    CHECK_CONTAINS(test_read_file(server->log_path), "# Cannot write pidfile");
}

TEST(the_check_allows_for_folders_that_a_service_manager_makes)
{
    char *output = check(0, "--pidfile /run/not-yet/pid --unixsocket /var/run/not-yet/s");
    CHECK_CONTAINS(output, "# Cannot write pidfile /run/not-yet/pid now");
    CHECK_CONTAINS(output, "# The folder of unixsocket /var/run/not-yet/s is missing");
}

TEST(the_check_leaves_a_running_server_and_its_folder_alone)
{
    const char *flags = "--unixsocket s --pidfile pid --save 60 1";
    struct server *server = server_start(flags);
    char *before = in_scratch_folder("ls -Ai && cat pid");
    check(0, test_format("--port %d --logfile new.log %s", server->port, flags));
    CHECK_TEXT(in_scratch_folder("ls -Ai && cat pid"), before);
    EXPECT(link_open(server), "PING", "PONG");
}

TEST(the_check_names_the_defaults_that_differ_and_are_not_set)
{
    test_write_file("a.conf", "maxmemory 75%\n");
    CHECK_TEXT(check(0, "--include a.conf --bind 127.0.0.1"),
               "maxmemory-policy is not set, so it is \"allkeys-lru\". Redis's default is "
               "\"noeviction\".\n"
               "save is not set, so it is \"\". Redis's default is \"3600 1 300 100 60 10000\".\n"
               "The configuration is valid.\n");
}

TEST(the_log_opens_with_the_main_settings)
{
    char *log = test_read_file(server_start("--threads 1")->log_path);
    CHECK_CONTAINS(log, "with 1 worker thread.\n");
    CHECK_CONTAINS(log, "There is no configuration file.\n");
    CHECK_CONTAINS(log, " MiB: 75% of the ");
    CHECK_CONTAINS(log, " MiB (the default).\n");
    CHECK_CONTAINS(log, "There are no save rules");

    char *path = test_write_file("a.conf", "save 60 5\nmaxmemory 512Mi\neviction-policy lru\n");
    log = test_read_file(server_start_with_file(path)->log_path);
    CHECK_CONTAINS(log, test_format("The configuration file is %s.\n", path));
    CHECK_CONTAINS(log, test_format("maxmemory is 536870912, or 512.0 MiB (%s, line 2).\n", path));
    CHECK_CONTAINS(log, "maxmemory-policy is allkeys-lru, and eviction-policy is lru.\n");
    CHECK_CONTAINS(log, "The save rules are \"60 5\"");
}

TEST(the_first_eviction_is_logged_once)
{
    static const char notice[] = "has begun to evict";
    struct server *server = server_start("--maxkeys 10");
    struct link *link = link_open(server);
    fill_keys(link, "k:", 0, 10, 1, "");
    WAIT_UNTIL(info_integer(link, "instantaneous_ops_per_sec") > 0); /* a tick has passed */
    CHECK(!strstr(test_read_file(server->log_path), notice));
    fill_keys(link, "k:", 10, 11, 1, "");
    WAIT_UNTIL(strstr(test_read_file(server->log_path), notice));

    fill_keys(link, "k:", 11, 100, 1, "");
    int64_t rate = info_integer(link, "instantaneous_ops_per_sec");
    WAIT_UNTIL(info_integer(link, "instantaneous_ops_per_sec") != rate);
    CHECK(!strstr(strstr(test_read_file(server->log_path), notice) + 1, notice));
}
