/* Reads and writes NAME[:VALUE]. */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "policies/policy.h"
#include "policies/registry.h"

#define ADDRESS_OF(object) &(object),
static const struct policy_rule *const rules[] = {NAMED_RULES(ADDRESS_OF) NULL};
static const struct policy_frame *const frames[] = {NAMED_FRAMES(ADDRESS_OF) NULL};

static struct policy_spec usual_spec(const struct policy_frame *frame,
                                     const struct policy_rule *rule)
{
    double value = frame->main_value != 0 ? frame->main_value : rule->parameter.usual;
    return (struct policy_spec){frame, rule, value};
}

static const struct parameter *parameter_of(const struct policy_spec *spec)
{
    static const struct parameter none;
    return spec->frame->main_value != 0 ? &none : &spec->rule->parameter;
}

static bool frame_takes(const struct policy_frame *frame, const struct policy_rule *rule)
{
    return frame->takes_rules && rule->fits_frames && rule != frame->main_rule;
}

/* Ghosts that a policy keeps to itself are found only there. Deadlines must be spread evenly. */
bool policy_spec_needs_affinity(const struct policy_spec *spec)
{
    return (spec->frame->recall && !spec->frame->leave_ghost) || spec->rule->by_deadline;
}

bool policy_spec_at(size_t index, struct policy_spec *spec)
{
    for (const struct policy_rule *const *rule = rules; *rule; rule++) {
        *spec = usual_spec(&single_frame, *rule);
        if (index-- == 0)
            return true;
    }
    for (const struct policy_frame *const *frame = frames; *frame; frame++) {
        *spec = usual_spec(*frame, (*frame)->main_rule);
        if (index-- == 0)
            return true;
        for (const struct policy_rule *const *rule = rules; *rule; rule++) {
            *spec = usual_spec(*frame, *rule);
            if (frame_takes(*frame, *rule) && index-- == 0)
                return true;
        }
    }
    return false;
}

static bool skip_word(const char **text, const char *word)
{
    bool found = word && strncasecmp(*text, word, strlen(word)) == 0;
    *text += found ? strlen(word) : 0;
    return found;
}

static bool is_last_word(const char *text, const char *word)
{
    return skip_word(&text, word) && (*text == '\0' || *text == ':');
}

static bool is_named(const struct policy_spec *spec, const char *text)
{
    const struct policy_frame *frame = spec->frame;
    if (spec->rule == frame->main_rule && is_last_word(text, frame->name))
        return true;
    if (frame->name && !(frame->takes_rules && skip_word(&text, frame->name) && *text++ == '+'))
        return false;
    return is_last_word(text, spec->rule->name) || is_last_word(text, spec->rule->alias);
}

static void append(char error[POLICY_ERROR_SIZE], const char *separator, const char *text)
{
    size_t length = strlen(error);
    snprintf(error + length, POLICY_ERROR_SIZE - length, "%s%s", separator, text);
}

static void explain_names(const char *text, char error[POLICY_ERROR_SIZE])
{
    snprintf(error, POLICY_ERROR_SIZE, "unknown policy '%.64s'; the choices are", text);
    for (const struct policy_rule *const *rule = rules; *rule; rule++)
        append(error, rule == rules ? " " : ", ", (*rule)->name);
    for (const struct policy_frame *const *frame = frames; *frame; frame++) {
        append(error, ", ", (*frame)->name);
        append(error, "", (*frame)->takes_rules ? "[+RULE]" : "");
    }
    const char *separator = ", where RULE is one of ";
    for (const struct policy_rule *const *rule = rules; *rule; rule++) {
        if ((*rule)->fits_frames) {
            append(error, separator, (*rule)->name);
            separator = ", ";
        }
    }
}

bool policy_spec_parse(const char *text, struct policy_spec *spec, char error[POLICY_ERROR_SIZE])
{
    struct policy_spec found;
    size_t index = 0;
    do {
        if (!policy_spec_at(index++, &found)) {
            explain_names(text, error);
            return false;
        }
    } while (!is_named(&found, text));

    if (!parameter_parse(parameter_of(&found), text, &found.value, error))
        return false;
    *spec = found;
    return true;
}

void policy_spec_format(const struct policy_spec *spec, char text[POLICY_NAME_SIZE])
{
    const char *frame = spec->frame->name ? spec->frame->name : "";
    const char *rule = spec->rule == spec->frame->main_rule ? "" : spec->rule->name;
    snprintf(text, POLICY_NAME_SIZE, "%s%s%s", frame, *frame && *rule ? "+" : "", rule);
    parameter_append(parameter_of(spec), spec->value, text);
}

bool policy_spec_promotes_on_hits(const struct policy_spec *spec)
{
    return spec->rule->promote;
}
