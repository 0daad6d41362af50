#include <unistd.h>

#include "server/base/version.h"
#include "tests/support/daemon.h"

static char *must_run(const char *command)
{
    char *output;
    if (test_shell(command, &output) != 0)
        FAIL("%s:\n%s", command, output);
    return output;
}

static void check_serves(const char *program, const char *configuration)
{
    CHECK_INT(chdir(test_scratch_path("")), 0);
    struct server *server = daemon_start(program, test_format("%s --daemonize yes", configuration));
    struct link *link = link_open(server);
    EXPECT(link, "SET a 1", "OK");
    EXPECT(link, "EVAL \"return cjson.encode({redis.call('GET', 'a')})\" 0", "[\"1\"]");
    CHECK_CONTAINS(info_field(link, "executable"), program + 2);
    server_stop(server);
}

static char *package(void)
{
    return test_program_path("lazycache_" LAZYCACHE_VERSION "_*.deb");
}

static void extract_package(void)
{
    must_run(test_format("dpkg-deb --raw-extract %s %s", package(), test_scratch_path("root")));
    CHECK_INT(chdir(test_scratch_path("")), 0);
}

TEST(the_package_serves_requests)
{
    extract_package();
    check_serves("./root/usr/bin/lazycache-server", "root/etc/lazycache/lazycache.conf");
    must_run("test -d root/var/lib/lazycache");
    char *needs = must_run(test_format("dpkg-deb --field %s Depends", package()));
    CHECK_CONTAINS(needs, "libjemalloc");
    CHECK_CONTAINS(needs, "libssl");
    CHECK(!strstr(needs, "lua"));
    CHECK_CONTAINS(must_run(test_format("dpkg-deb --field %s Built-Using", package())),
                   "lua-cjson (= ");
    char *notices = test_read_file("root/usr/share/doc/lazycache/copyright");
    CHECK_CONTAINS(notices, "PUC-Rio");
    CHECK_CONTAINS(notices, "Mark Pulford");
    CHECK_CONTAINS(notices, "Mike Pall");
    must_run(
        "cd root && md5sum --check DEBIAN/md5sums && for script in DEBIAN/p*; do sh -n $script "
        "|| exit; done");
}

static char *man_page(const char *name)
{
    char *page = must_run(test_format(
        "LC_ALL=C MANWIDTH=80 man --warnings -l root/usr/share/man/man1/%s.1.gz", name));
    CHECK(!strstr(page, "warning"));
    CHECK_CONTAINS(page, "lazycache " LAZYCACHE_VERSION);
    return page;
}

TEST(the_package_has_the_man_pages_and_a_manual_whose_links_hold)
{
    char *checker = must_run("printf %s \"$PWD/tests/links.py\"");
    extract_package();
    CHECK_CONTAINS(man_page("lazycache-server"), " /etc/lazycache/lazycache.conf");
    CHECK_CONTAINS(man_page("lazycache-sim"), " /usr/share/doc/lazycache");
    must_run(test_format("%s root/usr/share/doc/lazycache", checker));
}

TEST(the_package_has_the_simulator)
{
    extract_package();
    CHECK_CONTAINS(must_run("printf 'a\\nb\\na\\na\\n' >trace && "
                            "root/usr/bin/lazycache-sim --policy lru --capacity 2 trace"),
                   "0.5000");
    CHECK_CONTAINS(test_read_file("root/DEBIAN/control"), "liblzma");
}

static void check_symbols(const char *name, const char *main_file)
{
    extract_package();
    must_run(test_format("dpkg-deb --raw-extract %s symbols",
                         test_program_path("lazycache-dbgsym_" LAZYCACHE_VERSION "_*.deb")));
    char *program = test_format("root/usr/bin/%s", name);
    CHECK(!strstr(must_run(test_format("readelf --sections %s", program)), ".debug_info"));
    char *id = must_run(test_format(
        "LC_ALL=C readelf --notes %s | awk '/Build ID/ { printf \"%%s\", $3 }'", program));
    CHECK_INT(strlen(id), 40);
    CHECK_CONTAINS(test_read_file("symbols/DEBIAN/control"), id);
    CHECK_CONTAINS(must_run(test_format("nm %s | awk '$3 == \"main\" { print $1 }' | addr2line -i "
                                        "-e symbols/usr/lib/debug/.build-id/%.2s/%s.debug",
                                        program, id, id + 2)),
                   main_file);
}
TEST_CASE(the_servers_symbols_are_beside_the_package, check_symbols, "lazycache-server",
          "server/main.c:")
TEST_CASE(the_simulators_symbols_are_beside_the_package, check_symbols, "lazycache-sim",
          "bench/sim/main.c:")

TEST(systemd_accepts_the_unit_and_finds_it_confined)
{
    if (access("/usr/bin/systemd-analyze", X_OK) != 0)
        test_skip("there is no systemd-analyze");
    extract_package();
    must_run("sed \"s|^ExecStart=|&$PWD/root|\" root/lib/systemd/system/lazycache.service "
             ">lazycache.service");
    CHECK_TEXT(must_run("systemd-analyze verify --man=no ./lazycache.service"), "");
    must_run("systemd-analyze security --offline=yes --threshold=20 ./lazycache.service");
}

TEST(a_fresh_clone_builds_installs_and_serves_requests)
{
    if (access(".git", F_OK) != 0)
        test_skip("this is not a git checkout");
    must_run(test_format("git clone -q \"file://$PWD\" %s", test_scratch_path("clone")));
    CHECK_INT(chdir(test_scratch_path("")), 0);
    const char *make = "env -u MAKEFLAGS -u BUILD make -s -C clone PREFIX=/opt/cache DESTDIR=$PWD";
    const char *configuration = "opt/cache/etc/lazycache/lazycache.conf";
    must_run(test_format("%s install && echo 'maxkeys 7' >%s", make, configuration));
    must_run(test_format("%s uninstall", make));
    CHECK_TEXT(must_run("find opt ! -type d"), test_format("%s\n", configuration));
    must_run(test_format("%s install && clone/tests/links.py opt/cache/share/doc/lazycache", make));
    must_run("rm -rf clone && opt/cache/bin/lazycache-sim --help");
    CHECK_TEXT(test_read_file(configuration), "maxkeys 7\n");
    check_serves("./opt/cache/bin/lazycache-server", configuration);
}
