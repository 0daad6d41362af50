/* The C library's functions are replaced here, so that nothing reaches the machine's own log. */
#undef _FORTIFY_SOURCE
#include <stdarg.h>
#include <syslog.h>

#include "server/base/log.h"
#include "server/process/service.h"
#include "tests/unit/config_fixture.h"

static struct buffer heard;

void openlog(const char *ident, int option, int facility)
{
    (void)option;
    buffer_printf(&heard, "%s %d", ident, facility);
}

__attribute__((format(printf, 2, 0))) static void hear(int priority, const char *format,
                                                       va_list arguments)
{
    buffer_printf(&heard, " <%d>", priority);
    buffer_vprintf(&heard, format, arguments);
}

void syslog(int pri, const char *fmt, ...)
{
    va_list arguments;
    va_start(arguments, fmt);
    hear(pri, fmt, arguments);
    va_end(arguments);
}

/* What a fortified build calls instead. */
__attribute__((format(printf, 3, 4))) void __syslog_chk(int priority, int flag, const char *format,
                                                        ...);
void __syslog_chk(int priority, int flag, const char *format, ...)
{
    (void)flag;
    va_list arguments;
    va_start(arguments, format);
    hear(priority, format, arguments);
    va_end(arguments);
}

TEST(the_log_is_copied_to_syslog)
{
    fixture_load(WORDS("--syslog-enabled", "yes", "--syslog-ident", "cache", "--syslog-facility",
                       "local3", "--logfile", test_scratch_path("log")));
    service_begin();
    log_verbose("unimportant");
    log_notice("100%% of\none line");
    log_warning("trouble");
    CHECK_TEXT(heard.data, test_format("cache %d <%d>100%% of one line <%d>trouble", LOG_LOCAL3,
                                       LOG_NOTICE, LOG_WARNING));
    CHECK_CONTAINS(test_read_file(test_scratch_path("log")), "trouble");
}
