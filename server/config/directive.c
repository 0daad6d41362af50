#include "server/config/directive.h"

const struct directive_table directive_tables[] = {
    {"Network", network_directives},
    {"Memory and eviction", memory_directives},
    {"Keys by name", key_directives},
    {"Compression", compression_directives},
    {"Advisor", advisor_directives},
    {"Encodings", type_directives},
    {"Clients", client_directives},
    {"Access", access_directives},
    {"TLS", tls_directives},
    {"Snapshots", snapshot_directives},
    {"Replication", replication_directives},
    {"Cluster clients", cluster_directives},
    {"Monitoring", monitoring_directives},
    {"Process", process_directives},
    {"Redis only", inert_directives},
    {"Later Redis and Valkey only", newer_directives},
    {0},
};

const char *directive_spelling(const struct directive *directive, struct bytes name)
{
    if (bytes_is(name, directive->name))
        return directive->name;
    return directive->alias && bytes_is(name, directive->alias) ? directive->alias : NULL;
}

bool directive_has_effect(const struct directive *directive)
{
    return directive->storage != STORAGE_NONE;
}

bool directive_is_unused(const struct directive *directive)
{
    return !directive_has_effect(directive) && !directive->refusal;
}

bool directive_is_immutable(const struct directive *directive)
{
    return directive->immutable || directive->storage >= STORAGE_BOOL;
}

bool directive_has_value(const struct directive *directive)
{
    return directive->type != &value_lines;
}

void directive_describe(const struct directive *directive, struct buffer *text)
{
    const struct value_type *type = directive->type;
    buffer_printf(text, "%s", type->expects);
    if (directive->choices)
        value_list_choices(directive->choices, text);
    if (!type->format || directive->min == directive->max)
        return;
    buffer_printf(text, ", from ");
    type->format(directive, directive->min, text);
    if (directive->max < INT64_MAX) {
        buffer_printf(text, " to ");
        type->format(directive, directive->max, text);
    }
}

void directive_store(const struct directive *directive, const struct value *value)
{
    void *address = directive->address;
    switch (directive->storage) {
    case STORAGE_NONE:
    case STORAGE_BY_NAME:
        break;
    case STORAGE_PUBLISHED:
        directive->publish(value);
        break;
    case STORAGE_ATOMIC_BOOL:
        *(_Atomic bool *)address = value->number;
        break;
    case STORAGE_ATOMIC_INT:
        *(_Atomic int *)address = (int)value->number;
        break;
    case STORAGE_ATOMIC_INT64:
        *(_Atomic int64_t *)address = value->number;
        break;
    case STORAGE_BOOL:
        *(bool *)address = value->number;
        break;
    case STORAGE_INT:
        *(int *)address = (int)value->number;
        break;
    case STORAGE_INT64:
        *(int64_t *)address = value->number;
        break;
    case STORAGE_TEXT:
        *(const char **)address = value->text.data;
        break;
    }
}

bool directive_load(const struct directive *directive, int64_t *number)
{
    void *address = directive->address;
    switch (directive->storage) {
    case STORAGE_ATOMIC_BOOL:
        *number = *(_Atomic bool *)address;
        return true;
    case STORAGE_ATOMIC_INT:
        *number = *(_Atomic int *)address;
        return true;
    case STORAGE_ATOMIC_INT64:
        *number = *(_Atomic int64_t *)address;
        return true;
    case STORAGE_BOOL:
        *number = *(bool *)address;
        return true;
    case STORAGE_INT:
        *number = *(int *)address;
        return true;
    case STORAGE_INT64:
        *number = *(int64_t *)address;
        return true;
    default:
        return false;
    }
}
