/* MEMORY DOCTOR. */
#include "server/advisor/advice.h"
#include "server/commands/core/help.h"

static void doctor_command(struct call *call)
{
    struct advisor_report report;
    struct buffer text = {0};
    advisor_read_report(&report);
    advice_explain(&report, &text);
    reply_verbatim(call->reply, "txt", buffer_bytes(&text));
    buffer_release(&text);
}

static struct command doctor_commands[] = {
    {"memory|doctor", doctor_command, 2,
     .tips = "nondeterministic_output request_policy:all_shards response_policy:special",
     .summary = "Says why reads miss, and which policy, size or TTL would help."},
};
COMMAND_FAMILY(doctor_commands, "server", 0)
