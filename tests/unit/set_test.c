#include "server/types/set.h"

#include "server/config/settings.h"
#include "tests/support/test.h"
#include "tests/unit/types_support.h"

enum {
    MAX_MEMBERS = 200
};

struct model {
    bool has[MAX_MEMBERS];
    size_t count;
    bool may_be_long, left_intset;
};

static bool forget(void *context, const struct element *element)
{
    struct model *model = context;
    for (size_t i = 0; i < MAX_MEMBERS; i++) {
        if (model->has[i] && bytes_equal(element->member, sample_text(i, model->may_be_long))) {
            model->has[i] = false;
            model->count--;
            return true;
        }
    }
    FAIL("unexpected member %.*s", BYTES_PRINTF(element->member));
}

static void compare(const struct set *set, struct model model)
{
    struct collection_iterator iterator = {0};
    for (struct element element; collection_next(&set->collection, &iterator, &element);)
        forget(&model, &element);
    CHECK_INT(model.count, 0);
    check_storage(&set->collection);
}

static void change(struct set *set, struct model *model, size_t number, bool add)
{
    struct bytes member = sample_text(number, model->may_be_long);
    CHECK_INT(collection_find(&set->collection, member, NULL), model->has[number]);
    CHECK_INT(add ? set_add(set, member) : set_remove(set, member), model->has[number] != add);
    model->count += (size_t)add - model->has[number];
    model->has[number] = add;
    model->left_intset |=
        (add && number % 2) || model->count > (size_t)type_settings.set_max_intset_entries;
    CHECK_INT(collection_count(&set->collection), model->count);
    CHECK_TEXT(ENCODING(set), model->left_intset ? "hashtable" : "intset");
}

TEST(follows_a_model)
{
    for (uint64_t round = 0, seed = 1; round < 48; round++) {
        type_settings.set_max_intset_entries = round % 4 ? 50 : 5;
        type_settings.set_max_listpack_entries = round % 5 ? 32 : 0;
        type_settings.set_max_listpack_value = 64;
        struct set *set = set_create();
        struct model model = {.may_be_long = round % 3 == 0};
        for (size_t step = 1; step <= 600; step++) {
            size_t number = test_random(&seed) % (4 + 4 * round);
            if (step < 12 * (round * 7 % 48))
                number &= ~(size_t)1;
            change(set, &model, number, test_random(&seed) % 3);
            if (step % 250 == 0)
                set = replace_with_copy(&set->collection.object);
            if (step % 50 == 0) {
                size_t left = model.count > 3 ? model.count - 3 : 0;
                set_pop(set, 3, forget, &model);
                CHECK_INT(model.count, left);
                compare(set, model);
            }
        }
        DESTROY(set);
    }
}

#define FROM_INTSET(literal) set_from_intset((struct bytes){literal, sizeof(literal) - 1})

TEST(is_built_from_an_intset)
{
    type_settings.set_max_intset_entries = 2;
    CHECK(!FROM_INTSET("\2\0\0\0"));
    CHECK(!FROM_INTSET("\3\0\0\0\1\0\0\0\1\0\0"));
    CHECK(!FROM_INTSET("\2\0\0\0\2\0\0\0\1\0"));
    CHECK(!FROM_INTSET("\2\0\0\0\2\0\0\0\1\0\1\0"));
    CHECK(!FROM_INTSET("\2\0\0\0\2\0\0\0\1\0\xff\xff"));

    struct set *set = FROM_INTSET("\2\0\0\0\1\0\0\0\xff\xff");
    set_add(set, bytes_of("65536"));
    CHECK(bytes_equal(set_intset(set),
                      (struct bytes){"\4\0\0\0\2\0\0\0\xff\xff\xff\xff\0\0\1\0", 16}));
    DESTROY(set);

    set = FROM_INTSET("\2\0\0\0\3\0\0\0\1\0\2\0\3\0");
    CHECK(!set_intset(set).data && collection_find(&set->collection, bytes_of("3"), NULL));
    DESTROY(set);
}

TEST(is_built_from_a_listpack)
{
    type_settings.set_max_intset_entries = 512;
    type_settings.set_max_listpack_entries = type_settings.set_max_listpack_value = 32;
    CHECK(!set_from_listpack(sample_listpack("a 5 '5")));
    struct set *set = set_from_listpack(sample_listpack("5 red green"));
    CHECK_INT(collection_count(&set->collection), 3);
    CHECK_TEXT(ENCODING(set), "hashtable");
    CHECK_INT(set->collection.object.bytes, 32 + 32);
    DESTROY(set);
}
