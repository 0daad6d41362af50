#include "tests/differential/answer.h"

#include <ctype.h>
#include <stdlib.h>

#include "protocol/number.h"

enum {
    MAX_LINE = 4096
};

static bool is_aggregate(char type)
{
    return strchr("*%~>", type);
}

bool answer_read(FILE *stream, struct arena *arena, struct answer *answer)
{
    char line[MAX_LINE];
    if (!fgets(line, sizeof line, stream) || strlen(line) < 3)
        return false;
    struct bytes rest = {line + 1, strlen(line) - 3};
    *answer = (struct answer){.type = line[0], .text = bytes_of("")};
    bool has_body = strchr("$=!", answer->type);
    if (!has_body && !is_aggregate(answer->type)) {
        answer->text = arena_join(arena, rest, bytes_of(""));
        return true;
    }

    int64_t length;
    if (!number_parse_integer(rest, &length))
        return false;
    answer->is_null = length < 0;
    if (answer->is_null)
        return true;
    if (has_body) {
        char *text = arena_alloc(arena, (size_t)length + 1, 1);
        answer->text = (struct bytes){text, fread(text, 1, (size_t)length, stream)};
        return fgets(line, sizeof line, stream) && strcmp(line, "\r\n") == 0;
    }
    answer->count = (size_t)length * (answer->type == '%' ? 2 : 1);
    answer->elements = arena_alloc(arena, answer->count, sizeof *answer);
    for (size_t i = 0; i < answer->count; i++)
        if (!answer_read(stream, arena, &answer->elements[i]))
            return false;
    return true;
}

static int compare(const struct answer *a, const struct answer *b, bool with_text)
{
    if (a->type != b->type || a->is_null != b->is_null)
        return a->type != b->type ? a->type - b->type : a->is_null - b->is_null;
    if (a->count != b->count)
        return a->count < b->count ? -1 : 1;
    int order = with_text ? bytes_compare(a->text, b->text) : 0;
    for (size_t i = 0; order == 0 && i < a->count; i++)
        order = compare(&a->elements[i], &b->elements[i], with_text);
    return order;
}

int answer_compare(const struct answer *a, const struct answer *b)
{
    return compare(a, b, true);
}

bool answer_has_shape_of(const struct answer *a, const struct answer *b)
{
    return compare(a, b, false) == 0;
}

bool answer_is(const struct answer *answer, const char *text)
{
    return bytes_equal(answer->text, bytes_of(text));
}

bool answer_integer(const struct answer *answer, int64_t *value)
{
    return answer->type == ':' && number_parse_integer(answer->text, value);
}

static int compare_groups(const void *a, const void *b)
{
    return answer_compare(a, b);
}

void answer_sort(struct answer *answer, size_t stride)
{
    if (answer->count > 0)
        qsort(answer->elements, answer->count / stride, stride * sizeof *answer, compare_groups);
}

void print_quoted(struct buffer *out, struct bytes text)
{
    bool is_plain = text.length > 0;
    for (size_t i = 0; i < text.length; i++)
        is_plain &= isgraph((unsigned char)text.data[i]) && !strchr("\"'\\", text.data[i]);
    if (is_plain) {
        buffer_append(out, text);
        return;
    }
    buffer_printf(out, "\"");
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        buffer_printf(out, isprint(byte) && byte != '"' && byte != '\\' ? "%c" : "\\x%02x", byte);
    }
    buffer_printf(out, "\"");
}

void answer_print(struct buffer *out, const struct answer *answer)
{
    buffer_printf(out, "%c%s", answer->type, answer->is_null ? "nil" : "");
    if (answer->is_null)
        return;
    if (!is_aggregate(answer->type)) {
        print_quoted(out, answer->text);
        return;
    }
    buffer_printf(out, "[");
    for (size_t i = 0; i < answer->count; i++) {
        buffer_printf(out, "%s", i ? " " : "");
        answer_print(out, &answer->elements[i]);
    }
    buffer_printf(out, "]");
}
