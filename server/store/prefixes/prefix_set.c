#include "server/store/prefixes/prefix_set.h"

#include "server/base/macros.h"

static uint64_t head_of(struct bytes text)
{
    uint64_t head = 0;
    if (LIKELY(text.length >= sizeof head))
        memcpy(&head, text.data, sizeof head);
    else if (text.length)
        memcpy(&head, text.data, text.length);
    return head;
}

static struct bytes text_at(const struct prefix_set *set, unsigned number)
{
    return prefix_bytes(&set->by_number[number].text);
}

void prefix_set_index(struct prefix_set *set)
{
    static const char ones[] = "\xff\xff\xff\xff\xff\xff\xff\xff";
    set->count = 0;
    for (unsigned number = 1; number < POLICY_PREFIXES; number++) {
        struct bytes text = text_at(set, number);
        if (text.length == 0)
            continue;
        size_t at = set->count++;
        for (; at > 0 && text_at(set, set->probes[at - 1].number).length < text.length; at--)
            set->probes[at] = set->probes[at - 1];
        set->probes[at] = (struct prefix_probe){
            head_of(text), head_of(bytes_truncate(bytes_of(ones), text.length)), number};
    }
}

unsigned prefix_set_match(const struct prefix_set *set, struct bytes key)
{
    uint64_t head = head_of(key);
    for (const struct prefix_probe *probe = set->probes; probe < set->probes + set->count;
         probe++) {
        if ((head & probe->mask) != probe->head)
            continue;
        struct bytes text = text_at(set, probe->number);
        if (text.length <= sizeof head ? text.length <= key.length : bytes_begin_with(key, text))
            return probe->number;
    }
    return PREFIX_OTHER;
}

unsigned prefix_set_find(const struct prefix_set *set, struct bytes text)
{
    unsigned number = prefix_set_match(set, text);
    return text_at(set, number).length == text.length ? number : PREFIX_OTHER;
}
