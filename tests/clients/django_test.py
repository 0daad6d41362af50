from django.conf import settings
from django.core.cache import cache
from support import PORT, case, client, raises

settings.configure(CACHES={"default": {
    "BACKEND": "django_redis.cache.RedisCache",
    "LOCATION": f"redis://127.0.0.1:{PORT}/0",
}})


@case
def objects_are_cached():
    page = {"body": bytes(range(256)) * 1000}
    assert cache.add("page", page)
    assert not cache.add("page", "other")
    assert cache.get_or_set("page", "other") == page


@case
def many_are_set_in_a_transaction():
    values = {f"key{n}": n for n in range(500)}
    cache.set_many(values, timeout=1000)
    assert cache.get_many([*values, "missing"]) == values
    assert 900 < cache.ttl("key7") <= 1000
    assert cache.delete_pattern("key1*") == 111
    assert client.dbsize() == 389


@case
def counters_use_a_script():
    cache.set("visits", 1)
    assert cache.incr("visits", 10) == 11
    assert cache.decr("visits") == 10
    assert raises(ValueError, cache.incr, "missing")
    assert client.info("commandstats")["cmdstat_eval"]["calls"] == 3


@case
def a_timeout_of_zero_deletes():
    cache.set("key", "value")
    assert cache.persist("key") and cache.ttl("key") is None
    assert cache.expire("key", 0)
    assert "key" not in cache


@case
def a_lock_has_one_owner():
    with cache.lock("job", timeout=1000) as lock:
        assert not cache.lock("job").acquire(blocking=False)
        assert lock.extend(1000)
        assert cache.ttl("job") > 1000
    assert cache.lock("job").acquire(blocking=False)
