#include <arpa/inet.h>

#include "server/access/user_files.h"
#include "server/access/users.h"
#include "server/clients/address.h"
#include "server/store/reclaim.h"
#include "tests/unit/config_fixture.h"

static void change_default_user(const char *rule)
{
    struct bytes word = bytes_of(rule);
    CHECK(users_change(bytes_of(DEFAULT_USER_NAME), &word, 1, &(struct rules_error){0}));
}

TEST(protection_follows_the_default_user)
{
    fixture_load_defaults();
    reclaim_attach_thread();
    CHECK(user_files_open(&(struct buffer){0}));
    CHECK(users_are_protected_from(false) && !users_are_protected_from(true));
    change_default_user(">password");
    CHECK(!users_are_protected_from(false));
    change_default_user("nopass");
    CHECK(users_are_protected_from(false));

    CHECK_TEXT(fixture_set(WORDS("requirepass", "password")), "OK");
    CHECK(!users_are_protected_from(false));
    CHECK_TEXT(fixture_set(WORDS("requirepass", "")), "OK");
    CHECK(users_are_protected_from(false));
    CHECK_TEXT(fixture_set(WORDS("protected-mode", "no")), "OK");
    CHECK(!users_are_protected_from(false));
    reclaim_finish();
    reclaim_detach_thread();
}

static bool is_loopback(const char *text)
{
    struct sockaddr_in v4 = {.sin_family = AF_INET};
    struct sockaddr_in6 v6 = {.sin6_family = AF_INET6};
    if (inet_pton(AF_INET, text, &v4.sin_addr) == 1)
        return address_is_loopback((struct sockaddr *)&v4);
    CHECK_INT(inet_pton(AF_INET6, text, &v6.sin6_addr), 1);
    return address_is_loopback((struct sockaddr *)&v6);
}

TEST(only_loopback_is_local)
{
    CHECK(is_loopback("127.0.0.1") && is_loopback("127.9.9.9") && is_loopback("::1"));
    CHECK(!is_loopback("192.0.2.127") && !is_loopback("2001:db8::1") && !is_loopback("::"));
}
